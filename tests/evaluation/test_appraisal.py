"""The best plan, and what it costs in money, depend on neither the units nor the step."""

import numpy as np
import pytest

from pipeline import load_network, read_damage, solve
from tests.support.draws import seeds
from tests.support.files import folder_of

# The units of power and water, and how many of them make one MW and one L/s.
UNITS = [(("MW", 1), ("L/s", 1)), (("kW", 1000), ("m3/h", 3.6)), (("GW", 1e-3), ("ML/d", 0.0864))]


def random_town(folder, seed, units):
    """Binding capacities, a dependency, repair costs, a value per customer and a critical site."""
    random = np.random.default_rng(seed)
    layers, nodes, links, damage = [], [], [], []
    for layer, (unit, scale) in zip(("power", "water"), units, strict=True):
        layers.append(f"{layer},1,{unit}")
        size = scale * (1 if layer == "power" else 6)
        nodes.append(f"{layer},0,{14 * size:.9e},,,")
        for node in range(1, 5):
            value = "40 per customer-day" if node == 3 else ""
            critical = "yes" if node == 4 and seed % 2 else ""
            demand, customers = random.uniform(1, 5) * size, random.integers(1000, 9000)
            nodes.append(f"{layer},{node},{-demand:.9e},{customers},{critical},{value}")
            capacity = random.uniform(4, 12) * size
            links.append(f"{layer},k{node},{random.integers(node)},{node},{capacity:.9e}")
        for link in random.choice(4, 3, replace=False) + 1:
            damage.append(f"{layer},k{link},{random.integers(1, 4)} days,{random.integers(99999)}")
    tables = {
        "layers": ["layer,crews,unit", *layers],
        "nodes": ["layer,id,supply,customers,critical,value", *nodes],
        "links": ["layer,id,source,target,capacity", *links],
        "dependencies": ["layer,node,supplier_layer,supplier", "water,0,power,2"],
        "damage": ["layer,link,duration,repair_cost", *damage],
    }
    return folder_of(folder, **{f"{name}_csv": "\n".join(rows) for name, rows in tables.items()})


@pytest.mark.parametrize("seed", seeds(24))
@pytest.mark.slow
def test_the_best_plan_and_its_cost_are_the_same_in_any_units_and_with_any_step(tmp_path, seed):
    found = []
    for units, hours in zip(UNITS, (24, 8, 3), strict=True):
        folder = random_town(tmp_path / str(hours), seed, units)
        network = load_network(
            "files", folder, step=f"{hours} hours", value="auto", supplier="whole"
        )
        (scenario,) = read_damage(network, folder / "damage.csv")
        result = solve(scenario, "td_indp", settings={"repair": "all"})
        served = result.steps.pivot(index="step", columns="layer", values="demand_served")
        by_day = served.to_numpy()[:: 24 // hours]
        outcome = result.outcomes.fillna({"site_outage": 0}).iloc[0]
        found.append([outcome.money, outcome.site_outage * hours, *by_day[:3].ravel()])
    assert found[0][0] > 0
    assert np.allclose(found[1:], found[0], rtol=1e-7)
