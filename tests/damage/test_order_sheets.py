"""An edit on any sheet of the work orders counts, or is refused."""

import io
import warnings
from datetime import datetime

import openpyxl
import pandas as pd
import pytest

from pipeline import InputError, InputWarning, load_network, plan, read_damage
from pipeline.damage import read
from pipeline.report.plan import files
from pipeline.tabular.sheets import Dialect
from tests.support.files import folder_of

IDS = ("007", "7", "10.10", "10.1", "1-3", "spare")
NODES = "layer,id,supply,surplus_penalty,name\npower,G,99,0,\n" + "".join(
    f"power,{name},-{9 - n},,{'Depot' if name == 'spare' else ''}\n" for n, name in enumerate(IDS)
)
LINKS = "layer,id,source,target\n" + "".join(f"power,L{n},G,{id_}\n" for n, id_ in enumerate(IDS))
CREWS = "crew,layer\nAda,power\nBo,power\n"
DAMAGE = "node,duration,crew,street\n007,2 days,,Mill Lane\n10.10,3 days,,\n1-3,2 days,,\n"
ALL = "all crews"


@pytest.fixture(scope="module")
def issued(tmp_path_factory):
    """The network's folder, and orders that began on 1 February at 06:00."""
    folder = tmp_path_factory.mktemp("issued")
    net = folder_of(folder / "net", nodes_csv=NODES, links_csv=LINKS, crews_csv=CREWS)
    (folder / "damage.csv").write_text(DAMAGE)
    where = (f"network.path={net}", f"damage.path={folder}/damage.csv", f"output={folder}")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(files, "_views", lambda *_: ())
        plan.main(["network=files", *where, "step=12h", "start=2027-02-01T06:00", "solver=highs"])
    return net, (folder / "work-orders.xlsx").read_bytes()


class Orders:
    def __init__(self, net, data, path):
        self.net, self.book, self.path = net, openpyxl.load_workbook(io.BytesIO(data)), path

    def cell(self, sheet, node, title):
        rows = self.book[sheet]
        columns = {cell.value: cell.column for cell in rows[1]}
        numbers = {rows.cell(n, columns["repair"]).value: n for n in range(2, rows.max_row + 1)}
        return rows.cell(numbers.get(f"power node {node}", rows.max_row + 1), columns[title])

    def crew_of(self, node):
        return self.cell(ALL, node, "crew").value

    def add(self, sheet, **cells):
        titles = [cell.value for cell in self.book[sheet][1]]
        self.book[sheet].append([cells.get(title.replace(" ", "_")) for title in titles])

    def read(self, start="2027-02-01T06:00", path=None):
        """By id, each repair's steps and the crew that has it or is reserved for it."""
        self.book.save(self.path)
        network = load_network("files", self.net, step="12h", start=start)
        (scenario,) = read_damage(network, path or self.path)
        return {
            network.components[repair.component].id: (
                int(steps),
                crew and network.crew_names[0][crew.number - 1],
            )
            for repair, steps in zip(scenario.all_damage, scenario.durations, strict=True)
            for crew in [repair.crew or repair.reserved]
        }

    def own_texts(self, path=None):
        """By id, the filled cells that count as the user's own; and all the warnings."""
        self.book.save(self.path)
        network = load_network("files", self.net, step="12h", start="2027-02-01T06:00")
        with warnings.catch_warnings(record=True, action="always") as caught:
            (event,) = read.read_damage(path or self.path, network, Dialect())
        texts = {
            network.components[entry.component].id: {k: text for k, text in entry.notes if text}
            for entry in event.entries
        }
        said = [str(each.message) for each in caught if each.category is InputWarning]
        return {name: cells for name, cells in texts.items() if cells}, said


@pytest.fixture
def orders(issued, tmp_path):
    return Orders(*issued, tmp_path / "orders.xlsx")


AS_ISSUED = {"007": (4, None), "10.10": (6, None), "1-3": (4, None)}


def other(crew):
    return "Bo" if crew == "Ada" else "Ada"


