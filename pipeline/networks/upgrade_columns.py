"""The columns of the table of upgrades.

After a change, run `python scripts/document_columns.py`, which writes docs/columns.md.
"""

from __future__ import annotations

from pipeline.model.upgrade import Effect
from pipeline.networks.schemas import NAMING
from pipeline.tabular.schema import CellType, Column, TableSchema

MOST_UPGRADE_ROWS = 100_000
EFFECT_COLUMNS = ("failure_factor", "class", "withstands", "backup")

UPGRADES = TableSchema(
    "upgrades",
    "The candidates for [strengthening](strengthening.md). Each row names a component, and gives "
    "at least one effect on it. Rows with one name are one upgrade.",
    (
        Column("upgrade", CellType.ID, "The upgrade's name.", required=True),
        *NAMING,
        Column(
            "cost",
            CellType.NUMBER,
            "The cost of the whole upgrade, which is paid once. Give it in one of the upgrade's "
            "rows, or the same in all.",
            required=True,
        ),
        Column(
            "group",
            CellType.ID,
            "Of the upgrades in one group, at most one is chosen.",
            default="no group",
        ),
        Column(
            "failure_factor",
            CellType.NUMBER,
            "It multiplies the probability of each damage state, or a pipe's rate of repairs. "
            "With 0, the component never fails.",
            range=(0, 1),
            attribute="failure_factor",
        ),
        Column(
            "class",
            CellType.TEXT,
            "The [class](hazard.md) whose fragility curves the component takes.",
            default="its own",
            attribute="category",
        ),
        Column(
            "withstands",
            CellType.NUMBER,
            "The component is undamaged where the intensity is no greater. That is the PGA in g "
            "for sampled shaking, and the column `intensity` for given damage.",
            default="nothing",
            attribute="withstands",
        ),
        Column(
            "backup",
            CellType.ID,
            "A layer in which the node no longer needs its suppliers, such as `power` for a pump "
            "that gets a generator.",
        ),
    ),
    record=Effect,
    most_rows=MOST_UPGRADE_ROWS,
    one_of=("node", "link", "source"),
)
