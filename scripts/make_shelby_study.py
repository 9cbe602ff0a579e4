"""Make the inputs of the study in docs/who-pays.md. All of its costs and values are illustrative.

usage: python scripts/make_shelby_study.py tables=DEC2PY_TABLES output=FOLDER

It gives the water and power layers of the extended Shelby County values of lost service, and writes
that network with a table of upgrades.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd
from benchmarks.common import own_setting

from pipeline import load_network
from pipeline.cli.command import run_command, say
from pipeline.model.components import DEFAULT_PENALTY, Link
from pipeline.model.money import Value
from pipeline.model.network import Network
from pipeline.networks.export import place, write_network

PEOPLE = 925_000  # They are shared among each layer's consumers by their demand.
DOLLARS_A_PERSON_DAY = {"water": 150.0, "power": 213.0}  # FEMA's, as in docs/money.md
BRACED = 0.3  # the failure factor of a facility that is braced
BRACING = {
    **{"Gate Station": 3e6, "23kV Substation": 1e6, "12kV Substation": 1e6},
    **{"Pumping Station": 1.5e6, "Storage Tank": 1.5e6},
}
DUCTILE_PIPE_PER_KM = 5e5
GENERATOR = 1e6


def valued(network: Network) -> Network:
    """The source's penalties and flow costs are no money, so values replace them."""
    demand = dict(zip(network.layers, network.demand, strict=True))
    nodes = (
        replace(
            node,
            customers=round(PEOPLE * max(-node.supply, 0) / demand[node.layer]),
            surplus_penalty=0.0,
            deficit_penalty=DEFAULT_PENALTY,
        )
        for node in network.nodes
    )
    return replace(
        network,
        name="Shelby County",
        nodes=tuple(nodes),
        links=tuple(replace(link, flow_cost=0.0) for link in network.links),
        values=tuple((k, Value(DOLLARS_A_PERSON_DAY[k], "customer-day")) for k in network.layers),
    )


def upgrades(network: Network) -> Iterator[dict[str, object]]:
    powered = {(d.layer, d.node) for d in network.dependencies if d.supplier_layer == "power"}
    for part in network.components:
        row = {**place(part), "upgrade": f"brace {part.title}"}
        if part.kind in BRACING:
            yield row | {"cost": BRACING[part.kind], "failure_factor": BRACED}
        if isinstance(part, Link):
            if part.layer == "water":
                cost = round(DUCTILE_PIPE_PER_KM * (part.length or 0), -3)
                yield row | {"upgrade": f"replace {part.title}", "cost": cost, "class": "PWP2"}
        elif (part.layer, part.id) in powered:
            name = f"generator at {part.title}"
            yield row | {"upgrade": name, "cost": GENERATOR, "backup": "power"}


def main(arguments: list[str]) -> int:
    tables, output = own_setting(arguments, "tables"), Path(own_setting(arguments, "output"))
    layers = list(DOLLARS_A_PERSON_DAY)
    network = load_network("files", tables, layers=layers, step="1 day", supplier="connected")
    write_network(valued(network), output / "network")
    pd.DataFrame(upgrades(network)).to_csv(output / "upgrades.csv", index=False)
    say(f"Wrote network/ and upgrades.csv in {output}")
    return 0


if __name__ == "__main__":
    run_command(main, __doc__, takes_settings=False)
