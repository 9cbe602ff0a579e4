"""Writes a strengthening study's report.html, and its figures beside their data."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import pandas as pd

from pipeline.core.messages import figure
from pipeline.report import style
from pipeline.report.figures import store_chart
from pipeline.report.html import render_page
from pipeline.report.strengthening import charts
from pipeline.report.strengthening.words import Words
from pipeline.store.folder import Folder
from pipeline.strengthening.problem import Problem
from pipeline.strengthening.tables import Tables

RANKS_LISTED = 50


def _upgrade_rows(words: Words) -> list[dict[str, Any]]:
    """Each upgrade that anyone chooses, with its number, and who chooses it."""
    joint = words.tables["choices"]
    alone = words.tables.get("choices_alone", joint[:0])
    budgets = joint.groupby("upgrade").budget.agg(list)
    listed = pd.concat([joint, alone]).drop_duplicates("upgrade").to_dict("records")
    return [
        row
        | {"number": number, "budgets": budgets.get(row["upgrade"], [])}
        | {"is_alone": row["upgrade"] in set(alone.upgrade)}
        for number, row in enumerate(listed, 1)
    ]


def _charts(words: Words, upgrades: list[dict[str, Any]]) -> list[style.Chart]:
    components = {each.name: each.components for each in words.problem.candidates.upgrades}
    if words.problem.is_ranking:
        best = words.tables["ranking"].component.head(charts.RANKS_DRAWN)
        ranked = {rank: components[name] for rank, name in enumerate(best, 1)}
        return [charts.ranking(words), charts.maps(words, {"": ranked}, "The first components")]

    def numbered(rows: Iterable[dict[str, Any]]) -> dict[int, tuple[int, ...]]:
        return {row["number"]: components[row["upgrade"]] for row in rows}

    marked = {
        f"A budget of {words.money(budget)}": numbered(
            r for r in upgrades if budget in r["budgets"]
        )
        for budget in words.problem.budgets.joint
    }
    if "going_alone" in words.tables:
        marked["Each utility alone"] = numbered(row for row in upgrades if row["is_alone"])
    where = charts.maps(words, marked, "The chosen upgrades")
    return [charts.saving(words), charts.losses(words), where]


def write_report(folder: Folder, problem: Problem, tables: Tables, hazard: str) -> None:
    words = Words(problem, tables)
    upgrades = [] if problem.is_ranking else _upgrade_rows(words)
    with style.styled():
        drawn = [
            store_chart(folder, chart, problem.network.name) for chart in _charts(words, upgrades)
        ]
    rows = {name: list(table.itertuples()) for name, table in tables.items()}
    page = render_page(
        "strengthening.html.j2",
        problem=problem,
        words=words,
        money=words.money,
        amount=figure,
        rows=rows | {"ranking": rows.get("ranking", [])[:RANKS_LISTED]},
        upgrades=upgrades,
        figures={each["name"]: [each] for each in drawn},
        assumptions=words.assumptions(hazard),
    )
    folder.write("report.html", page)
