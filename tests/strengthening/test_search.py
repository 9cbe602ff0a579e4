"""The choice and its interval, against brute force over all states of damage and all choices."""

import itertools

import numpy as np
import pytest

from pipeline import choose_upgrades, load_network, sample_damage, solve
from pipeline.strengthening import screen
from pipeline.strengthening.knapsack import Move, best_combination
from pipeline.strengthening.sample import even_draws
from tests.support.files import folder_of
from tests.support.strengthening import exact_losses, random_tree, table, upgrade


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 9))]
)
@pytest.mark.parametrize("small", [screen.SMALL, 1], ids=["planned again", "order kept"])
def test_the_choice_is_nearly_the_best(seed, small, monkeypatch):
    monkeypatch.setattr(screen, "SMALL", small)
    random = np.random.default_rng(seed)
    network, chances = random_tree(random, 7 if seed else 5)
    costs = {link: int(random.integers(2, 7)) for link in chances}
    rows = (
        {"upgrade": " ".join(link), "source": link[0], "target": link[1], "cost": cost}
        for link, cost in costs.items()
    )
    found = choose_upgrades(network, table(*rows).assign(failure_factor=0), 11, scenarios=128)
    expected = exact_losses(network, chances)
    choices = itertools.chain(*(itertools.combinations(costs, size) for size in range(6)))
    least = min(expected(choice) for choice in choices if sum(map(costs.get, choice)) <= 11)
    chosen = [tuple(name.split()) for name in found["choices"].upgrade]
    assert sum(map(costs.get, chosen)) <= 11
    assert expected(()) - expected(chosen) >= 0.97 * (expected(()) - least)


def test_links_in_series_are_bought_together(tmp_path):
    """Either half of the trunk saves nothing alone, since the two are repaired side by side."""
    nodes = "layer,id,supply,surplus_penalty,deficit_penalty\nw,well,9,0,0\nw,mid,0,0,0\n"
    nodes += "w,city,-5,0,1\nw,a,-2,0,1\nw,b,-2,0,1\n"
    links = "layer,id,source,target\nw,t1,well,mid\nw,t2,mid,city\nw,la,well,a\nw,lb,well,b\n"
    network = load_network(
        "files", folder_of(tmp_path / "n", nodes_csv=nodes, links_csv=links), crews=4
    )
    (tmp_path / "damage.csv").write_text("link\nt1\nt2\nla\nlb\n")
    rows = (upgrade(k, 1, "w", link=k, failure_factor=0) for k in ("t1", "t2", "la", "lb"))
    found = choose_upgrades(network, table(*rows), 2, damage=tmp_path / "damage.csv")
    assert found["choices"].upgrade.tolist() == ["t1", "t2"]


def test_the_fresh_scenarios_are_those_of_a_sweep(town):
    scenarios = [sample_damage(town, 7, number, seed=3) for number in range(30)]
    costs = solve(scenarios, "td_indp", settings={"repair": "all"}).outcomes.cost
    brace = table(upgrade("u", 1, failure_factor=0))
    found = choose_upgrades(town, brace, 1, magnitudes=[7], scenarios=30, seed=3, rates={7: 0.5})
    assert found["benefits"].loss_before.item() == pytest.approx(0.5 * costs.mean())


@pytest.mark.slow
def test_the_interval_covers_the_true_saving_as_often_as_it_claims(town):
    # All is mended in one step, so the substation costs 10, and 100 more if the main holds.
    truth, brace = 0.5 * 0.4 * (10 + 0.8 * 100), table(upgrade("u", 1, failure_factor=0.5))
    runs = (choose_upgrades(town, brace, 1, magnitudes=[7], seed=seed) for seed in range(200))
    covered = sum(
        r["benefits"].ci_low.item() <= truth <= r["benefits"].ci_high.item() for r in runs
    )
    assert 180 <= covered <= 198


def test_even_draws_fail_each_component_in_its_expected_share():
    draws = np.array(list(even_draws(256, 70, np.random.default_rng(0))))
    assert ((draws < 0.25).sum(axis=0) == 64).all()
    assert len({tuple(column) for column in (draws < 0.5).T}) == 70


@pytest.mark.parametrize("seed", range(5))
def test_the_knapsack_matches_brute_force(seed):
    random = np.random.default_rng(seed)
    moves = [
        Move(n, frozenset({n}), n // 2, int(random.integers(-4, 8)), int(random.integers(-9, 4)))
        for n in range(8)
    ]
    fitting = (
        taken
        for size in range(4)
        for taken in itertools.combinations(moves, size)
        if sum(move.cost for move in taken) <= 3 and len({move.group for move in taken}) == size
    )
    best = min(sum(move.rise for move in taken) for taken in fitting)
    assert sum(moves[n].rise for n in best_combination(moves, 3, 3)) == best
