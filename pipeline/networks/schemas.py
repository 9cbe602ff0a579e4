"""The columns of our own network tables. Each is declared here, and nowhere else.

The readers in tables/ and export.py follow these declarations. After a change, run
`python scripts/document_columns.py`, which writes docs/columns.md from them.
"""

from __future__ import annotations

import math
from dataclasses import replace

from pipeline.evaluation.physics.kinds.hydraulics import HYDRAULICS
from pipeline.model.components import Dependency, Link, Node
from pipeline.model.crews import Allotment, Team
from pipeline.scenarios.scenario import MAGNITUDES
from pipeline.tabular.schema import CellType, Column, Export, TableSchema
from pipeline.tabular.table import LARGEST

MAX_COMPONENTS = 100_000  # The most nodes and links that a network may have together.
MOST_CREWS = 1000  # The most crews that one layer may have.
SIGNED = (-LARGEST, LARGEST)  # The range of a number that may be negative.
NEEDS_PREFIX = "needs "  # A resource's name follows it in a column's title.
DURATION_IN_DAYS = "duration (days)"  # The title that an export uses if steps have a length.

# Columns that several tables share

LAYER = Column("layer", CellType.ID, "The component's layer.", spellings=("network",))
NODE_ID = Column("node", CellType.ID, "A node's id.", spellings=("node_id",))
SOURCE = Column(
    "source",
    CellType.ID,
    "The node at one end of a link. With `target`, in either order, it names every link between "
    "the two.",
    spellings=("from", "start_node", "fromnode"),
)
TARGET = Column(
    "target",
    CellType.ID,
    "The node at the link's other end.",
    spellings=("to", "end_node", "tonode"),
)
LINK_ID = Column("link", CellType.ID, "A link's id.", spellings=("link_id", "arc_id"))
# A row names a component by its layer and then a node, a link, or a link's two ends.
NAMING = (LAYER, NODE_ID, SOURCE, TARGET, LINK_ID)

MAGNITUDE = Column(
    "magnitude",
    CellType.NUMBER,
    "The earthquake's moment magnitude.",
    spellings=("mw",),
    range=MAGNITUDES,
)
PROBABILITY = Column(
    "probability",
    CellType.NUMBER,
    "The probability that it fails in an event without a magnitude.",
    spellings=("failure_probability",),
    range=(0, 1),
)
DURATION = Column(
    "duration",
    CellType.DURATION,
    "How long its repair takes. It is working time, rounded up to whole steps, and 0 is one "
    "step. `2-4 days` or `3 ± 1 days` makes it [uncertain](dates.md#uncertain-durations).",
    spellings=("repair_time", "repair_duration"),
    unit="steps",
    default="1",
)
NEEDS = Column(
    NEEDS_PREFIX + "RESOURCE",
    CellType.NUMBER,
    "How much of a [resource](#resources) its repair needs, as in `needs crane`. There may be one "
    "such column for each resource.",
    default="0",
    by_pattern=True,
)
VALUE = Column(
    "value",
    CellType.TEXT,
    "The [value of lost service](money.md), as in `6500 per MWh`, `290 per m3` or "
    "`500 per customer-day`.",
    default="as `network.value` says",
)

