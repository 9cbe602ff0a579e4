"""A run's results on one screen."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import pandas as pd

from pipeline.analysis.tables import Tables
from pipeline.engines.plan_request import MEANINGLESS
from pipeline.methods import method_title
from pipeline.methods.orderings import RANDOM
from pipeline.model.money import money_text
from pipeline.store.folder import Folder
from pipeline.store.manifest import Manifest

# The size of a printed table, so that it fits a terminal.
MOST_COLUMNS = 8
MOST_ROWS = 30
WIDTH = 9  # characters in a column


def _main_arms(table: pd.DataFrame, keys: Sequence[str] = ()) -> pd.DataFrame:
    """One ordering a method: `random` where it was run."""
    fixed = table.ordering.fillna(RANDOM) != RANDOM
    return (
        table.loc[fixed.sort_values(kind="stable").index]
        .drop_duplicates([*keys, "magnitude", "method"])
        .sort_index()
    )


def _grid(title: str, rows: dict[str, dict[str, str]], columns: list[str]) -> Iterator[str]:
    width = max(map(len, [title, *rows]))
    for name, cells in ((title, {column: column for column in columns}), *rows.items()):
        yield name.ljust(width) + "".join(cells.get(column, "-").rjust(WIDTH) for column in columns)


def _label(magnitude: float) -> str:
    return "event" if pd.isna(magnitude) else f"Mw {magnitude:g}"


def _cells(table: pd.DataFrame, column: str, form: str) -> dict[str, str]:
    return {
        _label(m): format(value, form)
        for m, value in zip(table.magnitude, table[column], strict=True)
    }


def _rows(tables: Tables, several: bool) -> dict[str, dict[str, str]]:
    rows, poa = {}, tables["poa"]
    for method, lines in _main_arms(poa).groupby("method", sort=False):
        rows[f"  {method_title(method)}"] = _cells(lines, "poa", ".3f")
    if len(poa):
        widest = (poa.ci_high - poa.ci_low).groupby(poa.magnitude, dropna=False).max() / 2
        rows["  95% intervals, within ±"] = _cells(widest.reset_index(name="half"), "half", ".3f")
    if len(fairness := tables["fairness"]):
        largest = fairness.fairness.abs().groupby(fairness.magnitude, dropna=False).max()
        rows["Fairness: an ordering's largest effect"] = _cells(
            largest.reset_index(), "fairness", ".2%"
        )
    if several and len(stuck := tables["convergence"]):
        rows["InfoShare not converged"] = _cells(stuck.drop_duplicates("magnitude"), "share", ".1%")
    if "proof" in tables:
        meaningful = tables["proof"][tables["proof"].mean_gap <= MEANINGLESS]
        rows["Proven gap of the central plans"] = _cells(meaningful, "mean_gap", ".2%")
    if "td_indp" in set((times := tables["recovery_time"]).method):
        unit = "days" if "days" in times else "steps"
        central = times[times.method == "td_indp"]
        rows[f"Central plan's {unit} to 90% service"] = _cells(
            central[central.level == "90"], unit, ".1f"
        )
    return rows


def _money_lines(table: pd.DataFrame) -> Iterator[str]:
    """For each magnitude, the first method, which is the central planner if that ran."""
    for row in _main_arms(table).drop_duplicates("magnitude").itertuples():
        total, lost, repairs = (
            money_text(amount, row.currency)
            for amount in (row.money, row.lost_service, row.repairs)
        )
        line = f"  {_label(row.magnitude)}, {method_title(row.method)}: {total}"
        line += f" (lost service {lost}, repairs {repairs})"
        yield (
            f"{line}; critical sites out {row.site_hours:,.1f} h"
            if pd.notna(row.site_hours)
            else line
        )


def _coverage(tables: Tables) -> Iterator[str]:
    count = tables["coverage"][["finished", "requested", "failed", "not_run"]].sum()
    yield f"Scenarios: {count.finished:.0f} of {count.requested:.0f} finished."
    if count.finished < count.requested:
        yield f"The tables leave out {count.failed:.0f} failed and {count.not_run:.0f} not run."


def _where(folder: Folder, report: bool) -> str:
    tables = f"\nTables: {folder}/tables"
    return f"{tables}\nReport: {folder}/report.html" if report else tables


def summary(folder: Folder, manifest: Manifest, tables: Tables, *, report: bool) -> Iterator[str]:
    yield f"Network: {manifest.network['name']}. {manifest.network['credit']}".strip()
    if manifest.network.get("physics"):
        yield manifest.network["model"]
    yield from _coverage(tables)
    columns = [_label(magnitude) for magnitude in tables["coverage"].magnitude]
    title = "Price of anarchy (× the central plan's cost)" if len(tables["poa"]) else ""
    yield ""
    rows = _rows(tables, len(manifest.network["layers"]) > 1)
    yield from _grid(title, rows, columns[:: -(-len(columns) // MOST_COLUMNS)])
    if "money" in tables:
        yield "\nMean cost in money"
        yield from _money_lines(tables["money"])
    if valuation := manifest.network.get("valuation"):
        yield valuation
    yield _where(folder, report)


def grid_summary(
    folder: Folder, tables: Tables, settings: list[str], *, report: bool
) -> Iterator[str]:
    yield from _coverage(tables)
    if len(poa := tables["poa"]) and settings:
        poa = _main_arms(poa, settings)
        method = "inrg_br" if "inrg_br" in set(poa.method) else poa.method.iloc[0]
        runs = poa[poa.method == method].groupby(settings, sort=False)
        rows = {"  " + ", ".join(map(str, key)): _cells(lines, "poa", ".3f") for key, lines in runs}
        yield f"\nPrice of anarchy of {method_title(method)}"
        columns = list(dict.fromkeys(map(_label, poa.magnitude)))[:MOST_COLUMNS]
        yield from _grid(", ".join(settings), dict(list(rows.items())[:MOST_ROWS]), columns)
        if len(rows) > MOST_ROWS:
            yield f"  and {len(rows) - MOST_ROWS} more"
    yield _where(folder, report)
