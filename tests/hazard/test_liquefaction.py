"""Liquefaction, against OpenQuake's values, and by the frequencies of sampled damage."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import pipeline
from pipeline import InputError, InputWarning
from pipeline.hazard import liquefaction
from pipeline.hazard.earthquake import Earthquake
from pipeline.hazard.liquefaction import SOIL, SOILS
from pipeline.hazard.settings import HazardSettings
from pipeline.networks.export import write_network
from pipeline.tabular.sheets import Dialect
from tests.hazard.test_earthquake import GRID, NETWORK
from tests.support.files import folder_of


def test_openquakes_values(shared):
    rows = pd.read_csv(shared / "cases/liquefaction-values.csv")
    for quantity, name, given, value in rows.itertuples(index=False):
        if quantity == "K_M":
            found = liquefaction.magnitude_factor(given)
        elif quantity.startswith("K_w"):
            found = liquefaction.water_factor(given)
        else:
            found = liquefaction.conditional_probability(np.array(SOILS[name], SOIL), given)
        assert found == pytest.approx(value, abs=1e-6)
    assert len(rows) > 60


@pytest.fixture
def quake(tmp_path):
    """0.3 g everywhere, and next to no velocity, at Mw 7."""
    points = "".join(f"{x},35,0.3,0.01\n" for x in (-90, -89.95, -89.9))
    (tmp_path / "map.csv").write_text(f"x,y,pga,pgv\n{points}")

    def make(network=NETWORK, **settings):
        settings = {"map": str(tmp_path / "map.csv"), "magnitude": 7} | settings
        return Earthquake(network, HazardSettings(**settings), Dialect())

    return make


def on_ground(**fields):
    nodes, links = ([replace(c, **fields) for c in each] for each in (NETWORK.nodes, NETWORK.links))
    return replace(NETWORK, nodes=tuple(nodes), links=tuple(links))


def breaks(earthquake):
    return earthquake.pipe_damage(earthquake.shaking(0, None, 0), None)[0].item()


# At Mw 7, K_M is 1.0981 and the spread's factor 0.7763. On highly susceptible ground, 0.3 g is 2.5
# times the threshold, which spreads it by 21 inches.
CHANCE, SPREAD = 0.2 / (1.0981 * 1.04), 0.7763 * 21
BREAKS = 0.8 * 4 * CHANCE * SPREAD**0.56


@pytest.mark.slow
def test_sampled_damage_has_the_frequencies_of_the_formulas(quake):
    earthquake, draws = quake(on_ground(susceptibility="high")), 6000
    states = np.array(
        [
            earthquake.states(earthquake.shaking(0, None, 0), np.random.default_rng(n))
            for n in range(draws)
        ]
    )
    by_ground = CHANCE * norm.cdf(np.log(max(SPREAD / 60, 6 / 10)) / 1.2)
    by_shaking = norm.cdf(np.log(0.3 / np.array([0.66, 1.5])) / [0.65, 0.8])  # of the pump
    expected = 1 - (1 - by_shaking) * (1 - by_ground * np.array([1, 0.2]))
    found = [(states[:, 1] >= 3).mean(), (states[:, 1] == 4).mean(), (states[:, 2] == 4).mean()]
    for share, chance in zip(found, [*expected, 1 - np.exp(-BREAKS)], strict=True):
        assert share == pytest.approx(chance, abs=3 * np.sqrt(chance * (1 - chance) / draws))


@pytest.mark.parametrize(
    ("fields", "factor"),
    [({}, 1), ({"category": "PWP2"}, 0.3), ({"water_depth": 9.144}, 1.04 / 1.59)],
)
def test_ductile_pipes_and_deep_water_break_less(quake, fields, factor):
    main = replace(NETWORK.links[0], susceptibility="high", **fields)
    assert breaks(quake(replace(NETWORK, links=(main,)))) == pytest.approx(BREAKS * factor, 1e-3)


def test_ground_that_cannot_liquefy_changes_no_scenario_and_other_ground_only_adds(quake):
    plain, firm, soft = quake(), *(quake(on_ground(susceptibility=s)) for s in ("none", "high"))
    for number in range(40):
        event = plain.sample(0, None, number)
        assert firm.sample(0, None, number) == event
        assert set(soft.sample(0, None, number).damaged) >= set(event.damaged)
    assert plain.digest != soft.digest and "Left out: liquefaction" in plain.describe()
    assert "overstates" in soft.describe() and "Left out: liquefaction" not in soft.describe()


def polygon(west, east, susceptibility):
    ring = [[west, 34], [east, 34], [east, 36], [west, 36], [west, 34]]
    geometry = {"type": "Polygon", "coordinates": [ring]}
    return {
        "type": "Feature",
        "geometry": geometry,
        "properties": {"susceptibility": susceptibility},
    }


def test_a_pipe_is_judged_along_its_length_and_its_own_cell_wins(quake, tmp_path):
    """Its first quarter is on soft ground, and its midpoint is not."""
    soft = [
        "Very_High" if x < -90.01 else "high" if x < -89.975 else "none"
        for x in np.arange(-90.0175, -89.89, 0.005)
    ]
    points = {
        "longitude": np.arange(-90.0175, -89.89, 0.005),
        "latitude": 35,
        "susceptibility": soft,
    }
    pd.DataFrame(points).assign(**{"water_depth (ft)": 5}).to_csv(tmp_path / "g.csv", index=False)
    features = [polygon(-91, -89.975, "high"), polygon(-91, -89, "none")]
    (tmp_path / "g.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    for ground in (str(tmp_path / "g.csv"), str(tmp_path / "g.geojson")):
        assert breaks(quake(ground=ground)) == pytest.approx(BREAKS / 4, rel=0.02)
        assert breaks(quake(on_ground(susceptibility="high"), ground=ground)) == pytest.approx(
            BREAKS, rel=1e-3
        )


def test_a_map_that_covers_part_gets_a_note_and_one_that_covers_nothing_is_refused(quake, tmp_path):
    def ground(west, east):
        content = {"type": "FeatureCollection", "features": [polygon(west, east, "high")]}
        (tmp_path / "g.geojson").write_text(json.dumps(content))
        return quake(ground=str(tmp_path / "g.geojson"))

    with pytest.warns(InputWarning, match="does not wholly cover 2 components"):
        assert breaks(ground(-91, -89.975)) == pytest.approx(BREAKS / 4, rel=0.02)
    with pytest.raises(InputError, match="covers no component"):
        ground(10, 11)


def test_mistakes_are_named(quake, tmp_path):
    (tmp_path / "g.csv").write_text("x,y,susceptibility\n-90,35,high\n-89.9,35,4\n")
    with pytest.raises(InputError, match=r"g\.csv, row 3, column susceptibility: '4' is not known"):
        quake(ground=str(tmp_path / "g.csv"))
    with pytest.raises(InputError, match=r"hazard\.magnitude=7\.5"):
        quake(on_ground(susceptibility="high"), magnitude=None)
    with pytest.raises(InputError, match=r"need hazard\.motion or hazard\.map"):
        HazardSettings(ground="g.csv").check()


def test_a_shakemap_names_its_own_magnitude(quake, tmp_path):
    (tmp_path / "grid.xml").write_text(
        GRID.replace("<grid_spec", '<event magnitude="6.5"/><grid_spec')
    )
    network, grid = on_ground(susceptibility="high"), str(tmp_path / "grid.xml")
    own, same, other = (breaks(quake(network, map=grid, magnitude=m)) for m in (None, 6.5, 8))
    assert own == same < other


def test_the_columns_survive_an_export(tmp_path):
    nodes = "layer,id,supply,susceptibility,water depth (ft)\nw,a,1,Very High,10\nw,b,-1,,\n"
    folder = folder_of(tmp_path / "net", nodes_csv=nodes, links_csv="layer,source,target\nw,a,b\n")
    write_network(pipeline.load_network("files", folder), tmp_path / "copy.xlsx")
    first, second = pipeline.load_network("files", tmp_path / "copy.xlsx").nodes
    assert (first.susceptibility, first.water_depth) == ("very high", pytest.approx(3.048))
    assert (second.susceptibility, second.water_depth) == ("", None)
