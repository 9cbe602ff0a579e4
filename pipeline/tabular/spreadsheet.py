"""Writes CSV files and workbooks in which text stays text."""

from __future__ import annotations

import io
import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from pipeline.core.errors import InputError
from pipeline.tabular.print_layout import PrintLayout, lay_out_for_print
from pipeline.tabular.xlsx_text import OVERFLOW_SHEET, UNSTORABLE, CellEncoder, excel_length

WIDTH_FROM = 50  # rows
TEXT_FORMAT = "@"  # the number format under which a spreadsheet keeps what is typed, such as 007
MAX_SHEET_ROWS = 1_048_576  # Excel's limit, which includes the row of titles
MAX_SHEET_COLUMNS = 16_384  # Excel's limit
MAX_SHEET_NAME = 31  # UTF-16 code units; Excel's limit
RESERVED_SHEET_NAME = "History"  # Excel keeps it for tracked changes
UNTITLED_SHEET_NAME = "sheet"
_NOT_IN_SHEET_NAME = re.compile(rf"[][:*?/\\\t\n{UNSTORABLE}]|\A'|'\Z")
_ESCAPE_START = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")
_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")


def guard(value: object) -> object:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text[1:]) else text


def to_csv(frame: pd.DataFrame) -> bytes:
    frame = frame.rename(columns=lambda name: str(guard(name)))
    for name, column in frame.items():
        if not pd.api.types.is_numeric_dtype(column):
            frame[name] = column.astype(object).map(guard)
    text = frame.to_csv(index=False, lineterminator="\n")
    # Excel reads a file as UTF-8 only if it has the mark.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _legal_name(title: str, suffix: str) -> str:
    """A long title keeps its end, where crews have their numbers."""
    name = title[-MAX_SHEET_NAME:] if title[-MAX_SHEET_NAME:].strip() else UNTITLED_SHEET_NAME
    while excel_length(name + suffix) > MAX_SHEET_NAME:
        name = name[1:]
    return _ESCAPE_START.sub("-", _NOT_IN_SHEET_NAME.sub("_", name)) + suffix


def sheet_names(titles: Sequence[str]) -> list[str]:
    """For each title, a sheet name that Excel accepts and that differs from all the others.

    A legal title stays as it is, unless an earlier name is the same apart from case or outer
    spaces. It then gets a number, as in "water (2)".
    """

    def folded(name: str) -> str:
        return name.strip().upper().casefold()

    names: list[str] = []
    taken = {folded(RESERVED_SHEET_NAME)}
    for title in titles:
        name, number = _legal_name(title, ""), 1
        while folded(name) in taken:
            number += 1
            name = _legal_name(title, f" ({number})")
        taken.add(folded(name))
        names.append(name)
    return names


def _set_types(sheet: Any) -> None:
    """Keep text as text, also once it is edited, and keep every digit of a number."""
    for title, *cells in sheet.iter_cols():
        filled = [cell for cell in cells if cell.value not in (None, "")]
        texts = [cell for cell in filled if isinstance(cell.value, str)]
        for cell in filled:
            if isinstance(cell.value, float):  # openpyxl would keep only 16 digits.
                cell.value, cell.data_type = repr(float(cell.value)), "n"
        if texts and len(texts) == len(filled):
            # In a column of text, the format also covers blank cells and rows that are added.
            sheet.column_dimensions[title.column_letter].number_format = TEXT_FORMAT
            texts = cells
        for cell in (title, *texts):
            if isinstance(cell.value, str):  # openpyxl takes "=..." for a formula.
                cell.data_type, cell.number_format = "s", TEXT_FORMAT


def _add_sheet(writer: pd.ExcelWriter, name: str, table: pd.DataFrame) -> Any:
    """The table's text must be encoded already."""
    if len(table) >= MAX_SHEET_ROWS or len(table.columns) > MAX_SHEET_COLUMNS:
        raise InputError(
            f"The table {name} has {len(table):,} rows and {len(table.columns):,} columns, but a "
            f"sheet holds at most {MAX_SHEET_ROWS - 1:,} and {MAX_SHEET_COLUMNS:,}. Make the table "
            "smaller, or for an export give a folder as output."
        )
    sheet = writer.book.create_sheet(name)  # pandas would rename one that is called "sheet".
    table.to_excel(writer, sheet_name=name, index=False, freeze_panes=(1, 0))
    _set_types(sheet)
    for column in sheet.iter_cols(max_row=min(WIDTH_FROM, sheet.max_row)):
        width = max(len(str(cell.value or "")) for cell in column)
        sheet.column_dimensions[column[0].column_letter].width = min(width + 3, 100)
    return sheet


def to_workbook(
    tables: Mapping[str, pd.DataFrame], layouts: Mapping[str, PrintLayout] | None = None
) -> bytes:
    """An .xlsx file with a sheet for each table, named as `sheet_names` says.

    A table that has one of the `layouts` is set up to print. Text that is too long for a cell
    continues on a last sheet, which `xlsx_text.load_workbook` joins again.
    """
    buffer, encoder = io.BytesIO(), CellEncoder()
    *names, overflow_name = sheet_names([*tables, OVERFLOW_SHEET])
    writer = pd.ExcelWriter(buffer, engine="openpyxl")
    for name, (title, table) in zip(names, tables.items(), strict=True):
        sheet = _add_sheet(writer, name, table.map(encoder.encode).rename(columns=encoder.encode))
        if layouts and title in layouts:
            lay_out_for_print(sheet, layouts[title])
    if len(overflow := encoder.overflow()):
        _add_sheet(writer, overflow_name, overflow)
    writer.close()
    return buffer.getvalue()
