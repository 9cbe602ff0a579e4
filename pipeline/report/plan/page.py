"""plan.html: the data that its script draws, and the page around it."""

from __future__ import annotations

from importlib.resources import files
from typing import Any

import numpy as np

from pipeline.methods.base import Outcome
from pipeline.model.delivery import Delivery
from pipeline.model.physics.words import model_lines
from pipeline.model.scenario import NEVER, Scenario
from pipeline.report import style
from pipeline.report.html import render_page
from pipeline.report.layout import side_by_side
from pipeline.report.plan import briefing
from pipeline.report.plan.briefing import Plans
from pipeline.report.plan.schedule import describe, schedule
from pipeline.report.plots import layer_ink
from pipeline.store.manifest import outline_of

MOST_SERVED = 300  # consumers that are marked for one repair


def _plan(scenario: Scenario, outcome: Outcome, title: str) -> dict[str, Any]:
    service, repairs = Delivery(scenario, outcome.plan), []
    table = schedule(scenario, outcome)
    for row in table.itertuples():
        effect = service.effect(row.Index)
        repairs.append(
            {"item": row.Index, "crew": row.crew, "start": row.start, "end": row.step}
            | {"underWay": row.under_way, "waits": service.waits_for(row.Index), "at": effect.step}
            | {"amounts": effect.amounts.tolist(), "consumers": len(effect.nodes)}
            | {"serves": effect.nodes[:MOST_SERVED].tolist()}
        )
    served = outcome.costs.demand_served
    changes = np.unique(
        [0, *np.flatnonzero(np.diff(served, axis=0).any(axis=1)) + 1, scenario.horizon]
    )
    late = np.flatnonzero(service.ready > 0)
    return {
        "title": title,
        "repairs": repairs,
        "ready": dict(zip(late.tolist(), service.ready[late].tolist(), strict=True)),
        "unserved": service.unserved_spans(),
        "steps": changes.tolist(),
        "served": served[changes].T.round(5).tolist(),
        "returns": list(briefing.service_returns(scenario, outcome)),
    }


def _data(plans: Plans) -> dict[str, Any]:
    scenario, network = plans.scenario, plans.scenario.network
    points, located = side_by_side(outline_of(network), list(network.layers))
    points = (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1)
    central = [outcome for outcome in (plans.chosen, plans.other) if outcome]
    titles = [f"Central plan, {plans.crews(outcome)}" for outcome in central]
    titles += [f"Going it alone: {style.title(outcome.method)}" for outcome in plans.alone]
    return {
        "layers": network.layers,
        "inks": [layer_ink(layer) for layer in scenario.players],
        "demand": network.demand.tolist(),
        "days": network.step and network.step.days,
        "horizon": scenario.horizon,
        "never": NEVER,
        "located": located,
        "x": points[:, 0].round(5).tolist(),
        "y": points[:, 1].round(5).tolist(),
        "ids": [node.id for node in network.nodes],
        "layerOf": network.layer_of.tolist(),
        "ends": network.ends.tolist(),
        "damaged": scenario.components.tolist(),
        "names": [describe(network.components[component]) for component in scenario.damaged],
        "plans": [
            _plan(scenario, *pair) for pair in zip([*central, *plans.alone], titles, strict=True)
        ],
    }


def plan_page(plans: Plans, hazard: str) -> bytes:
    return render_page(
        "plan.html.j2",
        heading=plans.heading,
        damaged=len(plans.scenario.damaged),
        verdict=[*briefing.verdict(plans), *briefing.left_out(plans), *plans.caveats],
        alone=list(briefing.going_alone(plans)),
        notes=[plans.scenario.network.credit, hazard, *model_lines(plans.scenario.network)],
        data=_data(plans),
        plotly=files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8"),
    )
