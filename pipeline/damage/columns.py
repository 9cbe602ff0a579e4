"""The columns of a damage table.

After a change, run `python scripts/document_columns.py`, which writes docs/columns.md.
"""

from __future__ import annotations

from dataclasses import replace

from pipeline.model.repair import Repair
from pipeline.networks.schemas import DURATION, MAGNITUDE, NAMING, NEEDS
from pipeline.tabular.schema import CellType, Column, TableSchema
from pipeline.tabular.table import Row

DAMAGE = TableSchema(
    "damage",
    "Each row names a component, and counts as damaged unless one of its columns says otherwise. "
    "A row with only a scenario's name is a scenario without damage. Any column that is not "
    "listed here is copied into the work orders.",
    (
        Column(
            "scenario",
            CellType.ID,
            "The scenario's name. Names that are all whole numbers become the scenario numbers, "
            "and others are numbered in sorted order.",
            spellings=("sample", "event", "realization", "realisation"),
            default="one scenario",
        ),
        Column(
            "label",
            CellType.TEXT,
            "It names scenarios only if a component appears under several labels.",
        ),
        MAGNITUDE,
        *NAMING,
        Column("id", CellType.ID, "A node's id, or a link's if no node has it."),
        Column("guid", CellType.TEXT, "The component's `guid`, in place of its layer and id."),
        Column(
            "repair_cost",
            CellType.NUMBER,
            "The cost of this repair. It holds throughout, whatever the table [changes](#changes) "
            "says.",
            default="the network's",
        ),
        Column(
            "leak_area",
            CellType.NUMBER,
            "The area through which a pipe leaks while it stays in service. Leave it empty for a "
            "break, as 0 is refused. Without hydraulics, a leak is light damage. Several leaks in "
            "one pipe add up.",
            unit="cm²",
            range=(0, 1e6),
        ),
        Column(
            "intensity",
            CellType.NUMBER,
            "The hazard's intensity at the component, in any unit, such as a depth of flooding. "
            "Only an [upgrade](#upgrades) with `withstands` uses it. It is copied into the work "
            "orders too.",
        ),
        replace(DURATION, default="the network's"),
        Column(
            "days",
            CellType.DURATION,
            "The duration in days, for a row without `duration`.",
            spellings=("repair_days",),
            unit="days",
        ),
        Column(
            "time_left",
            CellType.DURATION,
            "The time left of a repair that is under way, which it implies if there is no "
            "`status`.",
            spellings=("remaining", "time_remaining", "steps_left"),
            unit="that of `duration`",
        ),
        Column(
            "days_left",
            CellType.DURATION,
            "The time left in days, for a row without `time_left`.",
            spellings=("days_remaining",),
            unit="days",
        ),
        replace(NEEDS, default="the network's"),
        Column(
            "crew",
            CellType.ID,
            "The crew that has the repair under way. For a repair that has not begun, it is the "
            "only crew that may take it.",
        ),
        Column(
            "damaged",
            CellType.FLAG,
            "Whether the component is damaged.",
            spellings=("failed", "broken", "is_damaged", "destroyed", "out_of_service"),
        ),
        Column(
            "whole",
            CellType.FLAG,
            "The opposite of `damaged`.",
            spellings=("intact", "undamaged", "functional", "operational", "working", "in_service"),
        ),
        Column(
            "done",
            CellType.FLAG,
            "Whether the repair is finished.",
            spellings=(
                "repaired",
                "completed",
                "finished",
                "fixed",
                "is_done",
                "is_complete",
                "complete",
            ),
        ),
        Column(
            "status",
            CellType.TEXT,
            "`damaged`, `assigned` and `not started` await repair, `done` is whole, and `under "
            "way` keeps its crew. `complete` is done, but among damage states it is destroyed.",
            spellings=("condition", "state"),
        ),
        Column(
            "progress",
            CellType.TEXT,
            "Yes or no, a word such as `done`, or a share. A share between 0 and 100% is under "
            "way.",
            by_pattern=True,
        ),
        Column(
            "damage_state",
            CellType.TEXT,
            "A Hazus damage state, by its name or as `DS_0` to `DS_4`. It stops the component "
            "from `hazard.fails_at` on. Lighter damage is repaired only under `repair=all`.",
            spellings=("ds", "damage", "damage_level", "sample_damage_states"),
        ),
        Column(
            "failure",
            CellType.TEXT,
            "IN-CORE's samples, separated by commas, in which 0 is failed.",
        ),
    ),
    record=Repair,
    one_of=("node", "link", "source", "id", "guid"),
    unused_are="ignored, but for a copy in any work orders",
)


def naming(row: Row) -> tuple[str, ...]:
    """The cells that say which component a row is about."""
    return tuple(map(row.id, ("layer", "node", "link", "source", "target", "id", "guid")))
