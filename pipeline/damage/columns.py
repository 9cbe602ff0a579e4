"""The columns of a damage table."""

from __future__ import annotations

from pipeline.damage import conditions
from pipeline.networks.lookup import COMPONENT_COLUMNS
from pipeline.tabular.columns import Columns
from pipeline.tabular.table import Row

DAMAGE = Columns(
    required=(),
    one_of=("node", "link", "source", "id", "guid"),
    text=(
        *("scenario sample event realization realisation", "label"),
        *(*COMPONENT_COLUMNS, "id", "guid", "crew", *conditions.COLUMNS),
    ),
    numbers=(
        *("magnitude mw", "repair_cost", "leak_area"),
        *("duration repair_time repair_duration", "days repair_days"),
        *("time_left remaining time_remaining steps_left", "days_left days_remaining"),
    ),
    unused_are="ignored, but for a copy in any work orders",
)


def naming(row: Row) -> tuple[str, ...]:
    """The cells that say which component a row is about."""
    return tuple(map(row.id, ("layer", "node", "link", "source", "target", "id", "guid")))
