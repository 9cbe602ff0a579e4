"""Pressure-driven hydraulics, for a layer that comes from an EPANET file.

Only pressure limits the flow: EPANET knows no capacities, and a reservoir gives whatever is drawn.
To meet the main condition of `PhysicsKind`, `prepare` takes those limits out of the network too.
"""

from __future__ import annotations

from dataclasses import replace
from math import inf
from typing import Any

from pipeline.core.errors import InputError
from pipeline.core.messages import some, warn
from pipeline.core.mistakes import Mistakes
from pipeline.evaluation.physics.base import OR_PLAIN, PhysicsKind
from pipeline.evaluation.physics.hydraulics import Hydraulics
from pipeline.model.components import Link, Node
from pipeline.model.network import Network
from pipeline.model.pipework import Pipework

# Raise this whenever a correction changes what hydraulics serves, so that no run mixes the two.
RULES_VERSION = 2


def _with_two_way_open_valves(network: Network, pipework: Pipework) -> Network:
    """Earlier releases exported every PRV and PSV as one-way, even one that is fixed open."""
    fixed_open = {name for name, piped in pipework.links.items() if piped.is_fixed_open}

    def is_outdated(link: Link) -> bool:
        return link.layer == pipework.layer and link.one_way and link.id in fixed_open

    if not (outdated := [link.id for link in network.links if is_outdated(link)]):
        return network
    warn(
        f"Under hydraulics, a valve that {pipework.layer}'s EPANET file fixes open is two-way, so "
        f"one_way=yes is not used for {some(outdated)}. Write no there, to silence this note."
    )
    links = (replace(link, one_way=False) if is_outdated(link) else link for link in network.links)
    return replace(network, links=tuple(links))


def _refuse_what_epanet_lacks(network: Network, pipework: Pipework) -> None:
    """Tables may change values, but not the pipework."""
    layer, mistakes = pipework.layer, Mistakes()
    if not pipework.file:
        raise InputError(
            f"{network.name}, layers, column physics: {layer} follows hydraulics, which needs its "
            f"EPANET file. Put {layer}.inp in the same folder; {OR_PLAIN}."
        )

    def fault(name: str, what: str) -> None:
        mistakes.add(
            f"{network.name}, {layer} {name}: {what}, so it can have no hydraulics. "
            f"Make that change in the .inp file; {OR_PLAIN}."
        )

    for node in (node for node in network.nodes if node.layer == layer):
        if node.id not in pipework.nodes:
            fault(str(node), "EPANET's file has no such node")
        elif any(node.supplies) and node.id in pipework.passive:
            fault(str(node), "a table gives this tank or pump a supply or demand")
    for link in (link for link in network.links if link.layer == layer):
        if (piped := pipework.links.get(link.id)) is None:
            fault(f"link {link.id}", "EPANET's file has no such link")
        elif piped[1:4] != (link.source, link.target, link.one_way):
            fault(f"link {link.id}", "its ends or its direction differ from EPANET's file")
    mistakes.stop_if_any()


def _without_limits(network: Network, layer: str, heads: frozenset[str]) -> Network:
    """Remove the capacities, and let each of the `heads` supply all of the demand."""
    index = network.layers.index(layer)
    total = max(network.during(step).demand[index].item() for step in network.periods)

    def is_short(node: Node) -> bool:
        return node.layer == layer and node.id in heads and min(node.supplies) < total * (1 - 1e-9)

    def is_narrow(link: Link) -> bool:
        return link.layer == layer and min(link.values("capacity")) < inf

    if short := [node.id for node in network.nodes if is_short(node)]:
        warn(
            f"Under hydraulics, {layer}'s {some(short)} can give all the demand, whatever `supply`."
        )
    if any(map(is_narrow, network.links)):
        warn(f"Under hydraulics, pressure limits the flow in {layer}, and no capacity is used.")
    return replace(
        network,
        nodes=tuple(n.fixed("supply", total) if is_short(n) else n for n in network.nodes),
        links=tuple(k.fixed("capacity", inf) if is_narrow(k) else k for k in network.links),
    )


class HydraulicsKind(PhysicsKind):
    name = "hydraulics"
    omits = "daily patterns, controls, and the water stored in tanks"
    models_leaks = True
    shows_low_pressure = True

    def qualifying_layers(self, network: Network) -> list[str]:
        return [pipework.layer for pipework in network.pipework]

    def prepare(self, network: Network, layer: str) -> Network:
        pipework = next(each for each in network.pipework if each.layer == layer)
        network = _with_two_way_open_valves(network, pipework)
        _refuse_what_epanet_lacks(network, pipework)
        return _without_limits(network, layer, pipework.heads)

    def solver(self, network: Network, layer: int) -> Hydraulics:
        return Hydraulics(network, layer)

    def rough_solver(self, network: Network, layer: int) -> Hydraulics:
        return Hydraulics(network, layer, is_rough=True)

    def milp_obstacle(self, network: Network, layer: str) -> str:
        return f"{layer} follows hydraulics, which is not linear"

    def describe(self, network: Network) -> str:
        return f"{self.name}, with full service at {network.pressure:g} m"

    def run_identity(self) -> dict[str, Any]:
        return {"hydraulics rules": RULES_VERSION}


HYDRAULICS = HydraulicsKind()
