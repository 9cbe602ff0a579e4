"""What upgrades do to sampled damage: by its frequencies, and with the same draws."""

import numpy as np
import pytest
from scipy.stats import norm

from pipeline import InputError, choose_upgrades, load_network
from pipeline.hazard.earthquake import Earthquake, _thinned
from pipeline.hazard.settings import HazardSettings
from pipeline.model.upgrade import Effect
from pipeline.tabular.sheets import Dialect
from tests.support.files import folder_of
from tests.support.strengthening import table, upgrade

NODES = "layer,id,supply,class,x,y\nw,a,1,ESS2,0,0\nw,b,-1,none,1,0\n"
LINKS = "layer,id,source,target,class,length\nw,pipe,a,b,PWP1,10\n"
MAP = "x,y,pga,pgv\n0,0,0.3,40\n1,0,0.3,40\n0,1,0.3,40\n"
STATION, PIPE, DRAWS = 0, 2, 500
FAILS = norm.cdf(np.log(0.3 / 0.26) / 0.5)  # ESS2's curve for moderate damage
BREAKS = 0.2 * 0.0001 * 40**2.25 * 10


@pytest.fixture
def network(tmp_path):
    (tmp_path / "map.csv").write_text(MAP)
    files = folder_of(tmp_path / "net", nodes_csv=NODES, links_csv=LINKS)
    return load_network("files", files, step="1 day")


@pytest.mark.parametrize(
    ("component", "effect", "chance"),
    [
        (STATION, Effect(failure_factor=0.4), 0.4 * FAILS),
        (STATION, Effect(category="ess1"), norm.cdf(np.log(0.3 / 0.29) / 0.55)),
        (STATION, Effect(withstands=0.31), 0),
        (STATION, Effect(withstands=0.29), FAILS),
        (PIPE, Effect(failure_factor=0.5), 1 - np.exp(-0.5 * BREAKS)),
        (PIPE, Effect(category="PWP2"), 1 - np.exp(-0.3 * BREAKS)),
    ],
)
def test_an_effect_changes_only_its_component(network, tmp_path, component, effect, chance):
    quake = Earthquake(network, HazardSettings(map=str(tmp_path / "map.csv")), Dialect())
    stronger, failures = quake.strengthened({component: effect}), 0
    for number in range(DRAWS):
        before, after = (set(each.sample(0, None, number).damaged) for each in (quake, stronger))
        assert after <= before and before - after <= {component}
        failures += component in after
    assert abs(failures / DRAWS - chance) <= 3 * np.sqrt(chance * (1 - chance) / DRAWS)


def test_leaks_are_thinned_binomially():
    random = np.random.default_rng(0)
    counts, draws = random.poisson(3, 20_000), random.random(20_000)
    left = {share: _thinned(counts, np.full(len(counts), share), draws) for share in (0, 0.3, 1)}
    assert not left[0].any() and (left[1] == counts).all()
    assert (left[0.3].mean(), left[0.3].var()) == pytest.approx((0.9, 0.9), abs=0.04)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([upgrade("u", 1, "w", node="a", **{"class": "ESS9"})], "there is no class 'ESS9'"),
        ([upgrade("u", 1, "w", node="a", **{"class": "PWP2"})], "so it cannot be PWP2"),
        ([upgrade(n, 1, "w", node="a", **{"class": "ESS1"}) for n in "uv"], "in one group"),
    ],
)
def test_a_wrong_class_is_refused(network, tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        choose_upgrades(network, table(*rows), 1, hazard={"map": tmp_path / "map.csv"})
