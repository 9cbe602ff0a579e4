"""plan.html: the data that its script draws, and the page around it."""

from __future__ import annotations

from collections.abc import Iterator
from importlib.resources import files
from typing import Any

import numpy as np

from pipeline.evaluation.physics.registry import followed_kinds
from pipeline.evaluation.physics.words import model_lines
from pipeline.evaluation.value_words import value_lines
from pipeline.networks.critical import RULE
from pipeline.report.html import render_page
from pipeline.report.layout import side_by_side
from pipeline.report.plan import briefing
from pipeline.report.plan.changes import crew_changes
from pipeline.report.plan.comparison import comparison, verdict
from pipeline.report.plan.orders import Orders
from pipeline.report.plan.outlook import Outlook
from pipeline.report.plan.plans import Option, Plans
from pipeline.report.plan.service import date_titles, layer_rows, service_notes, site_rows
from pipeline.report.plan.waits import resource_use
from pipeline.report.plots import layer_inks
from pipeline.store.manifest import outline_of

MOST_SERVED = 300  # consumers that are marked for one repair


def _repairs(option: Option) -> Iterator[dict[str, Any]]:
    delivery = option.impact.delivery
    for row in option.repairs.itertuples():
        effect = delivery.effect(row.Index)
        yield (
            {"item": row.Index, "crew": row.crew, "start": row.start, "end": row.step}
            | {"period": briefing.period(option.scenario.network, row), "underWay": row.under_way}
            | {"waits": delivery.waits_for(row.Index), "idle": option.waits.get(row.Index)}
            | {"pauses": option.pauses[row.Index]}
            | {"at": effect.step, "amounts": effect.amounts.tolist()}
            | {"consumers": len(effect.nodes), "serves": effect.nodes[:MOST_SERVED].tolist()}
        )


def _plan(option: Option) -> dict[str, Any]:
    impact, delivery = option.impact, option.impact.delivery
    late = np.flatnonzero(delivery.live > 0)
    uses = resource_use(option.scenario, option.schedule, option.is_pooled)
    return {
        "title": option.title,
        "repairs": list(_repairs(option)),
        "live": dict(zip(late.tolist(), delivery.live[late].tolist(), strict=True)),
        "unserved": delivery.unserved_spans(),
        "full": delivery.full_spans(),
        "steps": delivery.steps,
        "served": impact.served[delivery.steps].T.round(5).tolist(),
        "customers": impact.customers_out.T.round().tolist(),
        "resources": [use._asdict() for use in uses],
    }


def _outlook(outlook: Outlook) -> dict[str, Any]:
    """What the chart of service adds for the chosen plan. Shares are of demand, as in the chart."""
    estimates, normal = outlook.estimates, outlook.option.impact.normal
    simulated = [
        {
            "layer": k,
            "served": (simulation.served.clip(max=1) * normal.served[0, k]).round(4).tolist(),
        }
        for k, simulation in outlook.simulations.items()
    ]
    if estimates is None:
        return {"simulated": simulated, "band": None}
    low, _, high = estimates.band.transpose(0, 2, 1).round(4).tolist()
    return {
        "simulated": simulated,
        "band": {"steps": estimates.steps.tolist(), "low": low, "high": high},
    }


def _data(plans: Plans) -> dict[str, Any]:
    scenario, network, normal = plans.scenario, plans.scenario.network, plans.normal
    points, located = side_by_side(outline_of(network), list(network.layers))
    points = (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1)
    physics = followed_kinds(network)
    return {
        "layers": network.layers,
        "inks": list(map(layer_inks(network.layers).get, network.layers)),
        "demand": network.demand.tolist(),
        "units": [network.unit_of(layer) or "" for layer in network.layers],
        "hasPressure": [k in physics and physics[k].shows_low_pressure for k in network.layers],
        "hasLimits": any(kind.shows_line_limits for kind in physics.values()),
        "hasCustomers": (normal.by_layer(normal.customers) > 0).tolist(),
        "days": network.step and network.step.days,
        "start": start.isoformat() if (start := network.clock.local_start) else None,
        "horizon": scenario.horizon,
        "located": located,
        "x": points[:, 0].round(5).tolist(),
        "y": points[:, 1].round(5).tolist(),
        "ids": [node.id for node in network.nodes],
        "nodes": [node.title for node in network.nodes],
        "critical": normal.sites,
        "layerOf": network.layer_of.tolist(),
        "ends": network.ends.tolist(),
        "damaged": scenario.components.tolist(),
        "stops": scenario.stops.tolist(),
        "names": [network.components[component].title for component in scenario.damaged],
        "labels": [network.components[component].id for component in scenario.damaged],
        "plans": [_plan(option) for option in (plans.chosen, *plans.others)],
    }


def plan_page(plans: Plans, outlook: Outlook, hazard: str) -> bytes:
    network = plans.scenario.network
    return render_page(
        "plan.html.j2",
        heading=plans.heading,
        service=list(layer_rows(outlook).values()),
        date_titles=date_titles(outlook),
        basis=list(service_notes(outlook)),
        warnings=[*briefing.left_out(plans), *plans.caveats],
        sites=list(site_rows(plans, outlook)),
        rule=RULE,
        changes=crew_changes(plans),
        comparison=comparison(plans),
        verdict=[*verdict(plans), *value_lines(network)],
        resources=list(briefing.resource_lines(plans)),
        orders=Orders(plans),
        notes=[network.credit, hazard, *model_lines(network)],
        data=_data(plans) | _outlook(outlook),
        plotly=files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8"),
    )
