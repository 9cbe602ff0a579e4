"""EPANET, MATPOWER and GIS files, against their own libraries and small cases of ours."""

import json
import shutil
import sqlite3
import sys

import numpy as np
import pyogrio
import pytest
import shapely

import pipeline
from pipeline import InputError, load_network
from pipeline.networks.template import write_network as export

INP = """[JUNCTIONS]
 j1 0 2
 j2 0 3
[RESERVOIRS]
 lake 10
[TANKS]
 tower 5 1 0 2 3 0
[PIPES]
 p1 j1 j2 1500 200 100 0 CV
 p2 j2 tower 100 100 100 0 Open
 p3 lake j2 100 100 100 0 Closed
[PUMPS]
 lift lake j1 POWER 5
[OPTIONS]
 Units LPS
[COORDINATES]
 j1 1000 0
 j2 2000 0
 lake 0 0
 tower 2000 500
[END]
"""
CASE = """function mpc = tiny
mpc.bus = [
 1 3 10 0;  % has both
 2 1 25 0;
 3 1 0 0;
];
mpc.gen = [
 1 0 0 0 0 1 100 1 60;
 3 0 0 0 0 1 100 0 99;
];
mpc.branch = [
 1 2 0 0 0 20 0 0 0 0 1;
 2 3 0 0 0 0 0 0 0 0 1;
 1 3 0 0 0 0 0 0 0 0 0;
];
"""


def folder_of(path, **files):
    path.mkdir(exist_ok=True)
    for name, text in files.items():
        (path / ".".join(name.rsplit("_", 1))).write_text(text)
    return path


def assert_reads_back(network, path):
    export(network, path)
    again = load_network("files", path)
    assert (again.digest, again.step, again.schematic) == (
        network.digest,
        network.step,
        network.schematic,
    )
    assert [(c.category, c.kind, c.guid) for c in again.components] == [
        (c.category, c.kind, c.guid) for c in network.components
    ]
    assert [k.length for k in again.links] == [k.length for k in network.links]


def test_the_rules_for_epanet(tmp_path):
    network = load_network("files", folder_of(tmp_path, water_inp=INP), max_velocity=2)
    assert {n.id: n.supply for n in network.nodes} == {
        "j1": -2,
        "j2": -3,
        "lake": 5,
        "tower": 0,
        "lift": 0,
    }
    links = [(k.source, k.target, k.one_way) for k in network.links]
    assert links == [
        ("j1", "j2", True),
        ("j2", "tower", False),
        ("lake", "lift", True),
        ("lift", "j1", True),
    ]
    assert (network.links[0].length, network.links[0].capacity) == pytest.approx((1.5, 62.83185))
    assert {node.surplus_penalty for node in network.nodes} == {0}


def test_the_rules_for_matpower(tmp_path):
    network = load_network("files", folder_of(tmp_path, power_m=CASE) / "power.m")
    assert {n.id: n.supply for n in network.nodes} == {"1": -10, "gen:1": 60, "2": -25, "3": 0}
    assert {k.id: k.capacity for k in network.links} == {"gen:1": np.inf, "1-2": 20, "2-3": np.inf}
    in_kilowatts = CASE + "mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;\n"
    assert load_network("files", folder_of(tmp_path, power_m=in_kilowatts)).demand == pytest.approx(
        [0.035]
    )


