"""Writes CSV files and workbooks in which text stays text."""

from __future__ import annotations

import io
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from pipeline.core.messages import printable

WIDTH_FROM = 50  # rows
NARROWEST, WIDEST_IN_PRINT = 10, 32  # characters
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")  # which XML cannot hold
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


def _storable(value: Any) -> Any:
    return printable(value) if isinstance(value, str) and _CONTROL.search(value) else value


def _lay_out_for_print(sheet: Any, columns: int, heading: str) -> None:
    """Its first columns, a page wide, with rules to write between."""
    from openpyxl.styles import Alignment, Border, Side
    from openpyxl.worksheet.properties import PageSetupProperties

    look = Alignment(wrap_text=True, vertical="top"), Border(bottom=Side("thin"))
    for cells in sheet.iter_cols(max_col=columns):
        width = sheet.column_dimensions[cells[0].column_letter]
        width.width = min(max(width.width, NARROWEST), WIDEST_IN_PRINT)
        for cell in cells:
            cell.alignment, cell.border = look
    sheet.print_area = f"A1:{sheet.cell(sheet.max_row, columns).coordinate}"
    sheet.print_title_rows, sheet.page_setup.orientation = "1:1", "landscape"
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.page_setup.fitToHeight = 0
    # In a page's header, & starts a code, and the whole may have 255 characters.
    sheet.oddHeader.left.text = printable(heading)[:110].replace("&", "&&")
    sheet.oddFooter.right.text = "Page &P of &N"


def to_workbook(
    tables: Mapping[str, pd.DataFrame], printed: int = 0, headings: Mapping[str, str] | None = None
) -> bytes:
    """So many columns of each sheet that has a heading are `printed`."""
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine="openpyxl") as writer:
        for name, table in tables.items():
            table = table.map(_storable).rename(columns=_storable)
            table.to_excel(writer, sheet_name=name, index=False, freeze_panes=(1, 0))
            sheet = writer.sheets[name]
            for row in sheet.iter_rows():
                for cell in row:
                    if cell.data_type in ("f", "e"):  # openpyxl takes '=...' for a formula
                        cell.data_type = "s"
                    elif isinstance(cell.value, float):  # and would keep only 16 digits
                        cell.value, cell.data_type = repr(float(cell.value)), "n"
            for column in sheet.iter_cols(max_row=WIDTH_FROM):
                width = max(len(str(cell.value or "")) for cell in column)
                sheet.column_dimensions[column[0].column_letter].width = min(width + 3, 100)
            if headings and name in headings:
                _lay_out_for_print(sheet, printed, headings[name])
    return buffer.getvalue()
