"""Each mistake gets a message that names the row or the setting, and the fix."""

import pytest

from pipeline import InputError, InputWarning, choose_upgrades, load_network, sample_damage
from pipeline.networks.export import write_network
from tests.support.strengthening import NODES, table, town_files, upgrade

BRACE = upgrade("u", 5, failure_factor=0)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([upgrade("u", 1, node="sbu", failure_factor=0)], "row 2, column node: power has no node"),
        ([upgrade("u", 1)], "'u' has no effect"),
        ([upgrade("u", 1, failure_factor=1)], "'u' has no effect"),
        ([upgrade("u", 1, failure_factor=2)], "2 is out of range"),
        ([upgrade("u", None, failure_factor=0)], "'u' has no cost"),
        ([upgrade("", 1, failure_factor=0)], "Name the upgrade"),
        ([upgrade("u", 1, backup="water")], "needs no supplier in water"),
        ([upgrade("u", 1, withstands=0.3)], "column withstands: this effect needs shaking"),
        ([upgrade("u", 1, **{"class": "ESS1"})], "column class: this effect needs shaking"),
        (
            [BRACE, upgrade("u", 6, node="plant", failure_factor=0)],
            "row 3, column cost: an earlier",
        ),
        ([BRACE, upgrade("u", 5, failure_factor=0.5)], "Merge the two rows"),
        (
            [
                {
                    "upgrade": "u",
                    "layer": "power",
                    "node": "sub",
                    "cost (k$)": 1,
                    "failure_factor": 0,
                }
            ],
            "not converted",
        ),
        ([upgrade("u", 1, **{"withstands (m/s2)": 3})], "not converted"),
        ([upgrade("u", None)], "has no upgrade with a cost and an effect"),
    ],
)
def test_a_wrong_table(town, rows, message):
    with pytest.raises(InputError, match=message):
        choose_upgrades(town, table(*rows), 10, magnitudes=[7])


@pytest.mark.parametrize(
    ("named", "message"),
    [
        ({"budget": 4}, "budget=4 buys nothing: the cheapest upgrade, 'u', costs 5"),
        ({"budget": None}, "upgrades needs a budget"),
        ({"budget": "5M"}, "budget='5M' is not a number"),
        ({"budget": -1}, "budget=-1 is out of range"),
        ({"budget": {"gas": 9}}, "there is no layer 'gas'"),
        ({"rates": {6: 0.1}}, "rates are given for Mw 6, but the magnitudes are 7"),
        ({"rates": {7: 0}}, "rates are all 0"),
        ({"rates": {7: 0.1, "7.0": 0.2}}, "names one key twice"),
        ({"magnitudes": ["x"]}, "magnitudes=x is out of range"),
        ({"discount": 7}, "Write 7% as discount=0.07"),
        ({"scenarios": 1}, "gives no interval"),
        ({"recovery": "incentive"}, "Choose from incentive:0, incentive:0.25"),
        ({"recovery": "extra_crew"}, "adds a crew"),
        ({"upgrades": None}, "budget needs upgrades"),
    ],
)
def test_a_wrong_setting(town, named, message):
    with pytest.raises(InputError, match=message):
        choose_upgrades(town, **{"upgrades": table(BRACE), "budget": 5, "magnitudes": [7]} | named)


def test_withstands_needs_each_intensity(town, damage):
    damage.write_text(damage.read_text().replace(",5\n", ",MMI VIII\n"))
    with pytest.raises(InputError, match="scenario b damages power node sub without a number"):
        choose_upgrades(town, table(upgrade("u", 1, withstands=2)), 1, damage=damage)


def test_a_recovery_that_never_ends_needs_a_horizon(tmp_path):
    nodes = NODES.replace(",x,y", ",x,y,needs spare").replace("10,1,0", "10,1,0,1")
    spares = "resource,amount,kind\nspare,0,stock\n"
    network = load_network("files", town_files(tmp_path, nodes_csv=nodes, resources_csv=spares))
    with pytest.warns(InputWarning, match="can never be repaired"):
        with pytest.raises(InputError, match="the loss has no end"):
            choose_upgrades(network, table(BRACE), 5, damage=tmp_path / "damage.csv")
        found = choose_upgrades(network, table(BRACE), 5, damage=tmp_path / "damage.csv", horizon=2)
    assert found["benefits"].saving.item() == pytest.approx(220)


def test_what_cannot_matter_gets_a_note(town, damage):
    rows = table(BRACE, upgrade("idle", 0, node="plant", failure_factor=0))
    with pytest.warns(InputWarning) as notes:
        found = choose_upgrades(town, rows, [1, 20], damage=damage)
    texts = " ".join(str(note.message) for note in notes)
    assert "cannot fail in this damage: 'idle'" in texts
    assert found["benefits"].upgrades.tolist() == [0, 1]
    with pytest.warns(InputWarning, match="The budget of 1 buys nothing"):
        choose_upgrades(town, table(BRACE), [1, 20], damage=damage)


def test_a_sample_that_misses_the_rare_failures_gives_no_interval(tmp_path):
    chances = "layer,node,probability\npower,sub,0.02\n"
    network = load_network("files", town_files(tmp_path, probabilities_csv=chances))
    seed = next(
        seed
        for seed in range(50)
        if not any(sample_damage(network, None, n, seed=seed).damaged for n in range(64))
    )
    with pytest.warns(InputWarning, match="in only 0 fresh scenarios"):
        found = choose_upgrades(network, table(BRACE), 5, scenarios=64, seed=seed)["benefits"]
    assert found.upgrades.item() == 1 and found.ci_high.isna().all()


def test_an_export_has_a_table_to_fill_in(town, damage, tmp_path):
    write_network(town, tmp_path / "copy")
    file, name = tmp_path / "copy/upgrades.csv", "strengthen power node sub"
    assert f"{name},power,sub,,,,,,,,,\n" in file.read_text()
    file.write_text(file.read_text().replace(",power,sub,,,,,,", ",power,sub,,,,3,,0"))
    with pytest.warns(InputWarning, match="5 rows .* this is no candidate"):
        found = choose_upgrades(load_network("files", file.parent), file, 3, damage=damage)
    assert found["choices"].upgrade.tolist() == [name]
