"""The dates that a plan gives: as planned or simulated, and how sure each of them is."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.core.deadline import Deadline
from pipeline.evaluation.estimates import Estimates, estimate, spreads_of
from pipeline.evaluation.impact import LEVELS
from pipeline.evaluation.simulation import Simulation, simulate
from pipeline.model.clock import NEVER
from pipeline.model.spread import Uniform
from pipeline.report.plan.plans import Option
from pipeline.report.plan.schedule import date_text

HOW_TO_GIVE_RANGES = (
    "These dates hold if every repair takes exactly its duration. To see how sure they are, give "
    "durations as ranges, such as 2-4 days, or set uncertainty=0.3."
)


class Milestone(NamedTuple):
    """When a layer, or a critical site of it, is back. Times are in steps, or NEVER.

    Attributes:
        layer: Its number.
        node: The critical site, or None for the whole layer.
        level: The share of normal service.
        planned: If every repair takes its planned duration.
        quantiles: The times that 10%, 50% and 90% of the draws meet; () without draws.
    """

    layer: int
    node: int | None
    level: float
    planned: float
    quantiles: tuple[float, ...]


@dataclass(frozen=True)
class Outlook:
    """What is known of a plan's dates.

    Attributes:
        option: The plan.
        simulations: By layer, of those that were simulated over time.
        unsimulated: By layer, why one that needs a simulation has none.
        is_uncertain: Whether some duration is.
        estimates: None if no duration is uncertain, or if there was no time for draws.
    """

    option: Option
    simulations: dict[int, Simulation] = field(default_factory=dict)
    unsimulated: dict[int, str] = field(default_factory=dict)
    is_uncertain: bool = False
    estimates: Estimates | None = None

    def _milestone(
        self, layer: int, node: int | None, level: float, steady: int, drawn: np.ndarray
    ) -> Milestone:
        """Draws are evaluated in steady states, and are put off by the simulation's own delay.

        Where tanks bring the simulated date forward, only the draws that are no slower than the
        plan count on that. The tanks may not last through longer repairs.
        """
        planned, step = float(steady), self.option.scenario.network.step
        if (simulation := self.simulations.get(layer)) and step:
            hour = simulation.back_to(level) if node is None else simulation.site_returns[node]
            planned = NEVER if hour == NEVER else hour / step.hours
        if planned == NEVER and steady < NEVER:
            drawn = np.full(len(drawn), NEVER)  # Only the simulation shows that it never returns.
        later = np.minimum(drawn + max(planned - steady, 0), NEVER)
        quantiles = np.where(drawn <= steady, np.minimum(later, planned), later)
        return Milestone(layer, node, level, planned, tuple(quantiles.tolist()))

    def of_layer(self, layer: int) -> Iterator[Milestone]:
        for place, level in enumerate(LEVELS):
            drawn = self.estimates.layers[:, place, layer] if self.estimates else np.zeros(0)
            steady = self.option.impact.back_to(level)[layer]
            yield self._milestone(layer, None, level, steady, drawn)

    def of_sites(self) -> list[Milestone]:
        """In the order in which they return."""
        layer_of, found = self.option.scenario.network.layer_of.tolist(), []
        for site in self.option.impact.sites:
            drawn = self.estimates.sites[site.node] if self.estimates else np.zeros(0)
            found.append(self._milestone(layer_of[site.node], site.node, 1.0, site.returns, drawn))
        return sorted(found, key=lambda milestone: milestone.planned)

    def notes(self) -> Iterator[str]:
        """What the dates rest on."""
        layers, estimates = self.option.scenario.network.layers, self.estimates
        if simulated := " and ".join(layers[k] for k in self.simulations):
            yield (
                f"The dates and the outage of {simulated} are simulated in EPANET over time, with "
                "tanks, patterns and controls. Costs, alternatives and customers out rest on "
                "steady states."
            )
        for layer, reason in self.unsimulated.items():
            yield (
                f"The figures of {layers[layer]} are from steady states, and its dates may be too "
                f"early. It is not simulated over time, because {reason}."
            )
        if estimates is None:
            if self.is_uncertain:
                yield "No time was left to draw durations."
            elif self.option.schedule.is_made.any():
                yield HOW_TO_GIVE_RANGES
            return
        yield (
            f"The durations were drawn {estimates.draws:,} times, and half of the draws meet the "
            "likely date. Each crew keeps its list, and no new damage is found."
        )
        if any(isinstance(spread, Uniform) for spread in self.option.scenario.spreads.values()):
            yield "A range is planned at its upper end, so the draws are often sooner than planned."
        if simulated:
            yield "The draws use steady states, plus any delay that the simulation shows."
        if estimates.unfinished:
            yield (
                f"In {estimates.unfinished:.1%} of the draws, a crew has to leave before its list "
                "is done. That work counts as never done."
            )
        if estimates.unsolved:
            yield (
                f"In {estimates.unsolved:.1%} of the draws, EPANET did not converge in some step, "
                "which counts as without water."
            )


def outlook_of(
    option: Option, uncertainty: float | None, deadline: Deadline, *, simulates: bool
) -> Outlook:
    scenario, schedule = option.scenario, option.schedule
    simulations, unsimulated = simulate(scenario, schedule.end, deadline) if simulates else ({}, {})
    if not (spreads := spreads_of(scenario, uncertainty)):
        return Outlook(option, simulations, unsimulated)
    estimates = estimate(scenario, schedule, spreads, pooled=option.is_pooled, deadline=deadline)
    return Outlook(option, simulations, unsimulated, True, estimates)


def estimates_table(outlook: Outlook) -> pd.DataFrame | None:
    """None without draws. A date that is never reached is empty."""
    if outlook.estimates is None:
        return None
    scenario, network = outlook.option.scenario, outlook.option.scenario.network
    of_layers = (milestone for layer in scenario.players for milestone in outlook.of_layer(layer))
    rows = []
    for layer, node, level, planned, quantiles in (*of_layers, *outlook.of_sites()):
        steps = dict(zip(("day", "p10", "p50", "p90"), (planned, *quantiles), strict=True))
        steps = {name: step for name, step in steps.items() if step != NEVER}
        rows.append(
            {
                "layer": network.layers[layer],
                "node": None if node is None else network.nodes[node].id,
            }
            | {"level": level, "unit": "days" if network.step else "steps"}
            | {
                name: step * (network.step.days if network.step else 1)
                for name, step in steps.items()
            }
            | {f"{name}_time": date_text(network, step) for name, step in steps.items()}
            | {"simulated": layer in outlook.simulations}
        )
    columns = ["layer", "node", "level", "day", "p10", "p50", "p90", "unit", "simulated"]
    return pd.DataFrame(
        rows, columns=columns + (["day_time", "p50_time", "p90_time"] if network.start else [])
    )


def simulation_table(outlook: Outlook) -> pd.DataFrame | None:
    """A row for each hour of each simulated layer, under the time at which the hour begins."""
    network, frames = outlook.option.scenario.network, []
    for layer, simulation in outlook.simulations.items():
        hours = np.arange(len(simulation.served))
        frame = pd.DataFrame({"layer": network.layers[layer], "day": hours / 24})
        if network.step and network.start:
            frame["time"] = [date_text(network, hour / network.step.hours) for hour in hours]
        frames.append(
            frame.assign(demand_served=simulation.served, undelivered_m3=simulation.undelivered)
        )
    return pd.concat(frames) if frames else None
