"""A scenario's outcomes as rows of the five result tables."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from pipeline.methods.base import Outcome
from pipeline.model.evaluate import PARTS
from pipeline.model.scenario import Scenario
from pipeline.networks.template import PLACE, place

TEXT, REAL, WHOLE, FLAG = pa.string(), pa.float64(), pa.int64(), pa.bool_()
_KEY = {"magnitude": REAL, "scenario": WHOLE}
_ARM = _KEY | {"method": TEXT, "ordering": TEXT}
_PLACE = dict.fromkeys(PLACE, TEXT)
_PER_STEP = ("cost", *PARTS, "demand_served", "regret", "regret_bound", "received", "owed")
# Fixed, because a dataset takes the schema of whichever file it reads first.
SCHEMAS = {
    "steps": pa.schema(_ARM | {"step": WHOLE, "layer": TEXT} | dict.fromkeys(_PER_STEP, REAL)),
    "repairs": pa.schema(_ARM | {"step": WHOLE} | _PLACE),
    "damage": pa.schema(_KEY | _PLACE),
    "rounds": pa.schema(
        _KEY | {"method": TEXT, "round": WHOLE, "layer": TEXT, "cost": REAL, "changed": FLAG}
    ),
    "outcomes": pa.schema(
        _KEY
        | {"label": TEXT, "method": TEXT, "ordering": TEXT, "horizon": WHOLE, "cost": REAL}
        | {"lower_bound": REAL, "status": TEXT, "solver": TEXT, "seconds": REAL}
        | {"converged": FLAG, "rounds": WHOLE, "cycle_length": WHOLE}
    ),
}


def to_tables(solved: Iterable[tuple[Scenario, Sequence[Outcome]]]) -> dict[str, pa.Table]:
    columns: dict[str, dict[str, list[Any]]] = {table: defaultdict(list) for table in SCHEMAS}

    def add(table: str, count: int, **values: Any) -> None:
        for name in SCHEMAS[table].names:
            value = values.get(name)
            if isinstance(value, np.ndarray):
                value = value.ravel().tolist()
            columns[table][name] += value if isinstance(value, list) else [value] * count

    for scenario, outcomes in solved:
        key = {"magnitude": scenario.magnitude, "scenario": scenario.number}
        layers, steps = list(scenario.network.layers), np.arange(scenario.horizon + 1)
        places = [place(scenario.network.components[c]) for c in scenario.damaged]
        add("damage", len(places), **key, **{c: [p[c] for p in places] for c in PLACE})
        for outcome in outcomes:
            arm = {**key, "method": outcome.method, "ordering": outcome.ordering}
            costs, history = outcome.costs, outcome.history
            add(
                "outcomes",
                1,
                **arm,
                label=scenario.label,
                horizon=scenario.horizon,
                cost=costs.total,
                lower_bound=outcome.bound,
                status=outcome.status,
                solver=outcome.solver,
                seconds=outcome.seconds,
                converged=outcome.converged,
                rounds=len(history) - 1 if history else None,
                cycle_length=outcome.cycle,
            )
            add(
                "steps",
                costs.demand_served.size,
                **arm,
                step=steps.repeat(len(layers)),
                layer=layers * len(steps),
                cost=costs.steps,
                demand_served=costs.demand_served,
                **{part: costs.parts[:, :, i] for i, part in enumerate(PARTS)},
                **outcome.by_step,
            )
            order = np.argsort(outcome.plan, kind="stable")
            made = order[outcome.plan[order] <= scenario.horizon]
            where = {c: [places[item][c] for item in made] for c in PLACE}
            add("repairs", len(made), **arm, step=outcome.plan[made], **where)
            for number, played in enumerate(history):
                players = {"cost": played.costs.layers, "changed": list(played.changed)}
                add("rounds", len(layers), **arm, round=number, layer=layers, **players)
    return {
        table: pa.table({name: columns[table][name] for name in schema.names}, schema)
        for table, schema in SCHEMAS.items()
    }
