"""Uses every function and argument that the second release added. Never edit this file."""

import json
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import networkx as nx
import pandas as pd

import pipeline

county = pipeline.load_network(
    "synthetic", dependencies="paper", cascade=False, step="12 hours", topology="grid", coupling=0.2
)
assert county.layers == ("water", "power")

Path("town").mkdir()
Path("town/water.inp").write_text(
    "[JUNCTIONS]\nj 0 2\nk 0 3\n[RESERVOIRS]\nr 9\n[PIPES]\np j k 900 200 100 0 Open\n"
    "[PUMPS]\nlift r j POWER 5\n[OPTIONS]\nUnits LPS\n"
    "[COORDINATES]\nr 500000 3900000\nj 500100 3900000\nk 501000 3900000\n[END]\n"
)
Path("town/power.m").write_text(
    "function mpc = power\nmpc.bus = [\n1 3 0 0;\n2 1 25 0;\n];\n"
    "mpc.gen = [\n1 0 0 0 0 1 100 1 60;\n];\nmpc.branch = [\n1 2 0 0 0 40 0 0 0 0 1;\n];\n"
)
Path("town/nodes.csv").write_text(
    "layer,id,x,y,class,duration (days)\n"
    "power,1,503000,3900000,EPP2,4\npower,2,500200,3900100,ESS2,2\n"
)
town = pipeline.load_network(
    "files",
    "town",
    surplus_penalty=0,
    step="1 day",
    crs="EPSG:32616",
    nearest=["pump:substation"],
    max_velocity=2,
)
damage = pd.DataFrame(
    [
        {"layer": "power", "node": "2", "status": "damaged", "repair_cost": 70},
        {"layer": "water", "link": "p", "status": "under way", "time_left": "3 days"},
        {"layer": "water", "node": "lift", "status": "done"},
    ]
)
event = pipeline.given_damage(town, damage)
with warnings.catch_warnings(action="ignore"):
    result = pipeline.solve(event, "td_indp", certify=True, time_limit=60)
assert result.outcomes.cost.round().tolist() == [(2 * 25 + 2 * 5 + 3) * 1e6 + 70]
assert {"exact"} <= set(result.outcomes) and {"start", "crew"} <= set(result.repairs)
assert {"duration", "repair_cost"} <= set(result.damage) and "believed_cost" in result.rounds
assert result.tables == {} and len(result.summary()) == 1
for draw in (result.plot_schedule, result.plot_service, result.plot_map):
    figure, ax = plt.subplots()
    assert draw(ax=ax) is ax
    plt.close(figure)

by_start = pd.DataFrame({"start": [1], "layer": ["power"], "node": ["2"], "crew": ["power crew 1"]})
assert pipeline.price_plan(event, by_start).outcomes.cost[0] == result.outcomes.cost[0]
assert pipeline.price_plan(event, result.repairs).outcomes.cost[0] == result.outcomes.cost[0]

Path("classes.csv").write_text("kind,class\npump,mine\npipe,PWP1\n")
Path("curves.csv").write_text("class,state,median,beta,days\nmine,complete,0.001,0.1,9\n")
Path("map.csv").write_text("lon,lat,pga,pgv\n-87,35.243,0.01,0.1\n-86.97,35.243,0.01,0.1\n")
fragility = {"classes": "classes.csv", "curves": "curves.csv", "fails_at": "complete"}
mapped = pipeline.sample_damage(
    town, hazard={"map": "map.csv", "crs": "EPSG:4326", "pipes": "ala", **fragility}
)
assert pipeline.solve(mapped, "indp_greedy").damage[["node", "duration"]].values.tolist() == [
    ["lift", 9]
]
for motion in (
    {"motion": "boore_2014", "vs30": 400},
    {"motion": "atkinson_boore_2006", "depth": 5},
):
    shaken = pipeline.sample_damage(town, 6, epicentre=(-87.5, 35.5), hazard=motion | fragility)
    assert shaken.horizon >= 9

Path("gis").mkdir()
for name, features in {
    "gas_nodes": [
        ({"id": "a", "supply": 1}, "Point", [0, 0]),
        ({"id": "b", "demand": 1}, "Point", [0.1, 0]),
    ],
    "gas_links": [({"source": "a", "target": "b"}, "LineString", [[0, 0], [0.1, 0]])],
}.items():
    features = [
        {"type": "Feature", "properties": p, "geometry": {"type": kind, "coordinates": where}}
        for p, kind, where in features
    ]
    Path(f"gis/{name}.geojson").write_text(json.dumps({"features": features}))
assert pipeline.load_network("files", "gis").layers == ("gas",)

graph = nx.Graph([("well", "town", {"duration": 2})])
graph.nodes["well"].update(layer="water", supply=3)
graph.nodes["town"].update(layer="water", supply=-3)
mine = pipeline.from_networkx(graph, cascade=False, surplus_penalty=0, step="6 hours")
assert pipeline.given_damage(mine, [("water", "well", "town")]).horizon == 2

SOLVING = {
    **{"infoshare.window": 2, "infoshare.keep": False, "inrg.ties": "any"},
    **{"judgment.rules": ["demand"], "bayes.priors": [0.5]},
}
METHODS = ["infoshare", "inrg_judgment", "inrg_bayes", "crew_market"]
example = pipeline.sample_damage(pipeline.load_network("example"))
solved = pipeline.solve(example, METHODS, settings=SOLVING)
assert {name.split(":")[0] for name in solved.outcomes.method} == set(METHODS)

run = pipeline.open_run(path=Path(__file__).parent / "format-2/synthetic")
assert len(run.outcomes) == 16 and run.summary() is not None
FINISHED = True
