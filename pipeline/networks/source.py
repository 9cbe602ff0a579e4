"""The tables and models at a path: one file, or a folder of mixed ones."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from pipeline.core.errors import InputError
from pipeline.core.messages import warn
from pipeline.tabular.cells import header_key, identifier
from pipeline.tabular.columns import Columns
from pipeline.tabular.foreign import foreign_file, foreign_tables
from pipeline.tabular.gis import GIS, SIDECARS, Features, read_features
from pipeline.tabular.header import HEADER_WITHIN
from pipeline.tabular.problems import Problems, suggestion
from pipeline.tabular.sheets import Dialect, Sheet, cell_text, memory_sheet, text_sheet
from pipeline.tabular.table import Row, Table
from pipeline.tabular.workbooks import WORKBOOKS, workbook_sheets

TEXT = (".csv", ".tsv", ".txt")  # The endings of tables that are plain text.
MODELS = (".inp", ".m")  # The endings of EPANET and MATPOWER files.
OPTIONAL = (
    "dependencies",
    "spaces",
    "probabilities",
    "layers",
    "about",
    "crews",
    "resources",
    "changes",
)
ALIASES = {
    **dict.fromkeys(("node", "vertices"), "nodes"),
    **dict.fromkeys(("link", "edges", "edge", "arcs", "arc"), "links"),
    **{"dependency": "dependencies", "space": "spaces", "probability": "probabilities"},
}
NOT_OF_THE_NETWORK = ("readme", "license", "licence", "sha256sums", "upgrades")
# Columns that utilities name their assets by, best first. The counters are unique only in a table.
ASSET_IDS = ("facilityid", "assetid", "pipeid", "lineid", "uid", "guid")
COUNTERS = ("objectid", "fid", "oid", "gid")


class FoundTable(NamedTuple):
    title: str
    name: str  # for messages
    read: Callable[[], Sheet]
    features: Features | None = None


def _files_at(path: Path) -> list[Path]:
    """WNTR and ArcGIS put each shapefile in a folder of the same name."""
    if not path.is_dir():
        return [path]
    files = [file for file in sorted(path.iterdir()) if not file.name.startswith((".", "~$"))]
    return [inner if (inner := file / f"{file.name}.shp").exists() else file for file in files]


class Source:
    def __init__(
        self, path: Path, dialect: Dialect, problems: Problems, most_rows: Callable[[str], int]
    ) -> None:
        """`most_rows` gives the limit of a table by its title."""
        self.path, self.dialect, self.problems = path, dialect, problems
        self.models: list[Path] = []
        self.foreign: list[str] = []  # advice on files of formats that are not read
        self._entries: dict[str, list[FoundTable]] = {}  # by key
        self._read: set[str] = set()
        self._others: list[Path] = []
        if not path.exists():
            raise InputError(f"network.path: {path} does not exist. Check the path.")
        if advice := foreign_file(path):
            raise InputError(advice)
        if not path.is_dir() and path.suffix.lower() not in (*WORKBOOKS, *GIS, *MODELS):
            raise InputError(
                f"network.path: give the folder that holds {path}; or a workbook, or a .zip, .inp, "
                ".m, .gpkg, .shp or .geojson file."
            )
        for file in _files_at(path):
            self._add_file(file)
        books = [file for file in self._others if file.suffix.lower() in WORKBOOKS]
        plain = set(self.titles) - set(self.lines)
        if len(books) == 1 and not any(key.endswith(("nodes", "node")) for key in plain):
            self._others.remove(books[0])
            for title, sheet in workbook_sheets(books[0], most_rows).items():
                if any(any(cells) for _, cells in sheet.readings[""]()):
                    self._add(FoundTable(title, f"the sheet {title!r}", partial(replace, sheet)))
        self._drop_workbook_name()
        for alias, key in ALIASES.items():
            if alias in self._entries and key not in self._entries:
                self._entries[key] = self._entries.pop(alias)
        if advice := foreign_tables(path, set(self.titles) - set(self.lines)):
            self.foreign.append(advice)

    @property
    def titles(self) -> dict[str, str]:
        """The tables' titles, by key."""
        return {key: entries[0].title for key, entries in self._entries.items()}

    @property
    def lines(self) -> dict[str, bool]:
        """For each table with geometry, by key, whether it holds lines and not points."""
        found = {key: entries[0].features for key, entries in self._entries.items()}
        return {key: f.lines for key, f in found.items() if f and f.geometry is not None}

    def _drop_workbook_name(self) -> None:
        """A spreadsheet saves the sheets of town.xlsx as town-nodes.csv, town-links.csv and so on.

        A table such as water_nodes.csv differs in that it needs no column `layer`.
        """
        names = [key.removesuffix("nodes") for key in self._entries if key.endswith("nodes")]
        if len(names) != 1 or not names[0] or "layer" not in self.header_keys(names[0] + "nodes"):
            return
        for key in ("nodes", "links", *OPTIONAL, *NOT_OF_THE_NETWORK):
            for entry in self._entries.pop(names[0] + key, ()):
                self._add(entry._replace(title=key))

    def _add_file(self, file: Path) -> None:
        suffix = file.suffix.lower()
        if suffix in TEXT:
            self._add(
                FoundTable(file.stem, file.name, cache(partial(text_sheet, file, self.dialect)))
            )
        elif suffix in MODELS:
            self.models.append(file)
        elif suffix in GIS:
            for title, features in read_features(file, self.dialect).items():
                sheet = features.sheet
                self._add(FoundTable(title, sheet.name, partial(replace, sheet), features))
        elif advice := foreign_file(file):
            self.foreign.append(advice)
        elif suffix not in SIDECARS and header_key(file.stem) not in NOT_OF_THE_NETWORK:
            self._others.append(file)

    def _add(self, entry: FoundTable) -> None:
        if (key := header_key(entry.title)) not in NOT_OF_THE_NETWORK:
            self._entries.setdefault(key, []).append(entry)

    def header_keys(self, key: str) -> set[str]:
        """What might be a table's column names."""
        found: set[str] = set()
        for reading in self._entries[key][0].read().readings.values():
            try:
                found.update(
                    header_key(c) for _, cells in islice(reading(), HEADER_WITHIN) for c in cells
                )
            except InputError:
                continue  # reading the table will report it
        return found

    def _with_ids(self, title: str, features: Features, columns: Columns) -> Sheet:
        """Gives features that have no column of ids the best that there is."""
        header, *rows = (cells for _, cells in features.sheet.readings[""]())
        found, keys = columns.match(header), list(map(header_key, header))
        if "id" in found or "id" not in columns.spellings:
            return features.sheet
        choices = {key: [row[place] for row in rows] for place, key in enumerate(keys)}
        choices |= {"own": [cell_text(key) for key in features.keys]}
        choices |= {"row": [str(number) for number in range(1, len(rows) + 1)]}
        # A link whose ends are given is named by them, unless it has an id of its own.
        ranking = ["own"] if "source" in found else [*ASSET_IDS, "own", *COUNTERS, "row"]
        best = next((k for k in ranking if len(set(choices.get(k, ())) - {""}) == len(rows)), None)
        if best is None or not rows:
            return features.sheet
        shared = best in (*COUNTERS, "row") and list(self.lines.values()).count(features.lines) > 1
        ids = [f"{title}:{identifier(name)}" if shared else name for name in choices[best]]
        if best != "own":
            by = f"column {header[keys.index(best)]}" if best in keys else "their place in the file"
            warn(f"{features.sheet.name} has no column id, so features go by {by}, like {ids[0]}.")
        if best in ASSET_IDS[:-1] + COUNTERS:
            header = [name * (key != best) for name, key in zip(header, keys, strict=True)]
        table = [[*header, "id"], *([*row, name] for row, name in zip(rows, ids, strict=True))]
        return replace(memory_sheet(features.sheet.name, table), headed=True)

    def table(self, key: str, columns: Columns, *, may_be_drawn: bool = False) -> Table:
        entry, *others = self._entries[key]
        if others:
            raise InputError(f"{self.path} has two tables called {key}. Keep only one.")
        self._read.add(key)
        sheet = entry.read()
        if features := entry.features:
            named = self._with_ids(entry.title, features, columns)
            sheet = features.with_shapes(named, self.dialect, may_be_drawn=may_be_drawn)
        return Table(sheet, columns, self.dialect, self.problems)

    def rows(self, key: str, columns: Columns) -> list[Row]:
        return self.table(key, columns).rows if key in self._entries else []

    def report_unread(self) -> None:
        unread = {k: entries[0].name for k, entries in self._entries.items() if k not in self._read}
        for key, name in (unread | {file.name: file.name for file in self._others}).items():
            hint = suggestion(key, set(OPTIONAL) - set(self.titles))
            self.problems.unread.append(f"in {self.path}, {name} is ignored.{hint}".rstrip("."))
        self.problems.unread += self.foreign