SUSCEPTIBILITY = Column(
    "susceptibility",
    CellType.CHOICE,
    "How susceptible its ground is to [liquefaction](hazard.md#liquefaction).",
    spellings=("liquefaction", "liquefaction_susceptibility", "liq_suscep", "susceptibi"),
    choices=("none", "very low", "low", "moderate", "high", "very high"),
    default="that of `hazard.ground`",
    attribute="susceptibility",
    export=Export.IF_USED,
)
WATER_DEPTH = Column(
    "water_depth",
    CellType.DEPTH,
    "The depth from the ground's surface to the groundwater.",
    spellings=("groundwater_depth", "depth_to_water", "water_dept"),
    unit="m",
    range=(0, 10_000),
    default="that of `hazard.ground`, or 1.524",
    attribute="water_depth",
    export=Export.IF_USED,
)
OF_EVERY_COMPONENT = (
    Column(
        "repair_cost",
        CellType.NUMBER,
        "The cost of repairing it.",
        attribute="repair_cost",
        by_step=True,
    ),
    DURATION,
    Column(
        "days",
        CellType.DURATION,
        "The duration in days, for a row without `duration`. It needs the setting `step`.",
        spellings=("repair_days", "p_time", "h_time"),
        unit="days",
    ),
    Column(
        "fragility_median",
        CellType.NUMBER,
        "The peak ground acceleration at which it fails half of the time. Give it together with "
        "`fragility_beta`.",
        unit="g",
        range=(1e-3, 1e3),
        default="1",
    ),
    Column(
        "fragility_beta",
        CellType.NUMBER,
        "The logarithmic standard deviation of its fragility curve.",
        range=(1e-3, 10),
        default="0.6",
    ),
    SUSCEPTIBILITY,
    WATER_DEPTH,
    PROBABILITY,
    NEEDS,
    Column(
        "class",
        CellType.TEXT,
        "Its Hazus class, or a class of your own.",
        spellings=("hazus_class", "utilfcltyc", "pipelinesc"),
        attribute="category",
    ),
    Column(
        "kind",
        CellType.TEXT,
        "What it is, such as `pump`. Plans call it so, and a crew's `can_repair` may name it.",
        spellings=("type", "node_type", "arc_type", "link_type"),
        attribute="kind",
    ),
    Column(
        "guid", CellType.TEXT, "A global id, by which a damage table may name it.", attribute="guid"
    ),
    Column(
        "in_service",
        CellType.FLAG,
        "Whether it is in service before any damage. If not, it carries nothing.",
        spellings=("active", "enabled"),
        default="yes",
    ),
    Column(
        "out_of_service",
        CellType.FLAG,
        "The opposite of `in_service`, for a row without that.",
        spellings=("inactive", "disabled", "abandoned"),
    ),
    Column(
        "status",
        CellType.TEXT,
        "Whether it is in service, as a word such as `active` or `abandoned`, for a row without "
        "either column above. `open` and `closed` are refused, because they mean opposite things "
        "for a pipe and a switch.",
    ),
    Column(
        "name", CellType.TEXT, "The name by which plans call it.", attribute="name", for_show=True
    ),
)
_REPAIR_TITLES = (
    *("repair_cost", "duration", DURATION_IN_DAYS, "fragility_median", "fragility_beta"),
    *(NEEDS.name, "class", "kind", "guid", "name"),
)

# The tables

NODES = TableSchema(
    "nodes",
    "Each row is a node: a source, a consumer or a junction. This table is required.",
    (
        replace(LAYER, required=True, filled=True),
        Column(
            "id",
            CellType.ID,
            "The node's id, which must be unique within its layer.",
            spellings=("node", "node_id"),
            required=True,
            filled=True,
        ),
        Column(
            "supply",
            CellType.NUMBER,
            "What it can supply. It is negative at a consumer.",
            unit="the layer's",
            range=SIGNED,
            attribute="supply",
            by_step=True,
        ),
        Column(
            "demand",
            CellType.NUMBER,
            "What it asks for, as a positive number. It is subtracted from `supply`.",
            unit="the layer's",
            default="0",
            by_step=True,
        ),
        Column(
            "surplus_penalty",
            CellType.NUMBER,
            "The cost of supply that is not used. Most utilities want 0. The table "
            "[about](#about) or `network.surplus_penalty` sets another default.",
            unit="cost per unit and step",
            attribute="surplus_penalty",
            by_step=True,
        ),
        Column(
            "deficit_penalty",
            CellType.NUMBER,
            "The cost of demand that is not met, which sets the consumer's priority. Any other "
            "than the default wins over a `value`.",
            unit="cost per unit and step",
            attribute="deficit_penalty",
            by_step=True,
        ),
        Column(
            "x",
            CellType.LENGTH,
            "Its position on a plane, with `y`. If `files.crs` is set, both are in that system.",
            unit="km",
            range=SIGNED,
        ),
        Column("y", CellType.LENGTH, "See `x`.", unit="km", range=SIGNED),
        Column(
            "drawing_x",
            CellType.NUMBER,
            "Its position in a sketch that is not to scale, with `drawing_y`.",
            range=SIGNED,
        ),
        Column("drawing_y", CellType.NUMBER, "See `drawing_x`.", range=SIGNED),
        Column(
            "longitude",
            CellType.NUMBER,
            "Its position on the earth, with `latitude`.",
            spellings=("lon", "long", "lng"),
            unit="degrees",
            range=(-180, 360),
        ),
        Column(
            "latitude",
            CellType.NUMBER,
            "See `longitude`.",
            spellings=("lat",),
            unit="degrees",
            range=(-90, 90),
        ),
        Column(
            "customers",
            CellType.NUMBER,
            "How many customers it serves. A plan reports how many are out. It weighs them only "
            "if the `value` is per customer.",
            attribute="customers",
            export=Export.UNLESS_DEFAULT,
        ),
        Column(
            "critical",
            CellType.FLAG,
            "Whether it is a critical site, such as a hospital. Such a site comes before ordinary "
            "demand, unless it has its own `deficit_penalty`.",
            attribute="critical",
            export=Export.UNLESS_DEFAULT,
        ),
        replace(VALUE, default="its layer's"),
        *OF_EVERY_COMPONENT,
    ),
    record=Node,
    most_rows=MAX_COMPONENTS,
    export_order=(
        *("layer", "id", "supply", "surplus_penalty", "deficit_penalty", *_REPAIR_TITLES),
        *("x", "y", "drawing_x", "drawing_y", "longitude", "latitude", "customers", "critical"),
        "value",
    ),
)

