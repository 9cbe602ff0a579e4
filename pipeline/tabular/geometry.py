"""Reduces GIS geometry to what a network needs: each feature's two ends, and its length."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from pipeline.core.errors import InputError
from pipeline.tabular.coordinates import CoordinateFrame, in_space, to_degrees
from pipeline.tabular.sheets import Shape


def in_degrees(geometry: np.ndarray) -> bool:
    """Whether the coordinates could be longitude and latitude."""
    import shapely

    return bool((np.abs(shapely.get_coordinates(geometry)) <= (360, 90)).all())


def _ends(feature: Any) -> np.ndarray:
    """A multi-line's parts come in any order. Its ends are the two that lie farthest apart."""
    import shapely

    if feature.geom_type == "MultiLineString":
        merged = shapely.line_merge(feature, directed=True)
        feature = feature if merged.is_empty else shapely.line_merge(merged)
        feature = merged if merged.geom_type == "LineString" else feature
    parts = [part for part in shapely.get_parts(feature) if not part.is_empty]
    tips = np.concatenate([shapely.get_coordinates(part)[[0, -1]] for part in parts])
    apart = cdist(tips, tips)
    return tips[list(np.unravel_index(apart.argmax(), apart.shape))]


def to_lon_lat(name: str, geometry: np.ndarray, crs: str) -> np.ndarray:
    import shapely

    convert = to_degrees(crs, name)
    geometry = shapely.transform(geometry, lambda xy: np.column_stack(convert(*xy.T)))
    if not in_degrees(geometry):
        raise InputError(
            f"{name}: its coordinates do not fit its CRS, {crs[:40]}. Set the right one."
        )
    return geometry


def shapes_of(name: str, geometry: np.ndarray, crs: str | None) -> dict[int, Shape]:
    """Each row's shape, in degrees. Without a `crs`, shapes are a drawing's, and have no length."""
    import shapely

    geometry = geometry.copy()
    areas = shapely.get_dimensions(geometry) == 2
    geometry[areas] = shapely.centroid(geometry[areas])  # a plant drawn as its site
    lengths: np.ndarray = np.zeros(len(geometry))
    if crs:
        geometry = to_lon_lat(name, geometry, crs)
        parts, owner = shapely.get_parts(geometry, return_index=True)
        points, part = shapely.get_coordinates(parts, return_index=True)
        steps = np.linalg.norm(np.diff(in_space(points, geographic=True), axis=0), axis=1)
        lengths = np.bincount(owner[part[1:]], steps * (part[1:] == part[:-1]), len(geometry))
    points, owner = shapely.get_coordinates(geometry, return_index=True)
    several = shapely.get_num_geometries(geometry) > 1
    shapes, frame = {}, CoordinateFrame.EARTH if crs else CoordinateFrame.DRAWING
    for row, first, count in zip(
        *np.unique(owner, return_index=True, return_counts=True), strict=True
    ):
        start, end = _ends(geometry[row]) if several[row] else points[[first, first + count - 1]]
        length = float(lengths[row]) if crs else None
        shapes[int(row) + 2] = Shape(tuple(start.tolist()), tuple(end.tolist()), length, frame)
    return shapes
