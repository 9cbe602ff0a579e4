"""Formats that are known but not read, each with a way to convert it."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path

_WITH_GDAL = "Convert it with QGIS, or with GDAL's `ogr2ogr network.gpkg {name}`"
_PANDAPOWER = (
    "a pandapower network",
    "Write it with pandapower's `to_mpc(net, 'power.mat')`, and then in MATPOWER run "
    "`savecase('power.m', loadcase('power.mat'))`",
)
_PYPSA = (
    "a PyPSA network",
    "Write its buses as nodes.csv (layer, id, and supply: p_nom less p_set), and its lines and "
    "transformers as links.csv (layer; source, target and capacity from bus0, bus1 and s_nom)",
)
_PSSE = ("a PSS/E case", "Save it as .raw, and in MATPOWER run `psse2mpc('{stem}.raw', 'power.m')`")
_OPENDSS = (
    "an OpenDSS circuit",
    "With OpenDSSDirect.py, write its buses as nodes.csv (layer, id, supply), and its lines and "
    "transformers as links.csv (layer, source, target)",
)
_OSM = (
    "OpenStreetMap data",
    "Pick the utility's lines and points with QGIS or `osmium tags-filter`, save them as a "
    "GeoPackage, and give the points a supply",
)
_GEOJSON = ("GeoJSON", "Rename it to end in .geojson")
BY_SUFFIX = {
    ".p": _PANDAPOWER,
    **dict.fromkeys((".nc", ".h5"), _PYPSA),
    **dict.fromkeys((".raw", ".rawx", ".sav"), _PSSE),
    ".dss": _OPENDSS,
    **dict.fromkeys((".kml", ".kmz"), ("KML", _WITH_GDAL)),
    **dict.fromkeys((".osm", ".pbf"), _OSM),
    **dict.fromkeys((".gdb", ".mdb", ".geodatabase"), ("an Esri geodatabase", _WITH_GDAL)),
    ".mat": ("a MATLAB file", "In MATPOWER, run `savecase('power.m', loadcase('{name}'))`"),
    ".net": ("EPANET's binary project", "In EPANET, choose File, Export, Network"),
}
BY_CONTENT = {b"pandapower": _PANDAPOWER, b"Overpass": _OSM, b"FeatureCollection": _GEOJSON}
BY_TABLES = {("bus", "line"): _PANDAPOWER, ("buses", "lines"): _PYPSA, ("buses", "links"): _PYPSA}


def _advice(path: Path, found: tuple[str, str] | None) -> str | None:
    if found is None:
        return None
    what, how = found
    how = how.format(name=path.name, stem=path.stem)
    return f"{path} looks like {what}, which is not read. {how}."


def foreign_file(path: Path) -> str | None:
    """What to tell the user, if this is such a file."""
    found = BY_SUFFIX.get(path.suffix.lower())
    if path.suffix.lower() == ".json" and path.is_file():
        with path.open("rb") as file:
            start = file.read(4096)
        found = next((about for word, about in BY_CONTENT.items() if word in start), None)
    return _advice(path, found)


def foreign_tables(path: Path, titles: Collection[str]) -> str | None:
    """The same, of a folder or a workbook whose tables have these names."""
    fitting = (about for names, about in BY_TABLES.items() if set(names) <= set(titles))
    return _advice(path, next(fitting, None))