@pytest.mark.parametrize("text", ["power node spare", "Node SPARE", "spare", "Depot"])
@pytest.mark.slow
def test_a_row_is_added_by_the_columns_that_can_be_seen(orders, text):
    orders.add(ALL, repair=text, street="New Road")
    orders.add("Bo", repair="link L1", begins="2027-02-09 06:00", ends="10 Feb 2027 18:00")
    assert orders.read() == AS_ISSUED | {"spare": (1, None), "L1": (3, None)}


def test_a_row_added_on_a_crews_sheet_is_that_crews(orders):
    orders.add("Bo", repair="L1")
    orders.add("Ada", repair="L2", status="under way", time_left=2)
    assert orders.read() == AS_ISSUED | {"L1": (1, "Bo"), "L2": (4, "Ada")}


def test_a_repaired_component_can_break_again(orders):
    orders.cell(ALL, "007", "status").value = "done"
    orders.add(crew := orders.crew_of("007"), repair="007")
    assert orders.read()["007"] == (1, crew)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"street": "New Road"}, "names no component, but holds .*'New Road'"),
        ({"repair": "power node spar"}, "Did you mean 'power node spare"),
        ({"repair": "spare", "node": "G"}, "but the row's ids name power node G"),
        ({"repair": "spare", "to_day": 9}, "a time at which it begins"),
    ],
)
@pytest.mark.parametrize("sheet", [ALL, "Bo"])
def test_a_new_row_that_is_unclear_is_refused(orders, sheet, cells, message):
    orders.add(sheet, **cells)
    with pytest.raises(InputError, match=f"sheet {sheet}, row .*{message}"):
        orders.read()


def test_ids_that_a_spreadsheet_has_retyped_are_taken_from_the_repair(orders):
    for node, retyped in {"007": 7, "10.10": 10.1, "1-3": datetime(2027, 1, 3)}.items():
        orders.cell(ALL, node, "node").value = retyped
    assert orders.read() == AS_ISSUED


@pytest.mark.parametrize("sheets", [[ALL], ["own"], [ALL, "own"]])
def test_a_crew_that_is_changed_on_any_sheet_gets_the_repair(orders, sheets):
    crew = orders.crew_of("1-3")
    for sheet in sheets:
        orders.cell(crew if sheet == "own" else sheet, "1-3", "crew").value = other(crew)
    assert orders.read() == AS_ISSUED | {"1-3": (4, other(crew))}


def test_a_row_that_is_moved_to_another_crews_sheet_is_that_crews(orders):
    old = orders.book[crew := orders.crew_of("007")]
    number = orders.cell(crew, "007", "crew").row
    orders.book[other(crew)].append([cell.value for cell in old[number]])
    old.delete_rows(number)
    assert orders.read()["007"] == (4, other(crew))


@pytest.mark.parametrize("is_own", [False, True])
def test_a_row_that_is_removed_from_one_sheet_is_refused(orders, is_own):
    sheet = orders.crew_of("1-3") if is_own else ALL
    orders.book[sheet].delete_rows(orders.cell(sheet, "1-3", "crew").row)
    with pytest.raises(InputError, match="this is missing from"):
        orders.read()


@pytest.mark.parametrize("is_own", [False, True])
def test_a_cost_or_an_end_that_is_edited_on_either_sheet_counts(orders, is_own):
    sheet = orders.crew_of("007") if is_own else ALL
    orders.cell(sheet, "007", "status").value = "under way"
    orders.cell(sheet, "007", "ends").value = "2027-02-05 06:00"
    assert orders.read("2027-02-02T06:00")["007"][0] == 6
    orders.cell(orders.crew_of("1-3") if is_own else ALL, "1-3", "repair cost").value = 70
    orders.read()
    (scenario,) = read_damage(load_network("files", orders.net, step="12h"), orders.path)
    assert scenario.repair_costs.tolist() == [0, 0, 70]


@pytest.mark.parametrize(
    ("title", "value"), [("begins", "2027-02-20 06:00"), ("to day", 30), ("ends", "soon")]
)
@pytest.mark.parametrize("is_own", [False, True])
def test_a_time_that_contradicts_its_row_is_refused(orders, is_own, title, value):
    orders.cell(orders.crew_of("1-3") if is_own else ALL, "1-3", title).value = value
    with pytest.raises(InputError, match=r"no longer agrees with|is not a date"):
        orders.read()


