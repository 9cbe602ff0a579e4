"""Runs the plan command in this process, and reads and fills in what it saves."""

import json
import re
from pathlib import Path
from typing import NamedTuple

import openpyxl
import pandas as pd

from pipeline import plan


class Planned(NamedTuple):
    said: str
    folder: Path

    @property
    def rows(self):
        """The lines of the output, with a bar between the cells of a table."""
        return [re.sub(r"  +", " | ", line.strip()) for line in self.said.splitlines()]

    @property
    def schedule(self):
        return pd.read_csv(self.folder / "schedule.csv", dtype={"node": str, "link": str})

    @property
    def work(self):
        """By crew, the ids of its repairs in order."""
        rows = self.schedule
        return {crew: own.node.fillna(own.link).tolist() for crew, own in rows.groupby("crew")}

    @property
    def cost(self):
        return float(
            re.search(r"Total cost.*?: (?:.*\()?\$?([\d,.]*\d)", self.said)[1].replace(",", "")
        )

    @property
    def sheets(self):
        path = self.folder / "work-orders.xlsx"
        return pd.read_excel(path, None, engine="calamine", dtype=str, keep_default_na=False)

    @property
    def data(self):
        """What the page draws."""
        page = (self.folder / "plan.html").read_text()
        return json.loads(re.search('type="application/json">(.*?)</script>', page)[1])


def run_plan(capsys, network, damage, output, *settings):
    where = [f"network.path={network}", f"damage.path={damage}", f"output={output}"]
    assert plan.main(["network=files", "solver=highs", *where, *settings]) == 0
    return Planned(capsys.readouterr().out, Path(output))


def fill_in(path, sheet, cells):
    """`cells` has, by a repair's id, its new values by column. An unknown id gets a new row."""
    book = openpyxl.load_workbook(path)
    rows = book[sheet]
    column = {cell.value: cell.column for cell in rows[1]}
    for name, values in cells.items():
        ids = {
            rows.cell(row, column[kind]).value: row
            for row in range(2, rows.max_row + 1)
            for kind in ("node", "link")
        }
        row = ids.get(name, rows.max_row + 1)
        for title, value in values.items():
            rows.cell(row, column[title]).value = value
    book.save(path)
    return path
