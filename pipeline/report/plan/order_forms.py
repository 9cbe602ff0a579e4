"""The printed part of the work orders, which the workbook and the page share."""

from __future__ import annotations

from typing import NamedTuple

import pandas as pd

from pipeline.damage.order_wording import NOTES, WHAT, WHEN, WHERE, WHO_WAITS
from pipeline.tabular.print_layout import PrintLayout

# The columns that may be printed, in order, with their relative widths.
WIDTHS = {
    "crew": 10,
    WHEN: 24,
    "repair": 16,
    WHAT: 20,
    WHERE: 32,
    WHO_WAITS: 18,
    "status": 10,
    "time left": 7,
    NOTES: 19,
}
BOLD = ("repair", WHO_WAITS)
ADVICE = "Under status, write done or under way. For work under way, give the time left."


class Form(NamedTuple):
    """One crew's sheet, or that of all crews."""

    crew: str
    heading: str
    table: pd.DataFrame  # with the columns that are not printed, too
    titles: list[str]  # of those that are printed

    @property
    def shares(self) -> list[float]:
        """Each printed column's share of the page's width."""
        widths = [WIDTHS[title] for title in self.titles]
        return [width / sum(widths) for width in widths]

    @property
    def rows(self) -> list[dict[str, str]]:
        """The printed cells, by title."""
        return self.table[self.titles].fillna("").to_dict("records")

    @property
    def layout(self) -> PrintLayout:
        return PrintLayout(self.heading, self.shares, BOLD, ADVICE)


def form_of(crew: str, heading: str, table: pd.DataFrame, names_crews: bool = False) -> Form:
    """The printed columns go first. That of critical sites is printed only if any site waits."""
    is_needed = {"crew": names_crews, WHO_WAITS: table[WHO_WAITS].astype(bool).any()}
    titles = [title for title in WIDTHS if is_needed.get(title, True)]
    rest = [title for title in table if title not in titles]
    return Form(crew, heading, table[[*titles, *rest]], titles)