def test_a_sheet_of_new_damage_counts(orders):
    sheet = orders.book.create_sheet("found on Monday")
    for row in (["layer", "link", "duration"], ["power", "L1", "1 day"]):
        sheet.append(row)
    assert orders.read() == AS_ISSUED | {"L1": (2, None)}


@pytest.mark.parametrize(
    "form", ["%m/%d/%Y %H:%M", "%d/%m/%y %I:%M %p", "%d.%m.%Y %H:%M", "serial"]
)
def test_dates_that_a_spreadsheet_has_respelled_mean_the_same(orders, tmp_path, form):
    orders.cell(ALL, "007", "status").value = "done"
    orders.cell(ALL, "10.10", "status").value = "under way"
    expected = orders.read("2027-02-03T06:00")
    table = pd.read_excel(orders.path, dtype=str, engine="calamine")
    for column in ("begins", "ends"):
        dates = pd.to_datetime(table[column])
        serials = (dates - datetime(1899, 12, 30)) / pd.Timedelta(days=1)
        table[column] = serials if form == "serial" else dates.dt.strftime(form)
    table.to_csv(tmp_path / "orders.csv", index=False)
    assert orders.read("2027-02-03T06:00", tmp_path / "orders.csv") == expected
    assert expected["10.10"][0] == 2


STREET = {"007": {"street": "Mill Lane"}}


@pytest.mark.parametrize("as_csv", [False, True])
def test_the_printed_words_are_not_taken_for_the_users_columns(orders, tmp_path, as_csv):
    path = tmp_path / "orders.csv" if as_csv else None
    if path:
        table = pd.DataFrame(orders.book[ALL].values).replace("\n", "\r\n", regex=True)
        table.to_csv(path, index=False, header=False)
    texts, (warning,) = orders.own_texts(path)
    assert texts == STREET and "'street' is ignored" in warning


@pytest.mark.parametrize("title", ["when", "what is wrong", "where", "critical sites waiting"])
@pytest.mark.parametrize("is_own", [False, True])
def test_an_edit_to_the_printed_words_is_kept_as_a_note_with_a_warning(orders, is_own, title):
    orders.cell(orders.crew_of("1-3") if is_own else ALL, "1-3", title).value = "Work: 9 days"
    texts, said = orders.own_texts()
    assert texts == STREET | {"1-3": {"notes": f"{title}: Work: 9 days"}}
    assert f"{title!r} changes no plan" in said[0]


def test_the_words_of_a_new_row_are_kept(orders):
    orders.add("Bo", repair="L1", where="by the bridge", notes="bring a pump")
    assert orders.own_texts()[0]["L1"] == {"notes": "bring a pump; where: by the bridge"}


def test_a_note_that_a_crew_has_added_to_is_not_repeated(orders):
    orders.cell(ALL, "1-3", "notes").value = "Gate locked"
    orders.cell(orders.crew_of("1-3"), "1-3", "notes").value = "Gate locked, key at no. 4"
    assert orders.own_texts()[0]["1-3"] == {"notes": "Gate locked, key at no. 4"}


def test_a_note_that_sounds_like_a_status_is_pointed_out(orders):
    orders.cell(ALL, "1-3", "notes").value = "done"
    assert "Write done or under way under status" in orders.own_texts()[1][0]
    assert orders.read() == AS_ISSUED


def test_a_column_that_the_user_adds_may_have_a_printed_columns_title(orders):
    sheet, row = orders.book[crew := orders.crew_of("1-3")], orders.cell(crew, "1-3", "crew").row
    sheet.insert_cols(1)
    sheet.cell(1, 1).value, sheet.cell(row, 1).value = "where", "in the yard"
    assert orders.own_texts()[0] == STREET | {"1-3": {"where": "in the yard"}}


def test_in_orders_without_printed_words_such_titles_are_the_users_own(orders, tmp_path):
    (tmp_path / "old.csv").write_text(
        "crew,from day,to day,repair,where,when\nAda,0,1,power node spare,in the yard,at dawn\n"
    )
    texts, _ = orders.own_texts(tmp_path / "old.csv")
    assert texts == {"spare": {"where": "in the yard", "when": "at dawn"}}
