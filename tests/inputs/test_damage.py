from dataclasses import replace

import numpy as np
import pytest

from pipeline import InputError, load_network, read_damage, sample_damage
from pipeline.config.compose import read_settings
from pipeline.hazard.illustrative import failure_probabilities
from pipeline.run.study import Study
from tests.support.files import DAMAGE, write_network


@pytest.fixture
def network(tmp_path):
    return load_network("files", write_network(tmp_path / "network"))


def read(network, tmp_path, text):
    (tmp_path / "damage.csv").write_text(text)
    return read_damage(network, tmp_path / "damage.csv")


def test_text_names_links_in_either_order_and_a_scenario_without_damage(network, tmp_path):
    calm, storm = read(network, tmp_path, DAMAGE + "Calm,,,,\n")
    assert (storm.label, storm.magnitude, storm.damaged) == ("March storm", None, (1, 4, 6))
    assert (calm.label, calm.damaged, calm.horizon) == ("Calm", (), 0)


def test_numbers_are_kept_and_magnitudes_keep_scenarios_apart(network, tmp_path):
    found = read(
        network, tmp_path, "magnitude,scenario,layer,node\n6.5,40,water,7.0\n7,40,water,8\n"
    )
    assert [(s.magnitude, s.number, s.damaged) for s in found] == [(6.5, 40, (1,)), (7, 40, (2,))]


def test_ends_hit_every_parallel_link_unless_one_is_named(network, tmp_path):
    twin = replace(network, links=(*network.links, replace(network.links[1], id="twin")))
    both, one = read(
        twin, tmp_path, "scenario,layer,source,target,link\n1,water,8,7,\n2,water,8,7,twin\n"
    )
    assert (both.damaged, one.damaged) == ((6, 8), (8,))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DAMAGE + "x,water,99,,\n", "row 5, column node: water has no node '99'"),
        (DAMAGE + "x,water,,8,Süd pump\n", "row 5.*no water link joins"),
        (DAMAGE + "x,water,,,\n", "row 5.*either a node"),
        (DAMAGE + ",water,8,,\n", "row 5, column scenario"),
        ("scenario,layer,node\n", "lists no damage"),
        ("scenario,layer,asset\n1,water,7\n", "needs a column node"),
    ],
)
def test_mistakes(network, tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(network, tmp_path, text)


def test_a_name_that_starts_with_a_hash_is_not_a_comment(network, tmp_path):
    text = "scenario,layer,node,source,target\n# checked, twice\n#1,water,7\n#2,water,8,,\n"
    found = read(network, tmp_path, text)
    assert [(s.label, s.damaged) for s in found] == [("#1", (1,)), ("#2", (2,))]


def test_folders_of_lists(network, tmp_path):
    for name, nodes, arcs in (("Set1/Sce10", "7\n\n", "8\t7\n"), ("Set1/Sce2", "", "")):
        (folder := tmp_path / "lists" / name).mkdir(parents=True)
        (folder / "Net_Water_Damaged_Nodes.txt").write_text(nodes)
        (folder / "Net_Water_Damaged_Arcs.txt").write_text(arcs)
    found = read_damage(network, tmp_path / "lists")
    assert [(s.label, s.damaged) for s in found] == [("Set1/Sce2", ()), ("Set1/Sce10", (1, 6))]


@pytest.mark.parametrize("name", ["absent.csv", "network"])
def test_a_path_that_matches_nothing_is_an_error(network, tmp_path, name):
    with pytest.raises(InputError, match=r"damage\.path"):
        read_damage(network, tmp_path / name)


def test_components_fail_with_their_own_probabilities(network, tmp_path):
    (tmp_path / "p.csv").write_text("layer,node,probability\nwater,7,25%\nwater,8,1\n")
    paths = [f"network.path={tmp_path}/network", f"damage.probabilities={tmp_path}/p.csv"]
    study = Study(read_settings(["network=files", *paths, "scenarios=800"]))
    samples = [study.event(None, number).damaged for number in study.numbers[None]]
    assert set(samples) == {(2,), (1, 2)}
    assert samples.count((1, 2)) == pytest.approx(200, abs=40)


def test_a_sample_depends_on_seed_magnitude_and_number_alone():
    county = load_network()
    keys = [(8, 1, 0), (8.5, 1, 0), (8, 2, 0), (8, 1, 1), (8.0, 1, 0)]
    drawn = [sample_damage(county, m, number, seed=seed).damaged for m, number, seed in keys]
    assert len(set(drawn)) == 4 and drawn[0] == drawn[-1]
    assert Study(read_settings(["magnitudes=[6,8]"])).event(8.0, 1).damaged == drawn[0]


def test_the_synthetic_county_is_damaged_about_as_much_as_shelby():
    county = load_network()
    means = [failure_probabilities(county, magnitude, None).sum() for magnitude in (6, 7, 8, 9)]
    assert means == pytest.approx([13, 30, 57, 89], rel=0.15)
    assert (len(county.nodes), len(county.links)) == (109, 147)
    assert {d.layer for d in county.dependencies} == {"water", "power"}


def test_damage_falls_with_distance_from_the_epicentre(network):
    chances = failure_probabilities(network, 7, (0, -10))
    assert np.argsort(-chances[:5]).tolist() == [0, 1, 4, 2, 3]
    with pytest.raises(InputError, match="needs coordinates"):
        failure_probabilities(load_network("example"), 7, None)