LINKS = TableSchema(
    "links",
    "Each row is a link, such as a pipe or a line, between two nodes of one layer. This table is "
    "required.",
    (
        replace(LAYER, required=True),
        Column(
            "id",
            CellType.ID,
            "The link's id, which must be unique within its layer.",
            spellings=("link", "link_id"),
            default="`source-target`",
        ),
        replace(SOURCE, description="The node at which it starts.", required=True),
        replace(TARGET, description="The node at which it ends.", required=True),
        Column(
            "capacity",
            CellType.NUMBER,
            "The most that it can carry.",
            unit="the layer's",
            range=(0, math.inf),
            attribute="capacity",
            export=Export.UNLESS_DEFAULT,
            by_step=True,
        ),
        Column(
            "flow_cost",
            CellType.NUMBER,
            "The cost of the flow through it.",
            unit="cost per unit and step",
            attribute="flow_cost",
            by_step=True,
        ),
        Column(
            "length",
            CellType.LENGTH,
            "Its length. In a GIS file, the geometry gives it.",
            spellings=("length_km",),
            unit="km",
        ),
        Column(
            "reactance",
            CellType.NUMBER,
            "Its reactance, with which its layer can follow DC power flow. Only ratios matter, "
            "and 0 ties its ends together.",
            range=SIGNED,
            attribute="reactance",
            export=Export.IF_USED,
        ),
        *OF_EVERY_COMPONENT,
        Column(
            "one_way",
            CellType.FLAG,
            "Whether flow can go only from `source` to `target`.",
            spellings=("directed",),
            default="no",
        ),
        Column(
            "two_way",
            CellType.FLAG,
            "The opposite of `one_way`, for a row without that.",
            spellings=("bidirectional",),
        ),
    ),
    record=Link,
    most_rows=MAX_COMPONENTS,
    export_order=(
        *("layer", "id", "source", "target", "capacity", "flow_cost", "one_way", "length"),
        *("reactance", *_REPAIR_TITLES, "in_service"),
    ),
    native=("length_km",),
)

DEPENDENCIES = TableSchema(
    "dependencies",
    "Each row says that a node needs a supplier in another layer, as a pump needs a substation.",
    (
        Column("layer", CellType.ID, "The dependent node's layer.", required=True),
        Column("node", CellType.ID, "The dependent node's id.", required=True),
        Column("supplier_layer", CellType.ID, "The supplier's layer.", required=True),
        Column(
            "supplier",
            CellType.ID,
            "The supplier's id.",
            spellings=("supplier_node",),
            required=True,
        ),
        Column(
            "weight",
            CellType.NUMBER,
            "The supplier's share. A node works if, in each layer that it depends on, the weights "
            "of its suppliers that count add up to 1. Under `network.dependency_rule=all`, a "
            "supplier without a weight is required besides.",
            default="1",
            attribute="weight",
        ),
    ),
    record=Dependency,
)

SPACES = TableSchema(
    "spaces",
    "A space is a site, such as a street, that must be prepared before repairs in it. Each row "
    "gives a space's cost, or a component that lies in it, or both.",
    (
        Column("space", CellType.ID, "The space's name.", required=True, filled=True),
        Column(
            "cost",
            CellType.NUMBER,
            "The cost of preparing the space. At least one of its rows must give it.",
        ),
        *NAMING,
    ),
)

PROBABILITIES = TableSchema(
    "probabilities",
    "Each row gives a component's probability of failure. Components that are not listed never "
    "fail.",
    (
        replace(LAYER, required=True),
        *NAMING[1:],
        replace(MAGNITUDE, default="an event without one"),
        replace(
            PROBABILITY,
            description="The probability that it fails at that magnitude.",
            required=True,
            filled=True,
        ),
    ),
)

LAYERS = TableSchema(
    "layers",
    "Each row is a layer. The rows also set the order of the layers.",
    (
        Column("layer", CellType.ID, "The layer's name.", required=True),
        Column(
            "crews",
            CellType.COUNT,
            "How many crews it has.",
            range=(1, MOST_CREWS),
            default="1",
            required=True,
        ),
        Column(
            "unit",
            CellType.TEXT,
            "The unit of its supplies, demands and capacities, such as `MW` or `L/s`. Amounts are "
            "not converted.",
        ),
        Column(
            "physics",
            CellType.CHOICE,
            "Ties the layer to the EPANET file of its name, such as `water.inp`, in the same "
            "folder.",
            choices=(HYDRAULICS.name,),
        ),
        VALUE,
    ),
)

