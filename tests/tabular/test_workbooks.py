"""Workbooks keep to Excel's rules and keep the user's text, whatever that text holds."""

import io
import re
import zipfile
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from pipeline.core.errors import InputError
from pipeline.tabular import spreadsheet
from pipeline.tabular.print_layout import PrintLayout
from pipeline.tabular.spreadsheet import sheet_names, to_workbook
from pipeline.tabular.workbooks import workbook_sheets
from pipeline.tabular.xlsx_text import escape, load_workbook, unescape

MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
FRAGMENTS = [
    *"\x00\x01\x0b\t\n\r\ufffe\uffff\udc80 '\"&<>[]:*?/\\!,$=_éıİ😀",
    *("_x0041_", "_x0041", "_x005F_", "x005F_", "#N/A", "History", "sheet", "007", "&C", "&12"),
    *("😀" * 15, "&" * 130, "a" * 29),
]
AWKWARD = st.lists(st.sampled_from(FRAGMENTS), max_size=5).map("".join)
LONG = {
    "letters": "".join(f"{number}," for number in range(9000)),
    "emoji": "😀" * 16_384,
    "escapes": "\x01_x0041_=" * 3000,
}


def units(text):
    return len(text.encode("utf-16-le")) // 2


def table_of(title, texts):
    return pd.DataFrame([[text] for text in texts], dtype=object).set_axis(
        pd.Index([title], dtype=object), axis=1
    )


def assert_legal_names(names):
    for name in names:
        assert 1 <= units(name) <= 31 and name.lower() != "history"
        assert not re.search(r"[][:*?/\\\x00-\x1f\ufffe\uffff]|^'|'$|_x[0-9A-Fa-f]{4}_", name)
    assert len({name.upper() for name in names}) == len(names)


def assert_excel_accepts(data):
    """Each part is well-formed XML, and keeps to the limits that Excel documents."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = [ElementTree.fromstring(archive.read(name)) for name in archive.namelist()]

    def elements(tag):
        return [element for part in parts for element in part.iter(MAIN + tag)]

    assert_legal_names([sheet.get("name") for sheet in elements("sheet")])
    assert all(units(text.text or "") <= 32_767 for text in elements("t"))
    assert all(units(header.text or "") <= 255 for header in elements("oddHeader"))
    assert elements("f") == []


def read_back(data):
    book = load_workbook(io.BytesIO(data), data_only=True)
    return {sheet.title: [row[0] for row in sheet.values] for sheet in book}


@given(AWKWARD)
def test_unescape_undoes_escape(text):
    assert unescape(escape(text)) == text


@given(st.lists(AWKWARD, max_size=6))
def test_sheet_names_are_legal_unique_and_stable(titles):
    names = sheet_names(titles * 2)
    assert_legal_names(names)
    assert len(names) == 2 * len(titles) and sheet_names(names) == names


def test_sheet_names_change_no_more_than_they_must():
    titles = ["all crews", "All Crews", "history", "", "'a'", "O'Neil", "a/b", "x" * 40 + " 12"]
    assert sheet_names(titles) == [
        *("all crews", "All Crews (2)", "history (2)", "sheet", "_a_", "O'Neil", "a_b"),
        "x" * 28 + " 12",
    ]


@settings(max_examples=60)
@given(st.lists(AWKWARD, min_size=1, max_size=2, unique=True), AWKWARD.filter(bool))
def test_any_text_gives_a_legal_workbook_that_reads_back(titles, text):
    tables = {title: table_of(text, [text]) for title in titles}
    data = to_workbook(tables, {title: PrintLayout(title + text, [1]) for title in titles})
    assert_excel_accepts(data)
    assert read_back(data) == {name: [text, text] for name in sheet_names(titles)}


@pytest.mark.parametrize("text", LONG.values(), ids=LONG)
def test_text_that_is_too_long_for_a_cell_continues_on_another_sheet(text):
    data = to_workbook({"long text": table_of("note", [text, "short", text + "!"])})
    assert_excel_accepts(data)
    assert read_back(data) == {"long text": ["note", text, "short", text + "!"]}


def test_another_reader_sees_the_same_text():
    texts = ["_x0041_", "a\x01b", "a\r\nb", "_x0041\x02", " padded "]
    book = CalamineWorkbook.from_filelike(io.BytesIO(to_workbook({"a": table_of("note", texts)})))
    assert book.get_sheet_by_name("a").to_python()[1:] == [[text] for text in texts]


def test_escapes_are_read_from_shared_strings_as_excel_saves_them():
    stored = "_x005F_x0041_ _x0001_ x005F_ _xD83D__xDE00_"
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    entry = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{kind}"/></Types>'
    saved = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(to_workbook({"a": table_of("note", ["inline"])}))) as ours,
        zipfile.ZipFile(saved, "w") as theirs,
    ):
        for name in ours.namelist():
            part = ours.read(name).decode().replace("</Types>", entry)
            theirs.writestr(
                name, part.replace('"inlineStr"><is><t>inline</t></is>', '"s"><v>0</v>')
            )
        strings = f'<sst xmlns="{MAIN[1:-1]}"><si><t>{stored}</t></si></sst>'
        theirs.writestr("xl/sharedStrings.xml", strings)
    assert read_back(saved.getvalue()) == {"a": ["note", "_x0041_ \x01 x005F_ 😀"]}


def test_text_has_the_text_format_and_numbers_do_not():
    table = pd.DataFrame(
        {"id": ["007", None], "cost": [0.1, None], "mixed": ["007", 7], "time left": ["", ""]}
    )
    sheet = openpyxl.load_workbook(io.BytesIO(to_workbook({"a": table})))["a"]
    assert [[cell.number_format for cell in row] for row in sheet.iter_rows(min_row=2)] == [
        ["@", "General", "@", "General"],
        ["@", "General", "General", "General"],
    ]
    assert [sheet.column_dimensions[letter].number_format for letter in "AB"] == ["@", "General"]


def test_a_table_that_no_sheet_can_hold_is_refused(monkeypatch):
    monkeypatch.setattr(spreadsheet, "MAX_SHEET_ROWS", 3)
    with pytest.raises(InputError, match=r"nodes has 3 rows.*give a folder as output"):
        to_workbook({"nodes": pd.DataFrame({"id": [1, 2, 3]})})


def test_the_reader_of_tables_gets_the_text_back(tmp_path):
    texts = [*FRAGMENTS, *LONG.values()]
    (tmp_path / "a.xlsx").write_bytes(to_workbook({"a": table_of("note", texts)}))
    (sheet,) = workbook_sheets(tmp_path / "a.xlsx").values()
    assert [text for _, (text,) in sheet.readings[""]()] == ["note", *texts]
