"""A user's own repair plan, checked against the damage and the crews."""

from __future__ import annotations

from collections import Counter

from pipeline.model.scenario import NEVER, Plan, Scenario
from pipeline.networks.lookup import COMPONENT_COLUMNS, Lookup
from pipeline.tabular.problems import Problems
from pipeline.tabular.sheets import Dialect, Sheet
from pipeline.tabular.table import Columns, Table

PLAN = Columns(("step", "layer"), COMPONENT_COLUMNS, ("step",))


def read_plan(sheet: Sheet, scenario: Scenario, pooled: bool) -> Plan:
    network, problems = scenario.network, Problems()
    lookup, plan = Lookup.of(network), scenario.no_repairs()
    item_of = {component: item for item, component in enumerate(scenario.damaged)}
    busy: Counter[tuple[float, int]] = Counter()
    for row in Table(sheet, PLAN, Dialect(), problems):
        step, named = row.value("step", -NEVER, NEVER) or 0, lookup.components(row)
        items = [item_of[component] for component in named if component in item_of]
        if step != int(step) or not 1 <= step <= scenario.horizon:
            row.fault("step", f"give a step from 1 to {scenario.horizon}, or a longer horizon.")
            continue
        if named and not items:
            row.fault("layer", f"{network.components[named[0]]} is not damaged. Remove the row.")
        for item in items:
            layer = scenario.layer_of[item]
            crews = sum(network.crews) if pooled else network.crews[layer]
            busy[step, -1 if pooled else layer] += 1
            if plan[item] != NEVER:
                row.fault("step", f"this is already repaired in step {plan[item]}. Remove one row.")
            elif busy[step, -1 if pooled else layer] > crews:
                row.fault(
                    "step", f"step {step:g} has more repairs than its {crews} crews. Move one."
                )
            plan[item] = step
    problems.stop_if_any()
    return plan
