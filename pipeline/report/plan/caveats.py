"""What a reader must be told before acting on a plan."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pipeline.core.messages import some
from pipeline.evaluation.evaluate import price, undamaged_service
from pipeline.model.clock import NEVER, Clock, Ends
from pipeline.scenarios.outage import finished
from pipeline.scenarios.scenario import Scenario
from pipeline.scheduling.schedule import Schedule


def _lasting_outage(scenario: Scenario, plan: Ends) -> Iterator[str]:
    if not (plan == NEVER).any():
        return
    at_once = replace(scenario.during(scenario.horizon), fixed_horizon=0)
    served = price(
        at_once, Schedule.assumed(finished(plan != NEVER)), one_payer=True
    ).demand_served[0]
    lost = undamaged_service(at_once.network) - served
    for layer, share in zip(scenario.network.layers, lost, strict=True):
        if share > 1e-9:
            advice = "" if scenario.has_constraints else " repair=all repairs everything."
            yield (
                f"What is left out leaves {100 * share:.3g}% of {layer}'s demand unserved for "
                f"good.{advice}"
            )


def _cut_off_suppliers(scenario: Scenario, plan: Ends) -> Iterator[str]:
    network = scenario.network
    if network.supplier != "whole" or not scenario.needs:
        return
    really = scenario.on(replace(network, supplier="connected")).ready(plan)
    counted = scenario.ready(plan)
    needy = np.unique(scenario.dependency_graph.needy)
    early = needy[counted[needy] < np.minimum(really[needy], scenario.horizon + 1)].tolist()

    def until(node: int) -> str:
        when = (
            "for good"
            if really[node] == NEVER
            else f"{'for' if network.step else 'until'} {Clock(network.step).said(really[node])}"
        )
        return f"{network.nodes[node].title} ({when})"

    if early:
        yield (
            "This plan relies on suppliers that are whole but cut off from every source, to run "
            f"{some([until(node) for node in early])}. network.supplier=connected plans for that."
        )


def caveats(scenario: Scenario, plan: Ends) -> list[str]:
    return [*_lasting_outage(scenario, plan), *_cut_off_suppliers(scenario, plan)]
