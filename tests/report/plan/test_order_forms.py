"""What a crew reads on its sheet, and how that sheet prints."""

import re
import shutil
import subprocess

import openpyxl
import pytest
from defusedxml.ElementTree import fromstring

from pipeline.report.plan import files
from tests.support.browser import opened
from tests.support.planning import fill_in

TABLES = {
    "nodes": """layer,id,supply,surplus_penalty,longitude,latitude,name,critical
water,well,99,0,-90,35,,
water,a,-1,,-90.2,35.1,Clinic,yes
water,b,-5,,-90.4,35.3,,
""",
    "links": "layer,id,source,target,kind\nwater,A,well,a,pipe\nwater,B,well,b,pipe\n",
    "resources": "resource,amount\ncrane,1\n",
}
DAMAGE = """layer,node,link,duration,damage_state,needs crane,ticket,address,where,Notes
water,,A,32 hours,complete,1,007,4 Mill Lane,north side,Gate locked
water,b,,8 hours,complete,,,,,
water,,B,8 hours,slight,,,,,
"""
SETTINGS = ("step=8 hours", "methods=[td_indp]", "certify=0")
START = "start=2027-02-01T06:00"
CREW = "water crew 1"
ORDERS = "out/work-orders.xlsx"
WORDS = ["when", "what is wrong", "where", "critical sites waiting"]
PRINTED = ["when", "repair", *WORDS[1:], "status", "time left", "notes"]


@pytest.fixture
def without_views(monkeypatch):
    monkeypatch.setattr(files, "_views", lambda *_: ())


def test_a_sheet_says_when_what_where_and_who_waits(planner, tmp_path, without_views):
    rows = planner(DAMAGE, *SETTINGS, START, **TABLES).sheets[CREW].set_index("repair")
    assert rows.loc["water pipe A", [*WORDS, "notes"]].tolist() == [
        "From Mon 1 Feb, 06:00\nto Tue 2 Feb, 14:00",
        "Break, out of service\nWork: 1 day 8 hours\nNeeds: crane (1)",
        "From node well\nto node a (Clinic)\nLat 35.05000, lon -90.10000\n"
        "address: 4 Mill Lane\nyour where: north side\nticket: 007",
        "Clinic (water)",
        "Gate locked",
    ]
    assert rows.loc["water node b", WORDS[1:]].tolist() == [
        "Out of service\nWork: 8 hours",
        "Lat 35.30000, lon -90.40000",
        "",
    ]
    assert rows.loc["water pipe B", "what is wrong"].startswith("Light damage, still in service")
    sheet = openpyxl.load_workbook(tmp_path / ORDERS)[CREW]
    assert [cell.value for cell in sheet[sheet.print_area.split("!")[1]][0]] == PRINTED


def test_times_without_a_date_count_from_now(planner, without_views):
    assert planner(DAMAGE, *SETTINGS, **TABLES).sheets[CREW].when.tolist()[:2] == [
        "Start now\nDone after 1 day 8 hours",
        "Start after 1 day 8 hours\nDone after 1 day 16 hours",
    ]
    in_steps = planner("layer,link,duration\nwater,A,3\n", *SETTINGS[1:]).sheets[CREW]
    assert in_steps.when[0] == "From step 1\nto the end of step 3"


def test_notes_and_the_users_columns_survive_planning_again(planner, tmp_path):
    first = planner(DAMAGE, *SETTINGS, START, **TABLES).sheets[CREW]
    remarks = {
        "A": {"status": "under way", "time left": "16 hours", "notes": "Gate locked, key at no. 4"},
        "B": {"status": "done", "notes": "Clamp <b>only</b>"},
    }
    again = planner(fill_in(tmp_path / ORDERS, CREW, remarks), *SETTINGS, START, output="next")
    row = again.sheets[CREW].iloc[0]
    assert (row.notes, row["where"]) == ("Gate locked, key at no. 4", first["where"][0])
    assert row.when == "Under way\nto Mon 1 Feb, 22:00"
    assert "Work left: 16 hours" in row["what is wrong"]
    assert set(row.index) == set(first.columns)
    assert "water pipe B: Clamp &lt;b&gt;only" in (again.folder / "plan.html").read_text()


def crowded(damage):
    """With many long columns of the user's, of which the last gives the place."""
    header, *rows = damage.splitlines()
    header += "".join(f",field {n}" for n in range(20)) + ",street"
    more = ",WORDS OF A WIDE SORT and some narrow ones" * 20 + ",Last Street"
    return "\n".join([header, *(row + more for row in rows)])


def printed_texts(pdf):
    """Each piece of text in a PDF file, with its size in points."""
    if not shutil.which("pdftohtml"):
        pytest.skip("needs Poppler's pdftohtml on the PATH")
    words = ["pdftohtml", "-xml", "-zoom", "3", "-stdout", pdf]
    root = fromstring(subprocess.run(words, capture_output=True, check=True).stdout)
    sizes = {font.get("id"): int(font.get("size")) / 3 for font in root.iter("fontspec")}
    return [("".join(text.itertext()), sizes[text.get("font")]) for text in root.iter("text")]


def assert_is_legible(pdf, rows):
    texts = printed_texts(pdf)
    whole = " ".join(" ".join(text for text, _ in texts).split())
    assert min(size for _, size in texts) >= 10
    # The second is the last line of the tallest cell, which a row that is too low would cut off.
    assert whole.count("Last Street") == whole.count("workbook)") == rows
    assert f"{CREW}: net, from Mon 1 Feb 2027, 06:00" in whole and re.search(r"Page 1 of \d", whole)


@pytest.mark.slow
@pytest.mark.parametrize("paper", ["PAPERSIZE_LETTER", "PAPERSIZE_A4"])
def test_libreoffice_prints_it_legibly_and_saves_it_unchanged(planner, tmp_path, paper):
    if not shutil.which("soffice"):
        pytest.skip("needs LibreOffice's soffice on the PATH")
    first = planner(crowded(DAMAGE), *SETTINGS, START, **TABLES).sheets["all crews"]
    book = openpyxl.load_workbook(tmp_path / ORDERS)
    for sheet in book:
        sheet.page_setup.paperSize = getattr(sheet, paper)
    book.save(tmp_path / "orders.xlsx")
    for form in ("pdf", "xlsx", "ods", "csv"):
        words = ["soffice", f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"]
        words += ["--headless", "--convert-to", form, "--outdir", "saved", "orders.xlsx"]
        subprocess.run(words, cwd=tmp_path, capture_output=True, check=True)
        saved = tmp_path / f"saved/orders.{form}"
        if form == "pdf":
            assert_is_legible(saved, rows=6)
        else:
            assert planner(saved, *SETTINGS, START, output=form).sheets["all crews"].equals(first)


@pytest.mark.slow
@pytest.mark.parametrize("paper", ["Letter", "A4"])
def test_a_browser_prints_a_crews_sheet_legibly(planner, tmp_path, paper):
    plan = planner(crowded(DAMAGE), *SETTINGS, START, **TABLES)
    with opened(plan.folder / "plan.html") as page:
        page.evaluate("window.print = () => {}")
        page.click(".sheet summary")
        assert page.locator(".sheet th").all_inner_texts() == PRINTED
        page.click(".sheet button")
        page.pdf(path=tmp_path / "sheet.pdf", format=paper, prefer_css_page_size=True)
    assert_is_legible(tmp_path / "sheet.pdf", rows=3)
