"""Folders of mixed formats, formats that are not read, and the line that sums up a layer."""

import pytest

import pipeline
from pipeline import InputError, InputWarning, export, load_network, plan
from tests.support.files import CASE, INP, assert_reads_back, folder_of


@pytest.mark.slow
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
    assert network.dependencies == (("water", "lift", "power", "2", None),)
    assert network.repair_cost.sum() == 70 and network.nodes[1].position == (9, 0)
    result = pipeline.solve(pipeline.given_damage(network, [("power", 2)]), "td_indp")
    assert result.steps.query("layer == 'water'").demand_served.tolist() == [0, 0, 0, 0, 1]
    assert_reads_back(network, tmp_path / "book.xlsx")
    assert_reads_back(load_network("files", folder), tmp_path / "drawing.xlsx")


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"water_inp": CASE}, "no EPANET file"),
        ({"power_m": INP}, "row 1.*whole MATPOWER case"),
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
    ("files", "advice"),
    [
        ({"a_json": '{"_module": "pandapower.auxiliary"}'}, "pandapower.*to_mpc"),
        ({"buses_csv": "name\n", "lines_csv": "bus0\n", "links_csv": "bus0\n"}, "PyPSA.*s_nom"),
        ({"a_nc": ""}, "PyPSA"),
        ({"a_raw": ""}, r"PSS/E.*psse2mpc\('a\.raw'"),
        ({"Master_dss": ""}, "OpenDSS.*nodes.csv"),
        ({"a_kml": ""}, r"KML.*ogr2ogr network\.gpkg a\.kml"),
        ({"a_osm": ""}, "OpenStreetMap.*GeoPackage"),
        ({"a_gdb": ""}, "geodatabase.*ogr2ogr"),
    ],
)
def test_other_formats_are_named_with_a_way_to_convert_them(tmp_path, files, advice):
    folder_of(tmp_path, **files)
    for path in [tmp_path, *tmp_path.iterdir()][: 1 + (len(files) == 1)]:
        with pytest.raises(InputError, match=advice):
            load_network("files", path)
    if len(files) == 1:
        with pytest.warns(InputWarning, match=advice):
            load_network("files", folder_of(tmp_path, water_inp=INP))


@pytest.mark.slow
def test_plan_and_export_sum_up_each_layer(tmp_path, capsys):
    folder = folder_of(tmp_path / "net", water_inp=INP, power_m=CASE)
    (tmp_path / "damage.csv").write_text("layer,link\nwater,p1\n")
    where = ["network=files", f"network.path={folder}"]
    export.main([*where, f"output={tmp_path}/book.xlsx"])
    plan.main([*where, f"damage.path={tmp_path}/damage.csv", f"output={tmp_path}/plan"])
    said = capsys.readouterr().out
    for line in (
        "power: 4 nodes and 3 links in 1 connected piece; supply 60 and demand 35 MW; 85.71%",
        "water: 5 nodes and 4 links in 1 connected piece; supply 5 and demand 5 L/s; 100%",
    ):
        assert said.count(line) == 2


def test_a_table_cannot_change_an_imported_layer_in_another_unit(tmp_path):
    folder_of(tmp_path, water_inp=INP, nodes_csv="layer,id,demand (gpm)\nwater,j1,30\n")
    with pytest.raises(InputError, match=r"in gpm, but .*water\.inp is in L/s"):
        load_network("files", tmp_path)


def test_lengths_that_look_like_metres_get_a_note(tmp_path):
    nodes = "layer,id,supply,x,y\nw,a,1,0,0\nw,b,-1,1.8,0\n"
    folder_of(tmp_path, nodes_csv=nodes, links_csv="layer,source,target,length\nw,a,b,1800\n")
    with pytest.warns(InputWarning, match="1,000 times as long.*metres"):
        load_network("files", tmp_path)


def test_columns_by_step_are_changes_and_the_last_holds(tmp_path):
    nodes = "ID,Demand_t0,Demand_t1,q_t0,Mp_t0,Mm_t0\n0,5,5,1,9,9\n1,-5,{},1,9,9\n"
    arcs = "Start Node,End Node,u_t0,c_t0,f_t0\n0,1,10,1,1\n"
    folder_of(tmp_path, WaterNodes_csv=nodes.format(-5), WaterArcs_csv=arcs)
    assert load_network("files", tmp_path).supply.tolist() == [5, -5]
    network = load_network("files", folder_of(tmp_path, WaterNodes_csv=nodes.format(-2)))
    assert [network.during(step).supply[1] for step in (0, 1, 9)] == [-5, -2, -2]


@pytest.mark.parametrize("topology", ["grid", "scale-free", "random", "tree"])
def test_synthetic_topologies_are_whole_and_coupled_as_asked(topology):
    network = load_network(topology=topology, coupling=0.5)
    assert pipeline.price_plan(
        pipeline.given_damage(network, []), []
    ).steps.demand_served.tolist() == [1, 1]
    assert len({d[:2] for d in network.dependencies}) == 24 + 30
    assert (len(network.links) == len(network.nodes) - 2) == (topology == "tree")
    assert network.nodes == load_network().nodes