def test_a_mixed_folder_is_one_network_that_our_tables_can_change(tmp_path):
    folder = folder_of(
        tmp_path / "net",
        water_inp=INP,
        power_m=CASE,
        nodes_csv="layer,id,x,y,duration\npower,1,9000,0,\npower,2,600,50,4\npower,3,3000,0,\n",
        links_csv="layer,id,repair_cost\nwater,p1,70\n",
    )
    with pytest.raises(
        InputError, match=r"no coordinates in a system that the layers share.*files\.crs"
    ):
        load_network("files", folder, nearest=["pump:substation"])
    network = load_network("files", folder, nearest=["pump:substation"], crs="m")
    assert network.dependencies == (("water", "lift", "power", "2"),)
    assert network.repair_cost.sum() == 70 and network.nodes[1].position == (9, 0)
    result = pipeline.solve(pipeline.given_damage(network, [("power", 2)]), "td_indp")
    assert result.steps.query("layer == 'water'").demand_served.tolist() == [0, 0, 0, 0, 1]
    assert_reads_back(network, tmp_path / "book.xlsx")
    assert_reads_back(load_network("files", folder), tmp_path / "drawing.xlsx")


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"water_inp": INP[:200]}, "cut short"),
        ({"water_inp": CASE}, "no EPANET file"),
        ({"water_inp": INP.replace("p1 j1 j2", "p1 j1 j9")}, "cannot be read as an EPANET file"),
        ({"power_m": CASE[:-40]}, r"mpc\.branch is missing, cut short"),
        ({"power_m": INP}, r"mpc\.bus is missing"),
        ({"power_m": CASE + "mpc.bus(2, 3) = system('touch x');"}, "row 16.*never run"),
        ({"power_m": CASE.replace(" 2 3 0", " 2 8 0")}, "bus 8 is used"),
        ({"a_geojson": "<OGRVRTDataSource/>"}, "not a GeoJSON"),
        (
            {
                "a_geojson": '{"features": [], "crs": {"type": "link", "properties": {"href": "http://127.0.0.1:9"}}}'
            },
            "links are not followed",
        ),
        ({"a_gpkg": "not a database, but long enough to be taken for one"}, "not a GeoPackage"),
        ({"a_shp": "x", "a_shx": "x", "a_dbf": "x"}, "cut short"),
    ],
)
def test_broken_and_mislabelled_files(tmp_path, files, message):
    with pytest.raises(InputError, match=message):
        load_network("files", folder_of(tmp_path, **files))


@pytest.mark.parametrize(
    ("package", "name", "extra"), [("wntr", "a_inp", "epanet"), ("pyogrio", "a_shp", "gis")]
)
def test_a_missing_extra_gives_the_install_command(tmp_path, monkeypatch, package, name, extra):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(InputError, match=f"uv sync --extra {extra}"):
        load_network("files", folder_of(tmp_path, **{name: INP}))


def write_gis(folder, suffix):
    """In Web Mercator at 60 degrees north, where its metre is half of a true one."""
    y = 8399737.89
    layers = {
        "gas_nodes": (
            [shapely.Point(0, y), shapely.Point(2000, y)],
            {"id": ["a", "b"], "supply": [1.0, -1.0]},
        ),
        "gas_links": (
            [shapely.LineString([(0, y), (3000, y), (2000, y)])],
            {"source": ["a"], "target": ["b"]},
        ),
    }
    for name, (shapes, columns) in layers.items():
        path = folder / f"{'all' if suffix == 'gpkg' else name}.{suffix}"
        values = [np.array(v, object if isinstance(v[0], str) else float) for v in columns.values()]
        about = {"layer": name, "geometry_type": shapes[0].geom_type, "crs": "EPSG:3857"}
        pyogrio.raw.write(path, shapely.to_wkb(shapes), values, list(columns), **about)
    return folder


@pytest.mark.parametrize("suffix", ["shp", "geojson", "gpkg"])
def test_geometry_gives_positions_and_true_lengths(tmp_path, suffix):
    network = load_network("files", write_gis(tmp_path, suffix))
    assert (network.layers, network.geographic, network.supply.tolist()) == (
        ("gas",),
        True,
        [1, -1],
    )
    assert network.nodes[1].position == pytest.approx((0.017966, 60), abs=1e-5)
    assert network.links[0].length == pytest.approx(2, rel=0.005)


def test_a_missing_crs_and_a_truncated_table(tmp_path):
    whole = load_network("files", write_gis(tmp_path, "shp"))
    (tmp_path / "gas_nodes.prj").unlink()
    with pytest.raises(InputError, match=r"gas_nodes.shp names no coordinate system.*files\.crs"):
        load_network("files", tmp_path)
    assert load_network("files", tmp_path, crs="EPSG:3857").digest == whole.digest
    (table := tmp_path / "gas_links.dbf").write_bytes(table.read_bytes()[:-20])
    with pytest.raises(InputError, match=r"gas_links\.dbf is cut short"):
        load_network("files", tmp_path, crs="EPSG:3857")


