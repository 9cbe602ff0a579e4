"""Finds the ground under each component: from its own columns, or from `hazard.ground`.

A link is judged at many points along the straight line between its ends, because a long pipe
crosses several kinds of ground.
"""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

from pipeline.core.errors import InputError
from pipeline.core.messages import counted, warn
from pipeline.hazard.liquefaction import SOIL, SOILS, USUAL_WATER_DEPTH, Ground
from pipeline.hazard.maps import AXES, nearest_points, points_in
from pipeline.hazard.settings import HazardSettings
from pipeline.model.network import Network
from pipeline.networks.schemas import SUSCEPTIBILITY, WATER_DEPTH
from pipeline.tabular.archives import unpacked
from pipeline.tabular.columns import Columns
from pipeline.tabular.coordinates import in_space
from pipeline.tabular.geometry import to_lon_lat
from pipeline.tabular.gis import GIS, read_features
from pipeline.tabular.problems import Problems
from pipeline.tabular.sheets import Dialect, Sheet
from pipeline.tabular.table import Table
from pipeline.tabular.workbooks import one_sheet

SPACING_KM = 0.05  # between the points at which a link is judged
MOST_POINTS = 200  # on one link
OUTSIDE = -1  # the row of a point that the map does not cover
LONGITUDE = ("longitude", "lon", "long")
RANKS = ("none", *SOILS)  # A susceptibility is held as its place in these.


class _Map(NamedTuple):
    """By row of the file, and then one more entry, for OUTSIDE. A missing depth is NaN."""

    rank: np.ndarray
    water_depth: np.ndarray


def _table(sheet: Sheet, dialect: Dialect, axes: tuple[str, ...]) -> tuple[Table, _Map]:
    required = (SUSCEPTIBILITY.name, *(axis.split()[0] for axis in axes))
    columns = Columns(
        required, (SUSCEPTIBILITY.entry,), (WATER_DEPTH.entry, *axes), filled=required
    )
    table = Table(sheet, columns, dialect, Problems())
    ranks = [RANKS.index(SUSCEPTIBILITY.read(row) or "none") for row in table]
    depths = [WATER_DEPTH.read(row) for row in table]
    if table.readable and not table.rows:
        table.problems.add(f"{table.name} lists no ground. Give a row for each point or polygon.")
    return table, _Map(np.array([*ranks, 0]), np.array([*depths, None], float))


def _from_table(
    path: Path, points: np.ndarray, geographic: bool, crs: str | None, dialect: Dialect
) -> tuple[_Map, np.ndarray]:
    table, found = _table(one_sheet(path, "ground", dialect), dialect, AXES)
    mapped = points_in(table.rows)
    table.problems.finish()
    unit = table.rows[0].unit("x")
    if table.places["x"][0].spelling in LONGITUDE and (np.abs(mapped) <= (360, 90)).all():
        crs = None  # `hazard.crs` is then meant for the map of shaking.
    nearest, is_outside = nearest_points(path, mapped, unit, crs, points, geographic)
    return found, np.where(is_outside, OUTSIDE, nearest)


def _from_gis(path: Path, points: np.ndarray, dialect: Dialect) -> tuple[_Map, np.ndarray]:
    """Where polygons overlap, the most susceptible one counts."""
    features, *others = read_features(path, dialect).values()
    if others or features.geometry is None or features.lines:
        raise InputError(f"hazard.ground: {path} must hold one layer, of points or of polygons.")
    import shapely

    table, found = _table(features.sheet, dialect, ())
    table.problems.finish()
    shapes = to_lon_lat(str(path), features.geometry, features.known_crs(dialect))
    shapes = shapes[[row.number - 2 for row in table]]
    if not (shapely.get_dimensions(shapes) == 2).any():
        centres = shapely.centroid(shapes)
        mapped = np.column_stack([shapely.get_x(centres), shapely.get_y(centres)])
        if np.isnan(mapped).any():
            raise InputError(f"hazard.ground: some points of {path} have no place. Remove those.")
        nearest, is_outside = nearest_points(path, mapped, "", None, points, geographic=True)
        return found, np.where(is_outside, OUTSIDE, nearest)
    places = shapely.points((points[:, 0] + 180) % 360 - 180, points[:, 1])
    rows, point = shapely.STRtree(places).query(shapes, predicate="intersects")
    row_of, worst_last = np.full(len(points), OUTSIDE), np.argsort(found.rank[rows], kind="stable")
    row_of[point[worst_last]] = rows[worst_last]
    return found, row_of


