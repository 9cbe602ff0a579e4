import doctest
import os
import sys

import nbformat
import networkx as nx
import pytest
from matplotlib.figure import Figure
from nbclient import NotebookClient

import pipeline
from pipeline import InputError, api, from_networkx, given_damage, load_network, price_plan, solve
from pipeline import result as result_module
from tests.support.commands import ROOT, environment, execute, shards
from tests.support.runs import make_run


def test_the_documented_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
    result = doctest.testfile(str(ROOT / "docs/python.md"), False, optionflags=flags)
    assert result.attempted > 10 and not result.failed


def test_every_public_name_is_documented():
    text = (ROOT / "docs/python.md").read_text()
    assert [name for name in pipeline.__all__ if f"`{name}" not in text] == []


@pytest.mark.slow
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
    with pytest.raises(InputError, match=r"(?s)4 mistakes.*already.*not damaged.*1 to 3.*crews"):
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


@pytest.mark.slow
@pytest.mark.parametrize("module", [api, result_module])
def test_the_examples_in_the_docstrings(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make_run(tmp_path / "outputs/example", "network=example")
    names = {name: getattr(pipeline, name) for name in pipeline.__all__} | {"pipeline": pipeline}
    result = doctest.testmod(module, extraglobs=names, optionflags=doctest.NORMALIZE_WHITESPACE)
    assert result.attempted > 3 and not result.failed


@pytest.mark.parametrize("name", pipeline.__all__)
def test_every_public_name_has_an_example_that_runs(name):
    public = getattr(pipeline, name)
    names = {name: getattr(pipeline, name) for name in pipeline.__all__} | {"pipeline": pipeline}
    tests = doctest.DocTestFinder(recurse=False).find(public, name, extraglobs=names)
    assert tests[0].examples
    if public.__module__ not in (api.__name__, result_module.__name__):  # those run above
        assert not doctest.DocTestRunner().run(tests[0]).failed


@pytest.mark.slow
def test_a_stored_run_opens_as_dataframes_and_draws_on_given_axes(undisturbed):
    run = pipeline.open_run(undisturbed)
    assert run.outcomes.cost.sum() == pytest.approx(shards(undisturbed, "outcomes").cost.sum())
    assert set(run.tables) >= {"poa", "fairness", "convergence"}
    for draw in (run.plot_schedule, run.plot_service, run.plot_map):
        ax = Figure().subplots()
        assert draw(ax=ax, magnitude=9, scenario=3) is ax and ax.has_data()


@pytest.mark.slow
def test_highs_works_after_other_code_has_fixed_its_threads():
    code = (
        "import highspy, pipeline as p; h = highspy.Highs(); h.silent();"
        "h.setOptionValue('threads', 3); h.addVar(0, 1); h.run();"
        "s = p.sample_damage(p.load_network('example'));"
        "result = p.solve(s, 'td_indp', settings={'engine': 'milp', 'solver': 'highs'});"
        "print(result.outcomes.cost[0])"
    )
    assert execute([sys.executable, "-c", code]).stdout == "6020.0\n"


@pytest.mark.slow
def test_the_tutorial_notebook_is_stored_clean_and_runs(tmp_path, monkeypatch):
    notebook = nbformat.read(ROOT / "docs/tutorial.ipynb", 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    for name in [name for name in os.environ if name.startswith("RAY_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PATH", environment()["PATH"])
    NotebookClient(notebook, timeout=200, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) >= 2
