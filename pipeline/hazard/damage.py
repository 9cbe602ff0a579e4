"""Given damage: our table, or Dec2py's folders."""

from __future__ import annotations

import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from pipeline.core.errors import InputError
from pipeline.core.messages import warn
from pipeline.model.network import Network
from pipeline.model.scenario import MAGNITUDES, Scenario
from pipeline.networks.lookup import COMPONENT_COLUMNS, Lookup
from pipeline.tabular.cells import clean
from pipeline.tabular.problems import Problems
from pipeline.tabular.sheets import Dialect, Sheet, one_sheet, read_text
from pipeline.tabular.table import Columns, Table

DAMAGE = Columns(("layer",), ("scenario label", *COMPONENT_COLUMNS), ("magnitude mw",))
LIST_NAME = re.compile(r"Net_(.+)_Damaged_(Nodes|Arcs)\.txt", re.IGNORECASE)


class Event(NamedTuple):
    magnitude: float | None
    number: int
    label: str | None
    damaged: tuple[int, ...]

    def on(self, network: Network, seed: int = 0, horizon: int | None = None) -> Scenario:
        return Scenario(
            network, self.damaged, self.magnitude, self.number, self.label, seed, horizon
        )


def read_damage(path: Path, network: Network, dialect: Dialect) -> list[Event]:
    if not path.exists():
        raise InputError(f"damage.path: {path} does not exist. Check the path.")
    if path.is_dir():
        return _read_folders(path, network, dialect)
    return read_damage_sheet(one_sheet(path, "damage", dialect), network, dialect)


def read_damage_sheet(sheet: Sheet, network: Network, dialect: Dialect) -> list[Event]:
    problems, lookup = Problems(), Lookup.of(network)
    table = Table(sheet, DAMAGE, dialect, problems)
    if table.readable and not {"node", "source", "link"} & set(table.places):
        problems.add(f"{sheet.name}: it needs a column node, or columns source and target.")
        problems.stop_if_any()
    named = any(row.text("scenario") for row in table)
    events: dict[float | None, dict[str, set[int]]] = defaultdict(lambda: defaultdict(set))
    sized: dict[str, bool] = {}
    repeats = []
    for row in table:
        label, magnitude = row.id("scenario"), row.value("magnitude", *MAGNITUDES)
        if named and not label:
            row.fault("scenario", "this cell is empty. Name the scenario in every row.")
        elif sized.setdefault(label, bool(row.text("magnitude"))) != bool(row.text("magnitude")):
            row.fault("magnitude", "only some rows of this scenario have one. Fill all, or none.")
        damaged = events[magnitude][label]
        if row.text("layer") or not lookup.names_nothing(row):
            components = lookup.components(row)
            if components and damaged.issuperset(components):
                repeats.append(row.number)
            damaged.update(components)
    if table.readable and not table.rows:
        problems.add(
            f"{sheet.name} lists no damage. For a scenario without any, give a row that has "
            "only the scenario's name."
        )
    problems.stop_if_any()
    if repeats:
        warn(f"{sheet.name}: {len(repeats)} duplicate rows count once, first row {repeats[0]}.")
    return [event for magnitude, found in events.items() for event in _number(magnitude, found)]


def _number(magnitude: float | None, found: dict[str, set[int]]) -> list[Event]:
    """Names that are all whole numbers are the scenario numbers. Others count up by name."""
    numeric = all(re.fullmatch(r"0|[1-9][0-9]{0,14}", label) for label in found)
    labels = sorted(found, key=lambda s: (re.sub(r"[0-9]+", lambda m: m[0].zfill(20), s), s))
    return [
        Event(magnitude, int(label) if numeric else i, label or None, tuple(sorted(found[label])))
        for i, label in enumerate(labels)
    ]


def _read_folders(root: Path, network: Network, dialect: Dialect) -> list[Event]:
    problems, lookup = Problems(), Lookup.of(network)
    found: dict[str, set[int]] = defaultdict(set)
    for file in sorted(root.rglob("*")):
        match = LIST_NAME.fullmatch(file.name)
        if not match:
            if "damaged" in file.name.casefold() and file.is_file() and file.name[0] != ".":
                warn(f"{file} is ignored: its name is not like Net_<Layer>_Damaged_Nodes.txt.")
            continue
        label = root.resolve().name if file.parent == root else file.parent.relative_to(root)
        damaged = found[Path(label).as_posix()]
        header = ["node"] if match[2].casefold() == "nodes" else ["source", "target"]
        rows = [(-1, ["layer", *header])]  # the header is not a row of the file
        for number, line in enumerate(read_text(file, dialect).split("\n"), 1):
            if line := clean(line):
                split = re.split(r"\s*\t\s*" if "\t" in line else r"\s*[,;]\s*|\s+", line)
                ids = [line] if header == ["node"] else split
                if len(ids) == len(header):
                    rows.append((number, [match[1], *(name.strip('"') for name in ids)]))
                else:
                    problems.add(f"{file}, row {number}: give two node ids, with a tab between.")
        table = Table(Sheet(str(file), {"": rows.__iter__}), DAMAGE, dialect, problems)
        for row in table:
            damaged.update(lookup.components(row))
    if not found:
        raise InputError(
            f"damage.path: nothing in {root} is named like Net_<Layer>_Damaged_Nodes.txt. "
            "Give a folder of those, or a damage table's own path."
        )
    problems.stop_if_any()
    return _number(None, found)
