"""The shaking of a real event at the components: from a ShakeMap, or a table of points."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import ParseError

import numpy as np
from defusedxml import DefusedXmlException, ElementTree
from scipy.spatial import KDTree

from pipeline.core.errors import InputError
from pipeline.core.messages import warn
from pipeline.hazard.motion import G
from pipeline.tabular import sheets
from pipeline.tabular.archives import unpacked
from pipeline.tabular.columns import Columns
from pipeline.tabular.coordinates import in_space, to_degrees
from pipeline.tabular.problems import Problems
from pipeline.tabular.sheets import Dialect
from pipeline.tabular.table import LARGEST, Row, Table
from pipeline.tabular.units import PER_KM, PERCENT, plain
from pipeline.tabular.workbooks import one_sheet

AXES = ("x longitude lon long lon_utm easting", "y latitude lat lat_utm northing")
SITE = "site_id custom_site_id sid"
POINTS = Columns(
    required=("pga",),
    one_of=("x", "site_id"),
    text=(SITE, "event event_id eid rlz_id scenario realization"),
    numbers=(*AXES, "pga gmv_PGA", "pgv gmv_PGV"),
    filled=("pga",),
)
SITE_MESH = Columns(("site_id", "x", "y"), (SITE,), AXES, filled=("site_id", "x", "y"))
FACTORS = {  # to g, and to cm/s
    "pga": {"": 1, "g": 1, "cm/s2": 1 / G, "gal": 1 / G, "m/s2": 100 / G}
    | dict.fromkeys(PERCENT, 0.01),
    "pgv": {"": 1, "cms": 1, "cm/s": 1, "m/s": 100, "in/s": 2.54},
}
STRONGEST = 5.0  # g
SPACINGS = 2  # a component further than so many from every point is outside the map
FARTHEST_KM = 50  # and so is one this far, however coarse the map
FAINTEST = 0.02  # g


class MappedEvent(NamedTuple):
    shaking: np.ndarray  # PGA in g and PGV in cm/s, by site
    magnitude: float | None  # if the file names one


class Sites(NamedTuple):
    positions: np.ndarray
    names: Sequence[str]
    geographic: bool

    def refuse(self, path: Path, outside: np.ndarray) -> None:
        if outside.any():
            raise InputError(
                f"{path}: {outside.sum()} components lie outside the map, first "
                f"{self.names[int(outside.argmax())]}. Use a larger map, "
                "or check hazard.crs and the network's coordinates."
            )


def _factor(path: Path, measure: str, unit: str) -> float:
    if plain(unit) not in FACTORS[measure]:
        known = ", ".join(filter(None, FACTORS[measure]))
        raise InputError(
            f"{path}: {measure.upper()} is in {unit!r}, which is not known. Use {known}."
        )
    return FACTORS[measure][plain(unit)]


def _magnitude_in(root: Any) -> float | None:
    try:
        return float(root.find("{*}event").attrib["magnitude"])
    except (AttributeError, KeyError, ValueError):
        return None


def _from_shakemap(path: Path, sites: Sites) -> MappedEvent:
    from scipy.interpolate import RegularGridInterpolator

    if path.stat().st_size > (most := 2 * sheets.MAX_BYTES):
        raise InputError(f"{path} is over the limit of {most // 10**6} MB. Use a coarser grid.")
    try:
        root = ElementTree.parse(path, forbid_dtd=True).getroot()
        grid = root.find("{*}grid_specification").attrib
        fields = {
            field.attrib["name"].casefold(): field.attrib for field in root.findall("{*}grid_field")
        }
        shape = (int(grid["nlat"]), int(grid["nlon"]), len(fields))
        data = np.array(root.find("{*}grid_data").text.split(), float).reshape(shape)[::-1]
        west, east, south, north = (
            float(grid[f"{a}_{b}"]) for a in ("lon", "lat") for b in ("min", "max")
        )
        columns = [
            (data[:, :, int(fields[m]["index"]) - 1], m, fields[m]["units"]) for m in FACTORS
        ]
        values = np.stack([column * _factor(path, m, unit) for column, m, unit in columns], axis=2)
        # The bounds are exact, and the nominal spacing is not. A map may cross the date line.
        axes = np.linspace(south, north, shape[0]), np.linspace(0, (east - west) % 360, shape[1])
        interpolate = RegularGridInterpolator(axes, values, bounds_error=False)
    except DefusedXmlException:
        raise InputError(
            f"{path} declares an XML entity, which is not read. Get the original grid.xml."
        ) from None
    except InputError:
        raise
    except (ParseError, AttributeError, LookupError, ValueError) as error:
        raise InputError(
            f"{path} is not a whole ShakeMap grid with PGA and PGV ({error}). "
            "Download its grid.xml again."
        ) from None
    longitude, latitude = sites.positions.T
    found = interpolate(np.column_stack([latitude, (longitude - west) % 360]))
    sites.refuse(path, ~(found >= 0).all(axis=1))
    return MappedEvent(found.T, _magnitude_in(root))


def _located(path: Path, table: Table, dialect: Dialect) -> list[Row]:
    """For each row, the one with its coordinates. OpenQuake keeps those in a second file."""
    if "x" in table.places or not table.readable:
        return table.rows
    meshes = sorted(path.parent.glob("sitemesh*.csv"))
    if len(meshes) != 1:
        raise InputError(
            f"{path} has no columns lon and lat. Add them, or put OpenQuake's one sitemesh.csv "
            "beside it."
        )
    mesh = Table(one_sheet(meshes[0], "map", dialect), SITE_MESH, dialect, table.problems)
    rows = {row.id("site_id"): row for row in mesh}
    for row in table:
        if row.id("site_id") not in rows:
            row.fault("site_id", f"{meshes[0].name} has no such site. Give the same run's files.")
    table.problems.stop_if_any()
    return [rows[row.id("site_id")] for row in table]


def points_in(rows: Sequence[Row]) -> np.ndarray:
    """Shape (rows, 2): the coordinates as the table has them."""
    for row, axis in product(rows, "xy"):
        if not row.text(axis):
            row.fault(axis, "this cell is empty. Fill it, or remove the row.")
    return np.array([[row.amount(axis, 0, -LARGEST) for axis in "xy"] for row in rows])


def _read_points(path: Path, dialect: Dialect) -> tuple[np.ndarray, np.ndarray, str]:
    """The points, their PGA and PGV, and the unit of their coordinates."""
    problems = Problems()
    table = Table(one_sheet(path, "map", dialect), POINTS, dialect, problems)
    if table.readable and len(table.rows) < 2:
        problems.add(f"{path} has too few points for a map. Give a row for each.")
    located = _located(path, table, dialect)
    points = points_in(located)
    values = np.array([[row.amount(measure, np.nan) for measure in FACTORS] for row in table])
    problems.finish()
    distinct = [len(np.unique(each, axis=0)) for each in (points, np.c_[points, values[:, 0]])]
    if len({row.id("event") for row in table}) > 1 or distinct[1] > distinct[0]:
        raise InputError(f"{path} holds several events, or a point twice. Keep one event's rows.")
    for column, measure in enumerate(FACTORS):
        if (unit := table.rows[0].unit(measure)) not in PERCENT:  # which the table has applied
            values[:, column] *= _factor(path, measure, unit)
    if (most := values[:, 0].max()) > STRONGEST:
        raise InputError(f"{path}: a PGA of {most:g} g cannot be. Name its unit, as in PGA (%g).")
    if most < FAINTEST:
        warn(f"{path}: the strongest PGA is {most:g} g, which breaks nothing. Check its unit.")
    points, first = np.unique(points, axis=0, return_index=True)
    order = first.argsort()
    return points[order], values[first[order]], located[0].unit("x")


def nearest_points(
    path: Path, points: np.ndarray, unit: str, crs: str | None, sites: np.ndarray, geographic: bool
) -> tuple[np.ndarray, np.ndarray]:
    """For each site, the nearest of a map's points, and whether that is too far away to count.

    Args:
        path: The map's file, for messages.
        points: Shape (points, 2), as the file has them.
        unit: Of the points' coordinates, if the file names one.
        crs: The setting `hazard.crs`.
        sites: Shape (sites, 2), in the network's coordinates.
        geographic: Whether those are longitude and latitude.
    """
    if not geographic:
        points = points / PER_KM.get(crs or unit, 1)
    elif crs:
        points = np.column_stack(to_degrees(crs, "hazard.crs")(*points.T))
    if geographic and not (np.abs(points) <= (360, 90)).all():
        raise InputError(
            f"{path}: its coordinates are not longitude and latitude. Name their coordinate system "
            "(CRS), as in hazard.crs=EPSG:3857."
        )
    tree = KDTree(in_space(points, geographic))
    distances, nearest = tree.query(in_space(sites, geographic))
    spacing = tree.query(tree.data, [2])[0][:, 0]
    reach = SPACINGS * np.maximum(spacing[nearest], np.median(spacing))
    return nearest, distances > np.minimum(reach, FARTHEST_KM)


def _from_points(path: Path, sites: Sites, crs: str | None, dialect: Dialect) -> np.ndarray:
    """Each component takes the values of the nearest point."""
    points, values, unit = _read_points(path, dialect)
    nearest, is_outside = nearest_points(path, points, unit, crs, sites.positions, sites.geographic)
    sites.refuse(path, is_outside)
    return values[nearest].T


def read_map(path: Path, sites: Sites, crs: str | None, dialect: Dialect) -> MappedEvent:
    if not path.is_file():
        raise InputError(f"hazard.map: {path} is no file. Check the path.")
    with unpacked(path) as opened:
        if opened.is_dir():
            files = sorted(opened.rglob("*grid.xml")) or [
                f for f in opened.iterdir() if f.is_file()
            ]
            if len(files) != 1:
                raise InputError(
                    f"hazard.map: {path} should hold one grid.xml or table. Unpack it."
                )
            opened = files[0]
        if opened.suffix.lower() != ".xml":
            return MappedEvent(_from_points(opened, sites, crs, dialect), None)
        if not sites.geographic:
            raise InputError(f"{path} is in degrees, and the network is not. Give files.crs.")
        return _from_shakemap(opened, sites)