CREWS = TableSchema(
    "crews",
    "Each row is a named crew, or several that are alike. Further rows with the same name add "
    "windows in which it works. A layer without a row keeps its unnamed crews.",
    (
        Column("crew", CellType.ID, "The crew's name.", required=True, filled=True),
        Column(
            "layer",
            CellType.ID,
            "The layer whose player it belongs to.",
            required=True,
            filled=True,
        ),
        Column(
            "can_repair",
            CellType.TEXT,
            "The layers, kinds and classes that it can repair, or `node` or `link`, separated by "
            "`;`.",
            default="anything",
        ),
        Column("from", CellType.TIME, "When it starts to work.", default="step 1"),
        Column(
            "until", CellType.TIME, "When it leaves. Its repairs must end by then.", default="never"
        ),
        Column(
            "hours",
            CellType.TEXT,
            "Its [working hours](crews.md#working-hours) on each of those days, as in "
            "`06:00-18:00`. `18:00-06:00` is a night shift, and `;` separates several periods.",
            spellings=("working_hours", "work_hours", "shift_hours"),
            default="all day",
        ),
        Column(
            "count",
            CellType.COUNT,
            "How many such crews there are. A layer's only row takes its default from the table "
            "[layers](#layers) or from `network.crews`.",
            range=(1, MOST_CREWS),
            default="1",
        ),
    ),
    record=Team,
    most_rows=2000,
)

RESOURCES = TableSchema(
    "resources",
    "Each row adds to the amount of a resource that repairs need, from some time on.",
    (
        Column("resource", CellType.ID, "The resource's name.", required=True, filled=True),
        Column("amount", CellType.NUMBER, "How much this row adds.", required=True, filled=True),
        Column(
            "kind",
            CellType.CHOICE,
            "A repair holds equipment for as long as it lasts, and uses stock up when it starts.",
            choices=("equipment", "stock"),
            default="`equipment`, but `stock` for one called `budget`",
        ),
        Column("from", CellType.TIME, "When the amount arrives.", default="step 1"),
        Column(
            "layer",
            CellType.ID,
            "The layer whose player owns it. Give it in all of a resource's rows, or in none.",
            default="shared",
        ),
    ),
    record=Allotment,
    most_rows=10_000,
)


def _new_values() -> list[Column]:
    """The table changes has a column for each value of a node or a link that may change."""
    owners: dict[str, list[TableSchema]] = {}
    for table in (NODES, LINKS):
        for name in table.columns.by_step:
            owners.setdefault(name, []).append(table)
    columns = []
    for name, tables in owners.items():
        where = " or ".join(f"[{table.name}](#{table.name})" for table in tables)
        declared = tables[0][name]
        description = f"The new value of this column of {where}."
        columns.append(
            Column(name, declared.type, description, unit=declared.unit, range=declared.range)
        )
    return columns


CHANGES = TableSchema(
    "changes",
    "Each row gives new values to a component or a space, from some time on. A source must stay a "
    "source, and a consumer a consumer.",
    (
        # Here `from` is a time, so a link's ends have no other spellings.
        *(replace(column, spellings=()) for column in (LAYER, NODE_ID, LINK_ID, SOURCE, TARGET)),
        Column("space", CellType.ID, "A space's name, in place of a component."),
        Column(
            "from",
            CellType.TIME,
            "When the new values begin to hold. Where rows overlap, the one that began last holds.",
            required=True,
            filled=True,
        ),
        Column(
            "until",
            CellType.TIME,
            "When the values return to what they would otherwise be.",
            default="never",
        ),
        *_new_values(),
        Column("cost", CellType.NUMBER, "The space's new cost."),
    ),
    most_rows=1_000_000,
)

ABOUT = TableSchema(
    "about",
    "One row describes the network, and gives defaults for some settings.",
    (
        Column(
            "name",
            CellType.TEXT,
            "What every output calls the network.",
            default="the file's or folder's name",
        ),
        Column("credit", CellType.TEXT, "Whom the data comes from. Every output shows it."),
        Column("step", CellType.TEXT, "The default of the setting `step`, such as `1 day`."),
        Column(
            "surplus_penalty",
            CellType.NUMBER,
            "The default of `network.surplus_penalty`, for nodes that give none.",
            unit="cost per unit and step",
        ),
        Column(
            "supplier",
            CellType.CHOICE,
            "The default of `network.supplier`: whether a supplier counts once it is whole, or "
            "only while a source reaches it.",
            choices=("whole", "connected"),
        ),
        Column(
            "currency",
            CellType.TEXT,
            "The currency of all values and costs, such as `EUR`. Nothing is converted.",
            default="dollars",
        ),
    ),
)

NETWORK_TABLES = (
    NODES,
    LINKS,
    DEPENDENCIES,
    SPACES,
    PROBABILITIES,
    LAYERS,
    CREWS,
    RESOURCES,
    CHANGES,
    ABOUT,
)
