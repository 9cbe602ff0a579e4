"""The tables and models at a path: one file, or a folder of mixed ones."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from pathlib import Path

from pipeline.core.errors import InputError
from pipeline.tabular.cells import header_key
from pipeline.tabular.columns import Columns
from pipeline.tabular.gis import GIS, SIDECARS, read_features
from pipeline.tabular.problems import Problems, suggestion
from pipeline.tabular.sheets import Dialect, Sheet, text_sheet
from pipeline.tabular.table import HEADER_WITHIN, Row, Table
from pipeline.tabular.workbooks import WORKBOOKS, workbook_sheets

TEXT, MODELS = (".csv", ".tsv", ".txt"), (".inp", ".m")
OPTIONAL = ("dependencies", "spaces", "probabilities", "layers", "about")
ALIASES = {
    **dict.fromkeys(("node", "vertices"), "nodes"),
    **dict.fromkeys(("link", "edges", "edge", "arcs", "arc"), "links"),
    **{"dependency": "dependencies", "space": "spaces", "probability": "probabilities"},
}
FOR_PEOPLE = ("readme", "license", "licence", "sha256sums")


class Source:
    def __init__(self, path: Path, dialect: Dialect, problems: Problems) -> None:
        self.path, self.dialect, self.problems = path, dialect, problems
        self.titles: dict[str, str] = {}  # by key
        self.lines: dict[str, bool] = {}  # of tables with geometry: whether it is lines
        self.models: list[Path] = []
        self._openers: dict[str, list[Callable[[], Sheet]]] = {}
        self._unread: dict[str, str] = {}
        if not path.exists():
            raise InputError(f"network.path: {path} does not exist. Check the path.")
        if not path.is_dir() and path.suffix.lower() not in (*WORKBOOKS, *GIS, *MODELS):
            raise InputError(
                f"network.path: give the folder that holds {path}; or a workbook, or a .zip, .inp, "
                ".m, .gpkg, .shp or .geojson file."
            )
        files = sorted(path.iterdir()) if path.is_dir() else [path]
        files = [file for file in files if not file.name.startswith((".", "~$"))]
        books = [file for file in files if file.suffix.lower() in WORKBOOKS]
        for file in files:
            self._add_file(file)
        if len(books) == 1 and not any(
            key.endswith(("nodes", "node")) for key in set(self.titles) - set(self.lines)
        ):
            del self._unread[books[0].name]
            for title, sheet in workbook_sheets(books[0]).items():
                if any(any(cells) for _, cells in sheet.readings[""]()):
                    self._add(title, partial(replace, sheet), f"the sheet {title!r}")
        for alias, key in ALIASES.items():
            if alias in self.titles and key not in self.titles:
                for index in (self.titles, self.lines, self._openers, self._unread):
                    if alias in index:
                        index[key] = index.pop(alias)  # type: ignore[assignment]

    def _add_file(self, file: Path) -> None:
        suffix = file.suffix.lower()
        if suffix in TEXT:
            self._add(file.stem, cache(partial(text_sheet, file, self.dialect)), file.name)
        elif suffix in MODELS:
            self.models.append(file)
        elif suffix in GIS:
            for title, (sheet, lines) in read_features(file, self.dialect).items():
                self._add(title, partial(replace, sheet), sheet.name)
                self.lines |= {} if lines is None else {header_key(title): lines}
        elif suffix not in SIDECARS and header_key(file.stem) not in FOR_PEOPLE:
            self._unread[file.name] = file.name

    def _add(self, title: str, opener: Callable[[], Sheet], name: str) -> None:
        if (key := header_key(title)) not in FOR_PEOPLE:
            self.titles[key], self._unread[key] = title, name
            self._openers.setdefault(key, []).append(opener)

    def sheet(self, key: str) -> Sheet:
        if len(self._openers[key]) > 1:
            raise InputError(f"{self.path} has two tables called {key}. Keep only one.")
        self._unread.pop(key, None)
        return self._openers[key][0]()

    def words(self, key: str) -> set[str]:
        """What might be a table's column names."""
        found: set[str] = set()
        for reading in self._openers[key][0]().readings.values():
            try:
                found.update(
                    header_key(c) for _, cells in islice(reading(), HEADER_WITHIN) for c in cells
                )
            except InputError:
                continue  # reading the table will report it
        return found

    def table(self, key: str, columns: Columns) -> Table:
        return Table(self.sheet(key), columns, self.dialect, self.problems)

    def rows(self, key: str, columns: Columns) -> list[Row]:
        return self.table(key, columns).rows if key in self.titles else []

    def report_unread(self) -> None:
        for key, name in self._unread.items():
            hint = suggestion(key, set(OPTIONAL) - set(self.titles))
            self.problems.unread.append(f"in {self.path}, {name} is ignored.{hint}".rstrip("."))
