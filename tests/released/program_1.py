"""Uses every function and argument that the first release documents. Never edit this file."""

from pathlib import Path

import networkx as nx
import pandas as pd

import pipeline

example = pipeline.load_network("example")
scenario = pipeline.sample_damage(example)
assert isinstance(example, pipeline.Network) and isinstance(scenario, pipeline.Scenario)
assert (example.name, example.layers, example.crews) == ("example", ("p1", "p2"), (1, 1))
assert example.credit and scenario.network.name == "example"
assert (scenario.magnitude, scenario.number, scenario.horizon) == (None, 0, 3)

result = pipeline.solve(scenario, ["td_indp", "infoshare"], certify=True)
assert isinstance(result, pipeline.Result)
assert (
    result.outcomes.cost.tolist() == [8420, 6020] and round(result.outcomes.lower_bound[1]) == 6020
)
COLUMNS = {
    "outcomes": "label method ordering horizon cost lower_bound status solver seconds converged "
    "rounds cycle_length",
    "steps": "method ordering step layer cost flow_cost surplus_cost deficit_cost repair_cost "
    "space_cost demand_served regret regret_bound received owed",
    "repairs": "method ordering step layer node source target link",
    "damage": "layer node source target link",
    "rounds": "method round layer cost changed",
}
for table, columns in COLUMNS.items():
    assert {"magnitude", "scenario", *columns.split()} <= set(getattr(result, table))
assert pipeline.Result(*(getattr(result, table) for table in COLUMNS)).steps is result.steps

mine = [(1, "p1", 4), (1, "p2", 8), (2, "p1", 2), (2, "p2", 6), (3, "p1", 1), (3, "p2", 7)]
assert pipeline.price_plan(scenario, mine, pooled=False, horizon=4).outcomes.cost[0] == 6020
repairs = result.repairs[result.repairs.method == "td_indp"]
assert pipeline.price_plan(scenario, repairs).outcomes.cost[0] == 6020
earlier = repairs.assign(step=repairs.step.map({1: 1, 2: 3, 3: 2}))
assert pipeline.price_plan(scenario, earlier).outcomes.cost[0] >= 6020

SOLVING = {
    **{"engine": "milp", "solver": "highs", "effort": 2, "td_indp.window": 3},
    **{"milp.node_limit": 100, "infoshare.start": "pessimistic", "infoshare.rounds": 2},
    **{"inrg.orderings": ["random", "p2>p1"], "inrg.settle": "own_move", "incentive.shares": [1]},
}
METHODS = [
    *("td_indp", "infoshare", "inrg_br", "inrg_bi", "cooperative", "indp_greedy", "incentive"),
    *("infoshare_turns", "infoshare_cheapest", "infoshare_pessimistic", "extra_crew"),
]
solved = pipeline.solve(scenarios=[scenario], methods=METHODS, horizon=3, settings=SOLVING)
assert {name.split(":")[0] for name in solved.outcomes.method} == set(METHODS)

graph = nx.Graph([("plant", "substation"), ("pump", "town")])
for node, layer, supply in zip(
    graph, ("power", "power", "water", "water"), (5, -5, 3, -3), strict=True
):
    graph.nodes[node].update(layer=layer, supply=supply)
network = pipeline.from_networkx(
    graph, dependencies=[("substation", "pump")], crews=2, dependency_rule="all", name="mine"
)
damage = [("power", "substation"), ("water", "pump", "town")]
assert pipeline.given_damage(network, damage, label="storm").label == "storm"
event = pipeline.given_damage(network, damage=pd.DataFrame({"layer": ["water"], "node": ["pump"]}))
assert pipeline.solve(event, "td_indp").repairs.node.tolist() == ["pump"]

Path("net").mkdir()
Path("net/nodes.csv").write_text("layer;id;supply\na;1;1,5\na;2;-1,5\nb;1;1\nb;2;-1\n")
Path("net/links.csv").write_text("layer,source,target\na,1,2\nb,1,2\n")
Path("damage.csv").write_text("scenario,layer,node\nx,a,1\ny,b,2\n")
files = pipeline.load_network(
    name="files",
    path="net",
    layers=["b", "a"],
    crews={"a": 2},
    dependency_rule="any",
    cyber=False,
    encoding="cp1252",
    decimal="comma",
)
assert files.crews == (1, 2)
events = pipeline.read_damage(files, path="damage.csv", encoding="cp1252", decimal="point")
assert [each.label for each in events] == ["x", "y"]

sampled = pipeline.sample_damage(
    pipeline.load_network(), magnitude=6, scenario=2, seed=1, epicentre=(0, 0)
)
assert round(pipeline.solve(sampled, "inrg_br").outcomes.cost[0]) == 3983943534

try:
    pipeline.load_network("atlantis")
except ValueError as error:
    assert isinstance(error, pipeline.InputError) and isinstance(error, pipeline.PipelineError)
assert issubclass(pipeline.InputWarning, Warning)
FINISHED = True
