"""The columns of work orders that say in words what other columns hold, and what edits to them do.

No plan reads these words. Each row has a checksum of each such cell under `print check`. That
column tells these columns from a user's own that have the same titles, and shows what was edited.
"""

from __future__ import annotations

import re
import zlib
from collections.abc import Mapping

from pipeline.damage import conditions
from pipeline.tabular.cells import clean, header_key
from pipeline.tabular.sheets import UNREADABLE
from pipeline.tabular.table import Row, Table

WHEN = "when"
WHAT = "what is wrong"
WHERE = "where"
WHO_WAITS = "critical sites waiting"
# By title, how to make the change that an edit to the column may have meant.
IN_WORDS = {
    WHEN: "The plan sets the times. For a repair under way, give the time left.",
    WHAT: "To change the repair, edit its duration, leak area or needs on the sheet all crews.",
    WHERE: "To name another component, edit the column repair and the ids.",
    WHO_WAITS: "To put a site first, mark it critical in the network.",
}
NOTES = "notes"  # for a crew's remarks; it is read as one of the user's own columns
PRINT_CHECK = "print check"
_CHECK = re.compile(r"c(-[0-9a-f]{4})+")  # the letter keeps a spreadsheet from seeing a number


def _checksum(cleaned: str) -> str:
    """Spreadsheets change line breaks, so white space does not count."""
    letters = "".join(cleaned.split()).encode(errors="replace")
    return f"{zlib.crc32(letters) & 0xFFFF:04x}"


def print_check(cells: Mapping[str, str]) -> str:
    """Of a row's cells in words, which are by title."""
    return "-".join(["c", *(_checksum(clean(cells.get(title, ""))) for title in IN_WORDS)])


def joined_notes(*texts: str) -> str:
    """A remark that was added to an earlier one does not repeat the earlier one."""
    distinct = list(dict.fromkeys(filter(None, texts)))
    extended = {a for a in distinct for b in distinct if re.match(rf"{re.escape(a)}\W", b)}
    return "; ".join(text for text in distinct if text not in extended)


def _titled(table: Table, title: str) -> list[int]:
    return [i for i in table.unused if header_key(table.header[i]) == header_key(title)]


def _remove(table: Table, column: int) -> None:
    table.header[column] = ""
    for row in table:
        row.put(column, "")


def _keep_as_note(row: Row, title: str, text: str) -> None:
    notes = row.table.column_titled(NOTES)
    row.put(notes, joined_notes(row.cell(notes), f"{title}: {' '.join(text.split())}"))
    row.remark(
        f"what was typed under {title!r} changes no plan, and is kept under notes. "
        f"{IN_WORDS[title]}"
    )


def _take_out_words(table: Table, checks: int) -> None:
    for place, title in enumerate(IN_WORDS, 1):
        printed = ["".join(row.cell(checks).split("-")[place : place + 1]) for row in table]
        edits = {
            column: [
                row
                for row, checksum in zip(table, printed, strict=True)
                if _checksum(row.cell(column)) != checksum
            ]
            for column in _titled(table, title)
        }
        if not edits:
            continue
        ours = min(edits, key=lambda column: len(edits[column]))  # any other is the user's own
        for row in edits[ours]:
            if UNREADABLE in (text := row.cell(ours)):
                row.remark(f"the text under {title!r} is garbled, so no edit to it is kept.")
            elif text:
                _keep_as_note(row, title, text)
        _remove(table, ours)
    _remove(table, checks)


def take_out_wording(table: Table) -> None:
    """Leaves a sheet of work orders with the columns that a plan reads, and the user's own.

    What a person has typed among the words moves to the notes.
    """
    for checks in _titled(table, PRINT_CHECK):
        filled = [row.cell(checks) for row in table if row.cell(checks)]
        if not filled or any(map(_CHECK.fullmatch, filled)):
            _take_out_words(table, checks)
    for notes in _titled(table, NOTES):
        if not any(row.cell(notes) for row in table):
            _remove(table, notes)
        for row in table:
            says = conditions.WORDS.get(header_key(row.cell(notes)))
            if says in (conditions.WHOLE, conditions.UNDER_WAY) and not row.text("status"):
                row.remark("a note changes no plan. Write done or under way under status.")
