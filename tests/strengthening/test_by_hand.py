"""Losses, benefits and payments in a town where each can be worked out by hand."""

import pytest
from pytest import approx

from pipeline import choose_upgrades, load_network
from tests.support.strengthening import NODES, table, town_files, upgrade

BEFORE = (110 + 110 + 100) / 3
ANNUITY = (1 - 1.07**-50) / 0.07


@pytest.mark.parametrize(
    ("row", "after"),
    [
        (upgrade("u", 1, failure_factor=0), 100 / 3),
        (upgrade("u", 1, withstands=2), 210 / 3),
        (upgrade("u", 1, withstands=5), 100 / 3),
        (upgrade("u", 1, "water", node="pump", backup="power"), 120 / 3),
    ],
)
def test_each_effect_on_given_damage(town, damage, row, after):
    (found,) = choose_upgrades(town, table(row), 1, damage=damage)["benefits"].itertuples()
    assert (found.loss_before, found.loss_after) == approx((BEFORE, after))
    assert found.ci_low == found.saving == found.ci_high == approx(BEFORE - after)
    assert found.benefit_cost != found.benefit_cost  # There is none without rates.


def test_a_failure_factor_thins_given_damage_and_so_has_an_interval(town, damage):
    half = table(upgrade("u", 1, failure_factor=0.25))
    (found,) = choose_upgrades(town, half, 1, damage=damage, scenarios=600)["benefits"].itertuples()
    assert found.loss_before == approx(BEFORE)
    assert found.ci_low < 0.75 * 220 / 3 < found.ci_high < found.ci_low + 8


def test_the_ratio_discounts_the_yearly_saving(town, damage):
    brace = table(upgrade("u", 4, failure_factor=0))
    for named, annuity in (({}, ANNUITY), ({"discount": 0, "life": 20}, 20)):
        found = choose_upgrades(town, brace, 5, damage=damage, rates=0.03, **named)["benefits"]
        assert found.saving.item() == approx(0.03 * 220 / 3)
        assert found.benefit_cost.item() == approx(2.2 * annuity / 4)


def test_a_group_allows_one_upgrade_and_what_saves_nothing_is_not_bought(town, damage):
    rows = table(
        upgrade("low wall", 1, withstands=2, group="wall"),
        upgrade("high wall", 3, withstands=5, group="wall"),
        upgrade("too high", 4, withstands=9, group="wall"),
        upgrade("new main", 2, "water", link="main", failure_factor=0, group="wall"),
    )
    choices = choose_upgrades(town, rows, [1, 100], damage=damage)["choices"]
    assert choices[["budget", "upgrade"]].values.tolist() == [[1, "low wall"], [100, "high wall"]]


def test_a_word_for_nothing_is_no_group(town, damage):
    rows = upgrade("a", 1), upgrade("b", 1, "water", link="main")
    found = choose_upgrades(
        town, table(*rows).assign(failure_factor=0, group="none"), 2, damage=damage
    )
    assert found["benefits"].loss_after.item() == 0


def test_rows_with_one_name_are_paid_for_once(town, damage):
    rows = table(
        upgrade("all", 7, failure_factor=0),
        upgrade("all", None, "water", link="main", failure_factor=0),
    )
    found = choose_upgrades(town, rows, 7, damage=damage)
    assert found["benefits"][["cost", "loss_after"]].values.tolist() == [[7, 0]]
    assert found["choices"].layer.tolist() == ["power"]


def test_alone_each_buys_the_wrong_thing_and_a_payment_mends_that(town, damage):
    rows = table(
        upgrade("brace", 6, failure_factor=0),
        upgrade("wall", 3, withstands=2),
        upgrade("main", 3, "water", link="main", failure_factor=0),
    )
    found = choose_upgrades(town, rows, {"water": 3, "power": 3}, damage=damage)
    assert set(found["choices_alone"].upgrade) == {"wall", "main"}
    assert found["choices"].upgrade.tolist() == ["brace"]
    summary, payments = found["going_alone"].iloc[0], found["payments"].set_index("layer")
    assert (summary.saving_alone, summary.forgone) == approx((70, 10 / 3))
    assert summary.converged and summary.rounds == 2
    assert payments.net_alone.to_dict() == approx({"power": 10 / 3 - 3, "water": 200 / 3 - 3})
    assert payments.payment.to_dict() == approx({"power": 4 / 3, "water": -4 / 3})
    assert (payments.net_after - payments.net_alone).tolist() == approx([5 / 3, 5 / 3])


def test_without_upgrades_components_are_ranked(town, damage):
    ranking = choose_upgrades(town, damage=damage)["ranking"]
    assert ranking.component.tolist() == ["power node sub", "water link main"]
    assert ranking.saving.tolist() == approx([220 / 3, 100 / 3])


def test_the_priority_of_a_critical_site_is_no_part_of_a_loss(tmp_path):
    nodes = NODES.replace(",x,y", ",x,y,critical").replace("0,100,2,1", "0,,2,1,yes")
    layers = "layer,crews,unit,value\nwater,1,m3/d,50 per m3\npower,1,MW,1 per MWh\n"
    files = town_files(tmp_path, nodes_csv=nodes.replace("0,10,1", "0,,1"), layers_csv=layers)
    network, brace = load_network("files", files, step="1 day"), upgrade("u", 1, failure_factor=0)
    found = choose_upgrades(network, table(brace), 1, damage=tmp_path / "damage.csv")
    assert found["benefits"].loss_before.item() == approx((74 + 74 + 50) / 3)
    assert found["critical_sites"][["outage_before", "outage_after"]].values.tolist() == [[24, 8]]
    assert found["losses"].set_index("layer").outage_before.to_dict() == approx(
        {"power": 16, "water": 1}
    )


@pytest.mark.parametrize("recovery", ["inrg_br", "infoshare", "cooperative", "inrg_nash:best"])
def test_other_methods_recover_too(town, damage, recovery):
    brace = table(upgrade("u", 1, failure_factor=0))
    found = choose_upgrades(town, brace, 1, damage=damage, recovery=recovery)
    assert found["benefits"].saving.item() == approx(220 / 3)
