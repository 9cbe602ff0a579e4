"""Small EPANET networks over time, in which a step is an hour unless a test says otherwise."""

import math

import numpy as np
import pandas as pd

from pipeline import given_damage, load_network
from pipeline.core.deadline import Deadline
from pipeline.evaluation.simulation import simulate
from tests.evaluation.physics.water import WIDE
from tests.support.files import folder_of

HOURLY = 36.0  # m³ at 10 L/s
# A pattern that varies makes a file need a simulation. This one is of a sea that feeds nobody.
CLOCK = f"""
[JUNCTIONS]\n shore 0 0\n[RESERVOIRS]\n sea 1 tide\n[PIPES]\n strand sea shore {WIDE}
[PATTERNS]\n tide 1 2
"""
POWER = {
    "nodes_csv": "layer,id,supply\npower,plant,1\npower,sub,-1\n",
    "links_csv": "layer,source,target\npower,plant,sub\n",
    "dependencies_csv": "layer,node,supplier_layer,supplier\nwater,lift,power,sub\n",
}


def pumped(pump=""):
    """A pump is the only source of a town that asks for 10 L/s."""
    return f"""[JUNCTIONS]\n town 0 10\n[RESERVOIRS]\n river 0
[PUMPS]\n lift river town HEAD curve {pump}\n[CURVES]\n curve 20 40\n"""


def tower(volume, bottom=30):
    """A tank at the town, which starts with so many m³ in 2 m of depth."""
    diameter = math.sqrt(2 * volume / math.pi)
    return f"[TANKS]\n tower {bottom} 2 0 4 {diameter} 0\n[PIPES]\n riser tower town 10 300 140\n"


def network_of(tmp_path, text, units="LPS", step="1 hour", start=None, **tables):
    """EPANET wants a node's row before that of any link to it, so the sections are sorted."""
    order = ["JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", ""]
    sections = sorted(
        text.split("[")[1:], key=lambda part: [part.startswith(k) for k in order].index(True)
    )
    file = "".join(f"[{part}\n" for part in sections) + f"[OPTIONS]\nUnits {units}\n[END]\n"
    folder = folder_of(tmp_path, water_inp=file, **tables)
    return load_network("files", folder, physics="auto", step=step, start=start)


def simulations(network, *repairs, deadline=None):
    """A repair is a layer, `node` or `link`, an id, its end, and perhaps a leak's area."""
    rows = [
        {"layer": layer, sort: name, "leak_area": area[0] if area else None}
        for layer, sort, name, _, *area in repairs
    ]
    scenario = given_damage(network, pd.DataFrame(rows) if rows else [])
    end_of = {name: end for _, _, name, end, *_ in repairs}
    ends = np.array([end_of[network.components[each].id] for each in scenario.damaged], np.int64)
    return simulate(scenario, ends, deadline or Deadline())


def simulation(network, *repairs):
    found = simulations(network, *repairs)
    assert not found.reasons
    return found.by_layer[network.layers.index("water")]


def blackout(end):
    return "power", "node", "sub", end


def broken(link, end):
    return "water", "link", link, end
