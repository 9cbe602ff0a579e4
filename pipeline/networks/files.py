"""A user's own network: a folder of CSV files or one workbook, in our format or Dec2py's."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from pipeline.core.errors import InputError
from pipeline.core.messages import warn
from pipeline.model.network import Network
from pipeline.networks import assemble as own
from pipeline.networks import dec2py
from pipeline.tabular.cells import header_key
from pipeline.tabular.problems import Problems, suggestion
from pipeline.tabular.sheets import WORKBOOKS, Dialect, Sheet, text_sheet, workbook_sheets
from pipeline.tabular.table import Columns, Row, Table

ABOUT = Columns(("name", "credit"), ("name", "credit"))
OPTIONAL = ("dependencies", "spaces", "probabilities", "layers", "about")


class Source:
    """The tables at a path, by name."""

    def __init__(self, path: Path, dialect: Dialect) -> None:
        self.path, self.dialect, self.problems = path, dialect, Problems()
        self.titles: dict[str, str] = {}
        self._openers: dict[str, list[Callable[[], Sheet]]] = {}
        if not path.exists():
            raise InputError(f"network.path: {path} does not exist. Check the path.")
        if path.is_dir():
            files = sorted(f for f in path.iterdir() if not f.name.startswith((".", "~$")))
            for file in files:
                if file.suffix.lower() in (".csv", ".tsv", ".txt"):
                    self._add(file.stem, partial(text_sheet, file, dialect))
            books = [file for file in files if file.suffix.lower() in WORKBOOKS]
            if len(books) != 1 or any(key.endswith("nodes") for key in self.titles):
                return
            path = books[0]
        elif path.suffix.lower() not in WORKBOOKS:
            raise InputError(f"network.path: give the folder that holds {path}, or an .xlsx file.")
        for title, sheet in workbook_sheets(path).items():
            self._add(title, partial(replace, sheet))

    def _add(self, title: str, opener: Callable[[], Sheet]) -> None:
        self.titles[header_key(title)] = title
        self._openers.setdefault(header_key(title), []).append(opener)

    def table(self, key: str, columns: Columns) -> Table:
        if len(self._openers[key]) > 1:
            raise InputError(f"{self.path} has two tables called {key}. Keep only one.")
        return Table(self._openers[key][0](), columns, self.dialect, self.problems)

    def rows(self, key: str, columns: Columns) -> list[Row]:
        return self.table(key, columns).rows if key in self.titles else []


def read_files(path: Path, dialect: Dialect, cyber: bool = False) -> Network:
    source = Source(path, dialect)
    name = path.resolve().name if path.is_dir() else path.stem
    if "nodes" not in source.titles and dec2py.layers_in(source):
        return own.assemble(name, dec2py.tables(source, cyber), source.problems)
    if absent := [key for key in ("nodes", "links") if key not in source.titles]:
        raise InputError(
            f"network.path: {path} has no table of {' or '.join(absent)}. It needs nodes.csv and "
            "links.csv (or sheets so named), or Dec2py's <Layer>Nodes.csv and <Layer>Arcs.csv. "
            "`python -m pipeline.export output=template` writes an example."
        )
    for key, title in source.titles.items():
        if hint := key not in OPTIONAL and suggestion(key, set(OPTIONAL) - set(source.titles)):
            warn(f"{path}: the table {title!r} is ignored.{hint}")
    about = source.rows("about", ABOUT)
    tables = own.Tables(
        nodes=[source.table("nodes", own.NODES)],
        links=[source.table("links", own.LINKS)],
        dependencies=source.rows("dependencies", own.DEPENDENCIES),
        spaces=source.rows("spaces", own.SPACES),
        probabilities=source.rows("probabilities", own.PROBABILITIES),
        layers=source.rows("layers", own.LAYERS),
    )
    network = own.assemble(name, tables, source.problems)
    if about:
        return replace(network, name=about[0].text("name") or name, credit=about[0].text("credit"))
    return network
