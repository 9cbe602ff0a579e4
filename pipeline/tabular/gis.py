"""Reads shapefiles, GeoJSON and GeoPackages as tables with a shape for each row.

GDAL guesses formats, and some of them point at other files or at URLs. So each file is first
checked to be what its name says, and GDAL gets only a private copy.
"""

from __future__ import annotations

import json
import re
import shutil
import sqlite3
import struct
import tempfile
import warnings
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.core.errors import InputError
from pipeline.core.extras import need
from pipeline.tabular import sheets
from pipeline.tabular.geometry import in_degrees, shapes_of
from pipeline.tabular.sheets import Dialect, Sheet, code_page, memory_sheet, read_text

GIS = (".shp", ".geojson", ".gpkg")
SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")
SIDECARS = (*SHAPEFILE_PARTS, ".sbn", ".sbx", ".qix", ".qmd", ".fix")
UNSET_LANGUAGE = (0, 0x57)  # in a .dbf file's header; the second is "whatever Windows uses"
BYTES = "ISO-8859-1"  # which passes any byte through


@dataclass(frozen=True)
class Features:
    sheet: Sheet  # the attributes
    geometry: np.ndarray | None
    lines: bool
    crs: str | None
    usual_crs: str | None  # the format's, for a file that names none
    keys: list[object]  # the features' own ids, if they have any

    def known_crs(self, dialect: Dialect) -> str:
        """The file's own coordinate system, or else the format's or the settings'."""
        given = dialect.crs if ":" in (dialect.crs or "") else None
        is_usual = self.crs is None and self.geometry is not None and in_degrees(self.geometry)
        if (crs := self.crs or (self.usual_crs if is_usual else None) or given) is None:
            raise InputError(
                f"{self.sheet.name} names no coordinate system (CRS). Add its .prj file, or give "
                "the system's code, as in files.crs=EPSG:32616."
            )
        return crs

    def with_shapes(self, sheet: Sheet, dialect: Dialect, *, may_be_drawn: bool = False) -> Sheet:
        """If it `may_be_drawn`, a file without a coordinate system is taken for a drawing."""
        if self.geometry is None:
            return sheet
        crs = self.crs if may_be_drawn else self.known_crs(dialect)
        return replace(sheet, shapes=shapes_of(sheet.name, self.geometry, crs))


def _bad(path: Path, why: str) -> InputError:
    return InputError(f"{path} {why}. Get the whole file, or export it again.")


def _copy_shapefile(path: Path, copy: Path) -> None:
    beside = {f.suffix.lower(): f for f in path.parent.iterdir() if f.stem == path.stem}
    for suffix in (".shp", ".shx", ".dbf"):
        if suffix not in beside:
            raise _bad(path, f"has no {suffix} file beside it")
        data = beside[suffix].read_bytes().ljust(1)
        if suffix == ".dbf":
            rows, start, width = struct.unpack("<IHH", data[4:12].ljust(8))
            whole = len(data) >= start + rows * width
        else:
            whole = data[:4] == b"\0\0\x27\x0a" and len(data) >= 2 * int.from_bytes(data[24:28])
        if not whole:
            raise _bad(beside[suffix], "is cut short, or is no part of a shapefile")
    for suffix in {".shp", *SHAPEFILE_PARTS} & set(beside):
        shutil.copyfile(beside[suffix], copy.with_suffix(suffix))


def _copy_geojson(path: Path, copy: Path, dialect: Dialect) -> tuple[str | None, list[object]]:
    """Gives its coordinate system and its features' ids, which the copy lacks."""
    try:
        content = json.loads(read_text(path, dialect))
        features = [
            {
                "type": "Feature",
                "properties": feature.get("properties"),
                "geometry": _geometry(feature),
            }
            for feature in content["features"]
        ]
        name = content["crs"]["properties"].get("name", "") if content.get("crs") else "CRS84"
        code = re.fullmatch(r"(?i)(?:urn:ogc:def:crs:)?EPSG:[\d.]*:(\d+)|EPSG:(\d+)|.*CRS84", name)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise _bad(path, f"is not a GeoJSON feature collection ({error})") from None
    if not code:
        raise InputError(
            f"{path}: its crs is no EPSG code, and links are not followed. Export it in WGS 84."
        )
    copy.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    crs = f"EPSG:{code[1] or code[2] or 4326}" if content.get("crs") else None
    return crs, [feature.get("id") for feature in content["features"]]