def test_a_geopackages_queries_are_not_run(tmp_path):
    database = sqlite3.connect(write_gis(tmp_path, "gpkg") / "all.gpkg")
    database.execute("create view more as select * from gas_nodes")
    database.close()
    with pytest.raises(InputError, match="more is a query"):
        load_network("files", tmp_path)


@pytest.mark.parametrize("name", ["Net3", "ky4", "latin1"])
def test_epanet_samples_equal_wntrs_own_reading(shared, tmp_path, name):
    import wntr

    path = shared / f"data/epanet/{name}.inp"
    (tmp_path / "copy.inp").write_text(path.read_text("latin-1"), "utf-8")
    model = wntr.network.WaterNetworkModel(str(tmp_path / "copy.inp"))
    network = load_network("files", path)
    assert len(network.nodes) == model.num_nodes + model.num_pumps
    assert len(network.links) + len(network.out_of_service) == model.num_links + model.num_pumps
    assert network.demand[0] == pytest.approx(
        1000 * sum(j.base_demand for _, j in model.junctions())
    )
    assert_reads_back(network, tmp_path / "back")


@pytest.mark.parametrize("name", ["case14", "case30", "case118"])
def test_matpower_samples_equal_the_librarys_own_reading(shared, name):
    from matpowercaseframes import CaseFrames

    path = shared / f"data/matpower/{name}.m"
    case, network = CaseFrames(str(path)), load_network("files", path)
    apart = sum(node.id.startswith("gen:") for node in network.nodes)
    assert (len(network.nodes) - apart, len(network.links) - apart) == (
        len(case.bus),
        len(case.branch),
    )
    assert (network.demand[0], network.supply.clip(0).sum()) == pytest.approx(
        (case.bus.PD.sum(), case.gen.PMAX.sum())
    )


def test_wntrs_gis_export_equals_its_inp_file(shared):
    folder = shared / "data/epanet"
    gis = load_network("files", folder / "ky4-gis")
    inp = load_network("files", folder / "ky4.inp", crs="EPSG:3547")
    assert gis.demand == pytest.approx(inp.demand)
    assert len(gis.links) == len(
        json.loads((folder / "ky4-gis/ky4_pipes.geojson").read_text())["features"]
    )
    assert gis.nodes[0].position == pytest.approx(inp.nodes[0].position)


def test_seaside(shared, tmp_path):
    archive = shutil.make_archive(tmp_path / "seaside", "zip", shared / "data/seaside")
    network = load_network("files", archive)
    about = {f.stem: pyogrio.raw.read(f) for f in (shared / "data/seaside").glob("*.shp")}
    columns = {
        name: dict(zip(meta["fields"], values, strict=True))
        for name, (meta, _, _, values) in about.items()
    }
    assert len(network.links) == len(columns["WaterArcs"]["u"]) + len(columns["PowerArcs"]["u"])
    assert network.demand == pytest.approx(
        [-columns[f"{k}Nodes"]["Demand"].clip(max=0).sum() for k in ("Water", "Power")]
    )
    assert (len(network.dependencies), network.duration.max(), str(network.step)) == (
        4,
        35,
        "1 day",
    )
    assert {"ESSL2", "PPP2", "PWP1"} < {part.category for part in network.components}
    whole = pipeline.price_plan(pipeline.given_damage(network, []), []).steps
    assert (whole.demand_served > 0.99).all()
    assert_reads_back(network, tmp_path / "seaside.xlsx")


@pytest.mark.parametrize("topology", ["grid", "scale-free", "random", "tree"])
def test_synthetic_topologies_are_whole_and_coupled_as_asked(topology):
    network = load_network(topology=topology, coupling=0.5)
    assert pipeline.price_plan(
        pipeline.given_damage(network, []), []
    ).steps.demand_served.tolist() == [1, 1]
    assert len({d[:2] for d in network.dependencies}) == 24 + 30
    assert (len(network.links) == len(network.nodes) - 2) == (topology == "tree")
    assert network.nodes == load_network().nodes
