"""Writes a run's tables and report, and prints the main tables."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from pipeline.analysis.tables import NAMES, Tables, make_tables
from pipeline.cli.command import say
from pipeline.store.folder import Folder
from pipeline.store.manifest import Manifest
from pipeline.store.shards import Inventory
from pipeline.tabular.spreadsheet import to_csv

PRINTED = {
    "poa": "Price of anarchy",
    "fairness": "Fairness of a fixed ordering",
    "convergence": "InfoShare's convergence",
    "decomposition": "Where best response's excess cost comes from",
}


def publish(
    folder: Folder,
    manifest: Manifest,
    inventory: Inventory,
    *,
    report: bool,
    methods: Sequence[str] | None = None,
) -> None:
    tables = make_tables(folder, manifest, inventory, methods)
    for name in NAMES:
        if name in tables:
            folder.write(f"tables/{name}.parquet", tables[name].to_parquet(index=False))
            folder.write(f"tables/{name}.csv", to_csv(tables[name]))
        else:  # or one from an earlier aggregation would pass for current
            folder.delete(f"tables/{name}.parquet")
            folder.delete(f"tables/{name}.csv")
    if report:
        from pipeline.report.page import write_report

        write_report(folder, manifest, tables)
    _print(manifest, tables)
    say(f"\nTables: {folder}/tables" + (f"\nReport: {folder}/report.html" if report else ""))


def _print(manifest: Manifest, tables: Tables) -> None:
    coverage = tables["coverage"].sum(numeric_only=True)
    say(f"Network: {manifest.network['name']}. {manifest.network['credit']}".strip())
    say(f"Scenarios: {coverage.finished:.0f} of {coverage.requested:.0f} finished.")
    if coverage.finished < coverage.requested:
        say(
            f"The tables leave out {coverage.failed:.0f} failed and {coverage.not_run:.0f} not run."
        )
    for name, title in PRINTED.items():
        if len(frame := tables.get(name, pd.DataFrame())):
            frame = frame.drop(columns=["network", "left_out"], errors="ignore")
            frame = frame.fillna(dict.fromkeys(frame.select_dtypes("string"), "-"))
            frame["magnitude"] = [f"{m:g}" if pd.notna(m) else "-" for m in frame.magnitude]
            say(f"\n{title}\n{frame.to_string(index=False, na_rep='-', float_format='%.4f')}")