def _geometry(feature: dict[str, Any]) -> dict[str, Any] | None:
    shape = feature["geometry"]
    return shape and {"type": shape["type"], "coordinates": shape["coordinates"]}


def _copy_geopackage(path: Path, copy: Path) -> None:
    shutil.copyfile(path, copy)
    try:
        with closing(sqlite3.connect(copy)) as database:
            entries = database.execute("select name, type, sql from sqlite_master").fetchall()
    except sqlite3.Error as error:
        raise _bad(path, f"is not a GeoPackage ({error})") from None
    if "gpkg_contents" not in {name for name, *_ in entries}:
        raise _bad(path, "is not a GeoPackage")
    for name, kind, sql in entries:
        if kind == "view" or re.match(
            r"(?is)\s*create\s+virtual(?!.*using\s+rtree\s*\()", sql or ""
        ):
            raise InputError(f"{path}: {name} is a query, which is not run. Export it as a table.")


def _unmarked_encoding(path: Path, copy: Path, dialect: Dialect) -> str | None:
    """The encoding of a shapefile's text. It is None if the file names one for GDAL."""
    data = copy.with_suffix(".dbf").read_bytes()
    if copy.with_suffix(".cpg").exists() or (
        data[29] not in UNSET_LANGUAGE and not dialect.encoding
    ):
        return None
    records = data[int.from_bytes(data[8:10], "little") :]
    try:
        records.decode("utf-8")
    except UnicodeDecodeError:
        return code_page(path, records, dialect)
    return "utf-8"


def _features(name: str, copy: Path, layer: str, encoding: str | None = None) -> Features:
    pyogrio, shapely = (need(package, "gis", name) for package in ("pyogrio", "shapely"))

    def cell(value: object) -> object:
        if encoding and isinstance(value, str):
            return value.encode(BYTES).decode(encoding, errors="replace")
        return None if value != value else value

    about, keys, packed, columns = pyogrio.raw.read(
        copy, layer=layer, force_2d=True, return_fids=True, encoding=encoding and BYTES
    )
    cells = [[cell(value) for value in column.tolist()] for column in columns]
    rows = [[column[row] for column in cells] for row in range(len(keys))]
    sheet = replace(memory_sheet(name, [map(cell, about["fields"]), *rows]), headed=True)
    drawn = packed is not None and any(shape is not None for shape in packed)
    geometry = shapely.from_wkb(packed) if drawn else None
    crs = about["crs"]
    return Features(
        sheet,
        geometry,
        lines=bool(np.any(shapely.get_dimensions(geometry) == 1)),
        crs=None if crs is None or "undefined" in crs.casefold() else crs,
        usual_crs=None,
        # GDAL numbers the rows of any file. Only a key with a name of its own is an id.
        keys=keys.tolist()
        if pyogrio.read_info(copy, layer)["fid_column"] not in ("", "fid")
        else [],
    )


def _read(path: Path, copy: Path, dialect: Dialect) -> dict[str, Features]:
    def layers() -> list[str]:
        return [layer for layer, _ in need("pyogrio", "gis", str(path)).list_layers(copy)]

    if copy.suffix == ".shp":
        _copy_shapefile(path, copy)
        encoding = _unmarked_encoding(path, copy, dialect)
        return {path.stem: _features(str(path), copy, layers()[0], encoding)}
    if copy.suffix == ".geojson":
        crs, keys = _copy_geojson(path, copy, dialect)
        features = _features(str(path), copy, layers()[0])
        return {path.stem: replace(features, crs=crs, usual_crs="EPSG:4326", keys=keys)}
    _copy_geopackage(path, copy)
    return {layer: _features(f"{path}, layer {layer}", copy, layer) for layer in layers()}


def read_features(path: Path, dialect: Dialect) -> dict[str, Features]:
    """A GIS file's features, by the name of the file or of each layer of a GeoPackage."""
    need("pyogrio", "gis", str(path))
    if path.stat().st_size > sheets.MAX_BYTES:
        raise InputError(f"{path} is over the limit of {sheets.MAX_BYTES // 10**6} MB. Split it.")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=RuntimeWarning)  # GDAL's
        warnings.filterwarnings("ignore", module="pyogrio")
        copy = Path(folder, "features" + path.suffix.lower())
        try:
            return _read(path, copy, dialect)
        except InputError:
            raise
        except Exception as error:  # GDAL and GEOS raise many kinds
            raise _bad(
                path, f"cannot be read ({str(error).replace(str(copy), path.name)})"
            ) from None
