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
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pipeline.core.errors import InputError
from pipeline.core.extras import need
from pipeline.tabular import sheets
from pipeline.tabular.coordinates import in_space, to_degrees
from pipeline.tabular.sheets import Dialect, Shape, Sheet, memory_sheet, read_text

GIS = (".shp", ".geojson", ".gpkg")
SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")
SIDECARS = (*SHAPEFILE_PARTS, ".sbn", ".sbx", ".qix", ".qmd", ".fix")


class Features(NamedTuple):
    sheet: Sheet
    lines: bool | None  # None if it has no geometry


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


def _copy_geojson(path: Path, copy: Path, dialect: Dialect) -> None:
    try:
        content = json.loads(read_text(path, dialect))
        features = [
            {"type": "Feature", "properties": feature["properties"], "geometry": _geometry(feature)}
            for feature in content["features"]
        ]
        name = (content.get("crs") or {"properties": {"name": "CRS84"}})["properties"].get(
            "name", ""
        )
        code = re.fullmatch(r"(?i)(?:urn:ogc:def:crs:)?EPSG:[\d.]*:(\d+)|EPSG:(\d+)|.*CRS84", name)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise _bad(path, f"is not a GeoJSON feature collection ({error})") from None
    if not code:
        raise InputError(
            f"{path}: its crs is no EPSG code, and links are not followed. Export it in WGS 84."
        )
    crs = {"type": "name", "properties": {"name": f"EPSG:{code[1] or code[2] or 4326}"}}
    copy.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))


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


def _shapes(name: str, geometry: Any, crs: str | None, dialect: Dialect) -> dict[int, Shape]:
    shapely = need("shapely", "gis", name)
    if crs is None or "undefined" in crs.casefold():
        if dialect.crs is None or ":" not in dialect.crs:
            raise InputError(
                f"{name} names no coordinate system (CRS). Add its .prj file, or give the system's "
                "code, as in files.crs=EPSG:4326."
            )
        crs = dialect.crs
    xy, owner = shapely.get_coordinates(geometry, return_index=True)
    points = np.column_stack(to_degrees(crs, name)(*xy.T))
    if not (np.abs(points) <= (360, 90)).all():
        raise InputError(
            f"{name}: its coordinates do not fit its CRS, {crs[:40]}. Set the right one."
        )
    steps = np.linalg.norm(np.diff(in_space(points, geographic=True), axis=0), axis=1)
    lengths = np.bincount(owner[1:], steps * (owner[1:] == owner[:-1]), len(geometry))
    rows, first, count = np.unique(owner, return_index=True, return_counts=True)
    return {
        row + 2: Shape(
            tuple(points[a].tolist()), tuple(points[a + n - 1].tolist()), float(lengths[row])
        )
        for row, a, n in zip(rows.tolist(), first, count, strict=True)
    }


def _features(name: str, copy: Path, layer: str, dialect: Dialect) -> Features:
    pyogrio, shapely = (need(package, "gis", name) for package in ("pyogrio", "shapely"))
    about, _, packed, columns = pyogrio.raw.read(copy, layer=layer, force_2d=True)
    cells = ([None if value != value else value for value in column.tolist()] for column in columns)
    sheet = memory_sheet(name, [about["fields"], *zip(*cells, strict=True)])
    if packed is None or all(shape is None for shape in packed):
        return Features(sheet, None)
    geometry = shapely.from_wkb(packed)
    areas = shapely.get_dimensions(geometry) == 2
    geometry[areas] = shapely.centroid(geometry[areas])  # a plant drawn as its site
    lines = bool((shapely.get_dimensions(geometry) == 1).any())
    return Features(replace(sheet, shapes=_shapes(name, geometry, about["crs"], dialect)), lines)


def read_features(path: Path, dialect: Dialect) -> dict[str, Features]:
    """By the name of the file, or of each layer of a GeoPackage."""
    pyogrio, suffix = need("pyogrio", "gis", str(path)), path.suffix.lower()
    if path.stat().st_size > sheets.MAX_BYTES:
        raise InputError(f"{path} is over the limit of {sheets.MAX_BYTES // 10**6} MB. Split it.")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        copy = Path(folder, "features" + suffix)
        if suffix == ".shp":
            _copy_shapefile(path, copy)
        elif suffix == ".geojson":
            _copy_geojson(path, copy, dialect)
        else:
            _copy_geopackage(path, copy)
        try:
            layers = [layer for layer, _ in pyogrio.list_layers(copy)]
            if suffix != ".gpkg":
                return {path.stem: _features(str(path), copy, layers[0], dialect)}
            return {k: _features(f"{path}, layer {k}", copy, k, dialect) for k in layers}
        except InputError:
            raise
        except Exception as error:  # GDAL and GEOS raise many kinds
            raise _bad(
                path, f"cannot be read ({str(error).replace(str(copy), path.name)})"
            ) from None
