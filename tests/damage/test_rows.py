"""A row with any content is used or refused."""

import pytest

from pipeline import InputError, InputWarning, load_network, read_damage
from pipeline.networks.export import write_network
from pipeline.store.fingerprints import network_digest
from tests.support.commands import ROOT
from tests.support.files import CASE, folder_of

NODES = "layer,id,supply\npower,G,2\npower,A,-1\npower,B,-1\n"
LINKS = "layer,source,target\npower,G,A\npower,G,B\n"


@pytest.fixture
def read(tmp_path):
    grid = load_network("files", folder_of(tmp_path / "net", nodes_csv=NODES, links_csv=LINKS))

    def scenarios(text, network=grid):
        (tmp_path / "damage.csv").write_text(text)
        return read_damage(network, tmp_path / "damage.csv")

    return scenarios


def damaged(scenario):
    return [scenario.network.components[component].id for component in scenario.damaged]


@pytest.mark.parametrize("scenario", ["", "storm"])
def test_a_row_without_an_id_is_refused(read, scenario):
    rows = ["power,A,Mill Lane", ",,On fire", "power,,Flooded"]
    with pytest.raises(InputError, match=r"(?s)row 3: .*'On fire'.*row 4: .*'Flooded'"):
        read("scenario,layer,node,street\n" + "".join(f"{scenario},{row}\n" for row in rows))


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("node\nA\n#B\n", "row 3: this begins with #"),
        ("power,B\nlayer,node\npower,A\n", "row 1: this is above the header"),
        ("layer,node,\npower,A,done\n", "row 2: a cell has no title"),
    ],
)
def test_what_lies_outside_the_table_gets_a_note(read, text, note):
    with pytest.warns(InputWarning, match=note):
        assert damaged(*read(text)) == ["A"]


@pytest.mark.parametrize(
    ("finished", "waiting"), [("yes", "no"), ("done", ""), ("100%", "0%"), ("100", "0"), ("1", "0")]
)
def test_a_column_of_progress_is_read(read, finished, waiting):
    assert damaged(*read(f"node,progress\nA,{finished}\nB,{waiting}\n")) == ["B"]


def test_a_repair_that_is_partly_done_is_under_way(read):
    (scenario,) = read("node,progress,time_left\nA,40%,3\nB,0%,\n")
    assert list(scenario.under_way) == [0] and scenario.durations.tolist() == [3, 1]
    with pytest.raises(InputError, match="done, if yes means repaired"):
        read("node,progress\nA,nearly\nB,hardly\n")


def test_leaks_in_one_pipe_add_up(read):
    town = load_network("files", ROOT / "docs/town", physics="auto")
    head = "layer,link,leak_area,duration\n"
    (two,), (one,) = (read(head + rows, town) for rows in ("water,P7,25,1\n" * 2, "water,P7,50,2"))
    assert two.repairs == one.repairs and two.leaks.tolist() == [50]


def test_a_line_that_the_case_has_open_is_called_so(read, tmp_path):
    case = load_network("files", folder_of(tmp_path / "case", power_m=CASE))
    with pytest.warns(InputWarning, match="row 3: this link is out of service in the network's"):
        assert damaged(*read("link\n1-2\n1-3\n", case)) == ["1-2"]


@pytest.mark.parametrize("prefix", ["town-", "Our town.xlsx - "])
@pytest.mark.slow
def test_sheets_saved_as_csv_read_as_their_workbook(tmp_path, prefix):
    town = load_network("files", ROOT / "docs/town", step="6 hours", crews={"water": 2})
    write_network(town, tmp_path)
    for file in list(tmp_path.glob("*.csv")):
        file.rename(tmp_path / (prefix + file.name))
    again = load_network("files", tmp_path)
    assert (network_digest(again), again.step) == (network_digest(town), town.step)