def _read(
    settings: HazardSettings, points: np.ndarray, geographic: bool, dialect: Dialect
) -> tuple[_Map, np.ndarray]:
    """The map, and the row of it that holds at each of the points."""
    if not (path := Path(settings.ground or "").expanduser()).is_file():
        raise InputError(f"hazard.ground: {path} is no file. Check the path.")
    with unpacked(path) as opened:
        if opened.is_dir():
            files = [file for file in opened.rglob("*") if file.is_file()]
            files = [file for file in files if file.suffix.lower() in GIS] or files
            if len(files) != 1:
                raise InputError(f"hazard.ground: {path} should hold one map. Unpack it.")
            opened = files[0]
        if opened.suffix.lower() not in GIS:
            return _from_table(opened, points, geographic, settings.crs, dialect)
        if not geographic:
            raise InputError(f"{path} is on the Earth, and the network is not. Give files.crs.")
        return _from_gis(opened, points, dialect)


def _points_along(network: Network, components: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points at which the components are judged, and each point's place in `components`."""
    count, positions = len(network.nodes), np.array([node.position for node in network.nodes])
    ends = np.vstack([np.arange(count).repeat(2).reshape(-1, 2), network.ends])[components]
    tails, heads = in_space(positions, network.geographic)[ends.T]
    counts = np.ceil(np.linalg.norm(heads - tails, axis=1) / SPACING_KM).clip(1, MOST_POINTS)
    owner = np.repeat(np.arange(len(components)), counts.astype(int))
    along = (np.arange(len(owner)) - (counts.cumsum() - counts)[owner] + 0.5) / counts[owner]
    tails, heads = positions[ends[owner].T]
    return tails + along[:, None] * (heads - tails), owner


def _report_uncovered(settings: HazardSettings, titles: list[str], is_all: bool) -> None:
    if is_all:
        raise InputError(
            f"hazard.ground: {settings.ground} covers no component. Check hazard.crs and the "
            "network's coordinates."
        )
    warn(
        f"hazard.ground does not wholly cover {counted(len(titles), 'component')}, first "
        f"{titles[0]}. Ground outside the map is taken as not susceptible."
    )


def ground_under(
    network: Network, components: np.ndarray, settings: HazardSettings, dialect: Dialect
) -> Ground | None:
    """None without any data on the ground. A component's own cells win over the map."""
    parts = [network.components[component] for component in components]
    if not (settings.ground or any(part.susceptibility for part in parts)):
        return None
    points, owner = _points_along(network, components)
    has_own = np.array([bool(part.susceptibility) for part in parts])[owner]
    rank = np.array([RANKS.index(part.susceptibility or "none") for part in parts])[owner]
    depth = np.array([part.water_depth for part in parts], float)[owner]
    if settings.ground:
        found, rows = _read(settings, points, network.geographic, dialect)
        if len(uncovered := np.unique(owner[(rows == OUTSIDE) & ~has_own])):
            titles = [parts[place].title for place in uncovered]
            _report_uncovered(settings, titles, is_all=bool((rows == OUTSIDE).all()))
        rank = np.where(has_own, rank, found.rank[rows])
        depth = np.where(np.isnan(depth), found.water_depth[rows], depth)
    described = np.column_stack([owner, rank, np.nan_to_num(depth, nan=USUAL_WATER_DEPTH)])
    patches, counts = np.unique(described[rank > 0], axis=0, return_counts=True)
    component, rank = patches[:, :2].astype(int).T
    soil = np.array(list(SOILS.values()), SOIL)[rank - 1]
    return Ground(component, counts / np.bincount(owner)[component], soil, patches[:, 2])
