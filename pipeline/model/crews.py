"""Which crew makes which repair of a plan."""

from __future__ import annotations

from itertools import groupby

from pipeline.model.network import Network
from pipeline.model.scenario import NEVER, Crew, Plan, Scenario


def crew_name(network: Network, crew: Crew) -> str:
    return f"{network.layers[crew.layer]} crew {crew.number}"


def assign_crews(scenario: Scenario, plan: Plan, *, pooled: bool) -> dict[int, Crew]:
    """By item, in order of start. Crews work at home where they can, and else are lent.

    Unless `pooled`, a plan that needs more crews than a layer has gets them, numbered on.
    """
    starts, ends = scenario.starts(plan).tolist(), plan.tolist()
    layer_of = scenario.layer_of.tolist()
    assigned = dict(scenario.under_way)
    until = [[0] * count for count in scenario.network.crews]
    for item, crew in assigned.items():
        until[crew.layer][crew.number - 1] = ends[item]

    def give(item: int, layer: int) -> bool:
        for place, last in enumerate(until[layer]):
            if last < starts[item]:
                until[layer][place], assigned[item] = ends[item], Crew(layer, place + 1)
                return True
        return False

    begun = [i for i, start in enumerate(starts) if start != NEVER and i not in assigned]
    for _, together in groupby(sorted(begun, key=starts.__getitem__), starts.__getitem__):
        for item in [item for item in together if not give(item, layer_of[item])]:
            if not (pooled and any(give(item, layer) for layer in scenario.players)):
                until[layer_of[item]].append(0)
                give(item, layer_of[item])
    return dict(sorted(assigned.items(), key=lambda pair: (starts[pair[0]], pair[1])))
