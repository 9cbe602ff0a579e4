"""Crews, resources, changes and weights, alone and together, in every method and engine."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import pipeline
from pipeline.engines.milp.highs import Highs
from pipeline.engines.milp.plans import solve_plan
from pipeline.engines.plan_request import PlanRequest
from pipeline.engines.search.general.parameters import REFINING
from pipeline.methods import METHODS
from pipeline.model.clock import NEVER
from pipeline.model.crews import Team
from pipeline.model.cut_sets import minimal_cut_sets
from tests.support.draws import seeds
from tests.support.limited import LimitedOracle, limited_scenario
from tests.support.parameters import tune
from tests.support.solving import ENGINES, HYBRID, solve, without_enumeration


def short(seed):
    return replace(limited_scenario(seed), fixed_horizon=6)


def made_by(oracle, scenario, repairs):
    crews = {crew.name: crew for crew in oracle.crews}
    ids = {(c.layer, c.id): i for i, c in enumerate(scenario.network.components)}
    names = repairs.node.fillna(repairs.link)
    rows = zip(repairs.layer, names, repairs.start, repairs.crew, strict=True)
    return frozenset((ids[layer, name], start, crews[crew]) for layer, name, start, crew in rows)


@pytest.mark.parametrize("seed", seeds(20))
def test_vital_groups_say_whether_the_weights_add_up(seed):
    weights = dict(enumerate(np.random.default_rng(seed).integers(0, 8, 7) / 10))
    groups = list(minimal_cut_sets(weights))
    for counting in (set(c) for size in range(8) for c in combinations(weights, size)):
        is_enough = round(sum(weights[s] for s in counting), 9) >= 1
        assert is_enough == all(counting.intersection(group) for group in groups)


@pytest.mark.parametrize("seed", seeds(24))
@pytest.mark.slow
def test_the_search_and_the_formulation_each_find_the_optimum(monkeypatch, seed):
    tune(monkeypatch, REFINING, small_program=0)  # so that no solver helps the search
    scenario = short(seed)
    oracle, pooled = LimitedOracle(scenario), seed % 5 != 1
    method, optimum = "td_indp" if pooled else "cooperative", oracle.optimum(pooled)
    outcome = solve(scenario, [method], HYBRID, [method])[method]
    assert outcome.costs.total == pytest.approx(optimum)
    request = PlanRequest(scenario.players, scenario.no_repairs(), pooled=pooled)
    answer = solve_plan(scenario, request, Highs(), 10**5, start=None)
    assert request.cost(scenario, answer.schedule) == pytest.approx(optimum, rel=1e-4)
    assert max(answer.bound, outcome.bound) <= optimum * (1 + 1e-7)


@pytest.mark.parametrize("seed", [1, 2, 3, 6, 9, 14])
@pytest.mark.slow
def test_everything_is_repaired_at_least_cost_or_as_much_as_can_be(seed):
    scenario = limited_scenario(seed, damaged=4)
    oracle = LimitedOracle(scenario)
    result = pipeline.solve(scenario, "td_indp", settings=HYBRID | {"repair": "all"}, certify=True)
    made = made_by(oracle, scenario, result.repairs)
    assert oracle.is_feasible(made, pooled=True)
    if (optimum := oracle.optimum(pooled=True, repair_all=True)) < np.inf:
        assert len(made) == 4 and result.outcomes.cost[0] == pytest.approx(optimum)
    for component in oracle.damaged - {c for c, _, _ in made}:
        assert not any(oracle.mannings([component], made, 1000, pooled=True))


@pytest.mark.parametrize("engine", ["hybrid", "highs"])
@pytest.mark.parametrize("seed", [2, 4, 6, 10, 14, 22])
def test_the_games_equal_a_plain_implementation(seed, engine):
    scenario = limited_scenario(seed, most_crews=2)
    oracle, name = LimitedOracle(scenario), ">".join(scenario.network.layers)
    outcomes = solve(scenario, ["inrg_br", "inrg_bi"], ENGINES[engine] | {"inrg.orderings": [name]})
    for method, looks_ahead in (("inrg_br", False), ("inrg_bi", True)):
        made = frozenset()
        for step in range(1, scenario.horizon + 1):
            made = oracle.induce(scenario.players, made, step, looks_ahead)
        assert outcomes[method, name].schedule.end.tolist() == oracle.plan(
            {c: s for c, s, _ in made}
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "more"),
    [
        *((seed, {}) for seed in (1, 7, 10, 15, 19)),
        (22, {"td_indp.window": 3, "infoshare.window": 3, "inrg.ties": "any"}),
        (31, {"repair": "all", "td_indp.window": 4}),
        (11, {"time_limit": 0.001, "repair": "all"}),
    ],
)
def test_every_methods_plan_can_be_carried_out_and_is_priced_right(monkeypatch, seed, more):
    if seed % 2 == 0:
        without_enumeration(monkeypatch)
    scenario = limited_scenario(seed, most_crews=3, damaged=8)
    oracle = LimitedOracle(scenario)
    methods = [m.name for m in METHODS.values() if not (m.obstacle and m.obstacle(scenario))]
    methods.remove("extra_crew")
    settings = HYBRID | more | {"effort": 0.05, "inrg.orderings": ["random"]}
    result = pipeline.solve(scenario, methods, settings=settings)
    for row in result.outcomes.itertuples():
        repairs = result.repairs[result.repairs.method == row.method]
        pooled = row.method in ("td_indp", "indp_greedy", "crew_market")
        made = made_by(oracle, scenario, repairs)
        assert oracle.is_feasible(made, pooled)
        if row.method in ("td_indp", "indp_greedy", "cooperative"):
            expected = sum(oracle.cost_in(step, made) for step in range(scenario.horizon + 1))
            assert row.cost == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(1, 60, 2))
@pytest.mark.slow
def test_by_the_default_horizon_a_player_has_done_all_that_it_can(seed):
    scenario = limited_scenario(seed, damaged=7, most_crews=2)
    longer = replace(scenario, fixed_horizon=scenario.horizon + 30)
    settings = HYBRID | {"inrg.orderings": [">".join(scenario.network.layers)]}
    (outcome,) = solve(longer, ["inrg_br"], settings).values()
    assert outcome.schedule.end[outcome.schedule.end != NEVER].max(initial=0) <= scenario.horizon


def test_an_extra_crew_joins_named_ones():
    scenario = limited_scenario(16, damaged=10)
    late = tuple(Team(name, name, first=9) for name in scenario.network.layers)
    scenario = replace(scenario, network=replace(scenario.network, teams=late, crews=(1, 1)))
    repairs = pipeline.solve(scenario, "extra_crew").repairs.query("method == 'extra_crew:layer1'")
    assert repairs.groupby("layer").start.min().to_dict() == {"layer0": 9, "layer1": 1}


@pytest.mark.parametrize("seed", [2, 6, 14, 22])
@pytest.mark.slow
def test_no_crew_waits_for_nothing(seed):
    scenario = limited_scenario(seed, damaged=12, nodes=8)
    network = scenario.network.during(0)
    plenty = tuple(each._replace(amount=99.0) for each in network.resources)
    network = replace(network, resources=plenty, spaces=(("a", 0.0), ("b", 0.0)))
    scenario = replace(scenario, network=network, fixed_horizon=60)
    repairs = pipeline.solve(scenario, "td_indp", settings={"repair": "all"}).repairs
    busy = sum(
        (repairs.start <= step) & (step <= repairs.step) for step in range(1, repairs.start.max())
    )
    assert busy.sum() == sum(network.crews) * (repairs.start.max() - 1)
