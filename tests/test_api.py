import doctest
import sys

import networkx as nx
import pytest

import pipeline
from pipeline import InputError, from_networkx, given_damage, load_network, price_plan, solve
from tests.support.commands import ROOT, execute


def test_the_documented_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
    result = doctest.testfile(str(ROOT / "docs/python.md"), False, optionflags=flags)
    assert result.attempted > 10 and not result.failed


def test_every_public_name_is_documented():
    text = (ROOT / "docs/python.md").read_text()
    assert [name for name in pipeline.__all__ if f"`{name}" not in text] == []


def test_importing_starts_nothing(tmp_path):
    code = (
        "import sys, psutil; from pipeline import *;"
        "print('ray' in sys.modules, psutil.Process().children())"
    )
    assert execute([sys.executable, "-c", code], cwd=tmp_path).stdout == "False []\n"
    assert list(tmp_path.iterdir()) == []


def test_pricing_a_methods_plan_gives_its_cost():
    scenario = pipeline.sample_damage(load_network(), 7, 2)
    result = solve(scenario, ["td_indp", "infoshare"])
    for row in result.outcomes.itertuples():
        repairs = result.repairs[result.repairs.method == row.method]
        assert (
            price_plan(scenario, repairs, pooled=row.method == "td_indp").outcomes.cost[0]
            == row.cost
        )


def test_a_plan_that_breaks_the_rules_is_refused():
    scenario = pipeline.sample_damage(load_network("example"))
    plan = [(1, "p1", 1), (1, "p1", 2), (2, "p1", 1), (2, "p1", 3), (9, "p2", 6)]
    with pytest.raises(InputError, match=r"(?s)4 mistakes.*crews.*already.*not damaged.*1 to 3"):
        price_plan(scenario, plan, pooled=False)


def test_a_directed_graph_gives_one_way_links_and_dependencies():
    graph = nx.DiGraph([("a", "b"), ("c", "d"), ("d", "a")])
    for node, layer, supply in zip("abcd", "wwpp", (1, -1, 1, -1), strict=True):
        graph.nodes[node].update(layer=layer, supply=supply)
    network = from_networkx(graph)
    assert [link.one_way for link in network.links] == [True, True]
    steps = price_plan(given_damage(network, [("p", "d")]), []).steps
    assert steps.demand_served.tolist() == [0, 0, 0, 0]
    graph.edges["a", "b"]["flow_cost"] = -1
    with pytest.raises(InputError, match="edges, row 2, column flow_cost"):
        from_networkx(graph)


@pytest.mark.parametrize("settings", [{"typo": 1}, {"effort": "much"}, {"engine": "steam"}])
def test_bad_settings(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        solve([], settings=settings)
