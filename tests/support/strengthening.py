"""A town whose losses can be worked out by hand, and exact losses by brute force."""

import itertools
import math

import networkx as nx
import pandas as pd

from pipeline import from_networkx, given_damage, solve
from tests.support.files import folder_of

# One plant feeds a substation, on which the pump runs. Each repair takes one step and is free.
NODES = """layer,id,supply,surplus_penalty,deficit_penalty,x,y
power,plant,1,0,0,0,0
power,sub,-1,0,10,1,0
water,pump,1,0,0,1,1
water,town,-1,0,100,2,1
"""
LINKS = "layer,id,source,target\npower,line,plant,sub\nwater,main,pump,town\n"
DEPENDENCIES = "layer,node,supplier_layer,supplier\nwater,pump,power,sub\n"
DAMAGE = "scenario,layer,node,link,intensity\na,power,sub,,2\nb,power,sub,,5\nc,water,,main,1\n"
CHANCES = "layer,node,link,magnitude,probability\npower,sub,,7,0.4\nwater,,main,7,0.2\n"


def town_files(path, **changes):
    tables = {"nodes_csv": NODES, "links_csv": LINKS, "dependencies_csv": DEPENDENCIES}
    (path / "damage.csv").write_text(DAMAGE)
    return folder_of(path / "net", **tables | {"probabilities_csv": CHANCES} | changes)


def upgrade(name, cost, layer="power", **cells):
    where = {} if {"node", "link"} & set(cells) else {"node": "sub"}
    return {"upgrade": name, "cost": cost, "layer": layer, **where, **cells}


def table(*rows):
    return pd.DataFrame(rows)


def random_tree(random, size):
    """A well and its towns. Every link can fail, and links in series abound."""
    graph = nx.Graph()
    graph.add_node("0", layer="w", supply=100, surplus_penalty=0)
    for town in range(1, size + 1):
        demand = int(random.integers(0, 3) ** 3)
        graph.add_node(str(town), layer="w", supply=-demand, deficit_penalty=10)
        graph.add_edge(
            str(random.integers(max(town - 2, 0), town)),
            str(town),
            probability=round(random.uniform(0.3, 0.8), 2),
            repair_cost=int(random.integers(1, 5)),
        )
    chances = {(a, b): chance for a, b, chance in graph.edges(data="probability")}
    return from_networkx(graph), chances


def exact_losses(network, chances):
    """Gives the expected loss as a function of the links that never fail, over all states."""
    links, loss_of = list(chances), {}
    for state in itertools.product((False, True), repeat=len(links)):
        broken = [("w", *link) for link in itertools.compress(links, state)]
        scenario = given_damage(network, broken)
        loss_of[state] = solve(scenario, "td_indp", settings={"repair": "all"}).outcomes.cost.item()

    def expected(sturdy):
        own = [0 if link in sturdy else chances[link] for link in links]
        return sum(
            loss * math.prod(p if fails else 1 - p for p, fails in zip(own, state, strict=True))
            for state, loss in loss_of.items()
        )

    return expected
