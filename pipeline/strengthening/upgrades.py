"""Reads the table of upgrades."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path

from pipeline.core.errors import InputError
from pipeline.core.names import name_key
from pipeline.model.money import currency_symbol
from pipeline.model.network import Network
from pipeline.model.upgrade import NO_EFFECT, Backup, Effect, Upgrade
from pipeline.networks.lookup import NOTHING, Lookup
from pipeline.networks.upgrade_columns import EFFECT_COLUMNS, UPGRADES
from pipeline.strengthening.sources import Source
from pipeline.tabular.problems import Problems
from pipeline.tabular.sheets import Dialect, Sheet
from pipeline.tabular.table import Row, Table
from pipeline.tabular.workbooks import one_sheet


@dataclass
class _Draft:
    """What the rows of one upgrade have said so far."""

    first_row: Row
    cost: float | None = None
    group: str = ""
    components: dict[int, None] = field(default_factory=dict)  # a set that keeps its order
    effects: dict[int, Effect] = field(default_factory=dict)
    backups: dict[Backup, None] = field(default_factory=dict)


class _Reader:
    def __init__(self, network: Network, source: Source) -> None:
        self._network, self._source, self._lookup = network, source, Lookup.of(network)
        self._needs = {
            Backup(network.node_index[d.layer, d.node], d.supplier_layer)
            for d in network.dependencies
        }
        self.drafts: dict[str, _Draft] = {}
        # By component, the upgrades that give it a class, each with its row.
        self._classed: dict[int, dict[str, Row]] = defaultdict(dict)

    def add(self, row: Row) -> None:
        name = row.id("upgrade")
        if not name:
            row.fault("upgrade", "this cell is empty. Name the upgrade in each of its rows.")
            return
        if not (components := self._lookup.components(row)):
            return
        draft = self.drafts.setdefault(name, _Draft(row))
        self._take_cost_and_group(row, draft)
        effect = Effect(**UPGRADES.read_attributes(row))
        self._check_units(row)
        is_unread = any(row.text(c) and UPGRADES[c].read(row) is None for c in EFFECT_COLUMNS)
        if effect == NO_EFFECT and not (row.text("backup") or is_unread):
            row.fault(
                "failure_factor",
                f"{name!r} has no effect on this row's component. Give a failure_factor below 1, "
                "a class, withstands or a backup.",
            )
        for component in components:
            draft.components[component] = None
            if row.text("backup"):
                self._take_backup(row, draft, component)
            if effect != NO_EFFECT:
                self._take_effect(row, draft, component, effect)

    def _check_units(self, row: Row) -> None:
        """No unit is converted, so one that a title names must be the right one."""
        currency = currency_symbol(self._network.currency)
        if (unit := row.unit("cost")) and name_key(currency_symbol(unit)) != name_key(currency):
            row.fault("cost", f"{unit!r} is not converted. Give whole sums in {currency}.")
        if row.text("withstands") and row.unit("withstands") not in (
            "",
            *self._source.intensity_units,
        ):
            row.fault(
                "withstands",
                f"{row.unit('withstands')!r} is not converted. Give the PGA in g; or for given "
                "damage, the unit that the title of its column intensity names.",
            )

    def _take_cost_and_group(self, row: Row, draft: _Draft) -> None:
        """One row may give them for all, or each row may repeat them."""
        cost, group = UPGRADES["cost"].read(row), row.id("group")
        group = "" if group.casefold() in NOTHING else group
        if None not in (cost, draft.cost) and cost != draft.cost:
            row.fault(
                "cost",
                f"an earlier row gives this upgrade the cost {draft.cost:g}. Its cost is paid "
                "once, so give the whole cost in one row, or the same in all.",
            )
        if group and draft.group and group != draft.group:
            row.fault("group", f"an earlier row puts this upgrade in {draft.group!r}. Give one.")
        draft.cost, draft.group = draft.cost if cost is None else cost, group or draft.group

    def _take_effect(self, row: Row, draft: _Draft, component: int, effect: Effect) -> None:
        if obstacle := self._source.obstacle(component, effect):
            row.fault(*obstacle)
        if draft.effects.setdefault(component, effect) != effect:
            row.fault("upgrade", "an earlier row changes this component too. Merge the two rows.")
        if effect.category:
            self._classed[component][row.id("upgrade")] = row

    def _take_backup(self, row: Row, draft: _Draft, component: int) -> None:
        if (layer := self._lookup.layer(row, "backup")) is None:
            return
        if (backup := Backup(component, layer)) not in self._needs:
            title = self._network.components[component].title
            row.fault(
                "backup",
                f"{title} needs no supplier in {layer}, so a backup has no effect. Add the "
                "dependency to the network, or remove this.",
            )
        draft.backups[backup] = None

    def check_whole(self) -> None:
        """Report the mistakes that no single row shows."""
        for name, draft in self.drafts.items():
            if draft.cost is None and not draft.first_row.text("cost"):
                draft.first_row.fault("cost", f"{name!r} has no cost. Give one.")
        for rows in self._classed.values():
            groups = {self.drafts[name].group for name in rows}
            if len(rows) > 1 and (len(groups) > 1 or "" in groups):
                first, *_, last = rows
                rows[last].fault(
                    "class",
                    f"{first!r} gives this component a class too, and it can have only one. Put "
                    "those upgrades in one group.",
                )


def read_upgrade_sheet(
    sheet: Sheet, network: Network, source: Source, dialect: Dialect
) -> list[Upgrade]:
    """A row with neither a cost nor an effect is passed over, as an export writes such rows."""
    columns, problems = UPGRADES.columns, Problems()
    if len(network.layers) == 1:
        columns = replace(columns, constants={"layer": network.layers[0]})
    table, reader = Table(sheet, columns, dialect, problems), _Reader(network, source)
    filled = {row.id("upgrade") for row in table if any(map(row.text, ("cost", *EFFECT_COLUMNS)))}
    for row in table:
        if row.id("upgrade") in filled:
            reader.add(row)
        else:
            row.remark("without a cost and an effect, this is no candidate.")
    reader.check_whole()
    problems.stop_if_any()
    if not reader.drafts:
        raise InputError(
            f"{table.name} has no upgrade with a cost and an effect. Fill those in for each "
            "candidate; or leave out upgrades and budget, to rank the components."
        )
    problems.finish()
    return [
        Upgrade(
            name=str(name),
            cost=draft.cost or 0.0,
            components=tuple(draft.components),
            effects=tuple(draft.effects.items()),
            backups=tuple(draft.backups),
            group=name_key(draft.group),
        )
        for name, draft in reader.drafts.items()
    ]


def read_upgrades(path: Path, network: Network, source: Source, dialect: Dialect) -> list[Upgrade]:
    if not path.is_file():
        raise InputError(f"upgrades: {path} is no file. Give a CSV file or a workbook.")
    return read_upgrade_sheet(one_sheet(path, UPGRADES.name, dialect), network, source, dialect)
