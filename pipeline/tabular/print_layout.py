"""Lays a sheet out as a form on paper: ruled cells, wrapped text and room to write."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from pipeline.core.messages import printable
from pipeline.tabular.xlsx_text import escape, excel_length

# A column's width is counted in digits of the workbook's font, which is 11-point Calibri.
PAGE_WIDTH = 136  # what fits between the margins of Letter in landscape; A4 is wider
SIDE_MARGIN = 0.4  # inches
LINE_HEIGHT = 14.5  # points
PADDING = 6  # points
LOWEST_ROW = 58  # points, or 2 cm, which take two lines of handwriting
TALLEST_ROW = 409  # points; Excel's limit
MAX_HEADING = 200  # UTF-16 code units; with the codes, within Excel's 255
INDENT = 2  # digits, which a cell loses to its indent and its rules
# The widths of letters, in digits. They are rounded up, so that they hold for bold type too.
NARROW_LETTERS = dict.fromkeys(" ijl.,:;'!|I", 0.52) | dict.fromkeys("ftr()-/", 0.7)
WIDE_LETTERS = dict.fromkeys("mwMW@%&", 1.75)


class PrintLayout(NamedTuple):
    """How to print a sheet's first columns. Those after them stay off the paper."""

    heading: str  # at the top of each page
    widths: Sequence[float]  # of the printed columns, as shares of the page's width
    bold: Collection[str] = ()  # the titles of the columns that stand out
    advice: str = ""  # at the foot of each page


def _margin_text(text: str) -> str:
    """As much of the text as fits, on one line. In a header or footer, a single & starts a code."""
    shown = printable(text).replace("\n", " ")[:MAX_HEADING]
    while excel_length(coded := escape(shown.replace("&", "&&"))) > MAX_HEADING:
        shown = shown[:-1]
    return coded


def _letter_width(letter: str) -> float:
    if unicodedata.east_asian_width(letter) in "WF":
        return 2.2
    usual = 1.0 if letter.isascii() and not letter.isupper() else 1.25
    return NARROW_LETTERS.get(letter) or WIDE_LETTERS.get(letter, usual)


def _line_count(text: str, width: float) -> int:
    """The lines that a text takes in a column. It errs towards more, so that none is cut off."""
    count, room = 0, max(width - INDENT, 1)
    for line in text.splitlines():
        count, used = count + 1, 0.0
        for word in re.findall(r"\s*\S+", line):
            length = sum(map(_letter_width, word))
            if used and used + length > room:
                count, used = count + 1, 0.0
            broken, used = divmod(used + length, room)  # a word may be longer than a line
            count += int(broken)
    return count


def _set_page(sheet: Any, layout: PrintLayout) -> None:
    from openpyxl.worksheet.page import PageMargins
    from openpyxl.worksheet.properties import PageSetupProperties

    sheet.print_area = f"A1:{sheet.cell(sheet.max_row, len(layout.widths)).coordinate}"
    sheet.print_title_rows, sheet.page_setup.orientation = "1:1", "landscape"
    sheet.page_margins = PageMargins(SIDE_MARGIN, SIDE_MARGIN, 0.9, 0.7, header=0.4, footer=0.4)
    sheet.print_options.horizontalCentered = True
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.page_setup.fitToHeight = 0
    header = sheet.oddHeader.left
    header.text, header.font, header.size = _margin_text(layout.heading), "Calibri,Bold", 14
    sheet.oddFooter.left.text = _margin_text(layout.advice) or None
    sheet.oddFooter.right.text = "Page &P of &N"


def lay_out_for_print(sheet: Any, layout: PrintLayout) -> None:
    """The printed columns fill the width of a page, so that their type is not scaled down."""
    from openpyxl.styles import Alignment, Border, Font, PatternFill, Side

    wrapped = Alignment("left", "top", wrap_text=True, indent=1)
    at_top = Alignment(vertical="top")
    ruled, bold = Border(*[Side("thin")] * 4), Font("Calibri", 11, bold=True)
    widths = [PAGE_WIDTH * share / sum(layout.widths) for share in layout.widths]
    for (title, *cells), width in zip(sheet.iter_cols(max_col=len(widths)), widths, strict=True):
        sheet.column_dimensions[title.column_letter].width = width
        title.font, title.fill = bold, PatternFill("solid", "E4E4E4")
        for cell in (title, *cells):
            cell.alignment, cell.border = wrapped, ruled
            if title.value in layout.bold:
                cell.font = bold
    for number, row in enumerate(sheet.iter_rows(), 1):
        texts = (str(cell.value or "") for cell in row)
        height = PADDING + LINE_HEIGHT * max(map(_line_count, texts, widths))
        height = max(height, LOWEST_ROW) if number > 1 else height
        sheet.row_dimensions[number].height = min(height, TALLEST_ROW)
        for cell in row[len(widths) :]:
            cell.alignment = at_top
    _set_page(sheet, layout)
