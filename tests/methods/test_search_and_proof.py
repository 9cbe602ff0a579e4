"""Cases too large for the exact search alone, against the solver's optimum."""

from dataclasses import replace

import numpy as np
import pytest

from pipeline import sample_damage
from pipeline.engines import hybrid
from pipeline.engines.base import PlanRequest
from pipeline.engines.milp.highs import Highs
from pipeline.engines.milp.plans import solve_plan
from pipeline.engines.search import planner as search
from pipeline.methods import METHODS
from pipeline.model.scenario import Scenario
from pipeline.networks.synthetic import synthetic_county
from tests.support.oracle import Oracle, random_scenario
from tests.support.solving import HYBRID, solve


@pytest.fixture
def no_exact_search(monkeypatch):
    monkeypatch.setattr(search, "EXACT_ITEMS", 0)
    monkeypatch.setattr(search, "MAX_ITEMS", 0)


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_annealing_finds_the_optimum_and_step_bounds_stay_below_it(no_exact_search, solver):
    for seed in range(16):
        scenario = random_scenario(seed, nodes=5, damaged=7)
        optimum = Oracle(scenario).optimum(pooled=True)
        settings = HYBRID | {"solver": solver, "effort": 10}  # the budget is meant for more damage
        outcome = solve(scenario, ["td_indp"], settings, certify=True)["td_indp"]
        assert outcome.costs.total == pytest.approx(optimum)
        assert 0.6 * optimum < outcome.bound <= optimum * (1 + 1e-9)


@pytest.mark.parametrize("capacity", [2000, 25])
def test_a_certified_plan_brackets_the_solvers_optimum(capacity):
    county = synthetic_county(size=0.25)
    network = replace(county, links=tuple(replace(k, capacity=capacity) for k in county.links))
    for number in range(2):
        scenario = replace(sample_damage(network, 9, number), fixed_horizon=5)
        assert len(scenario.damaged) > search.EXACT_ITEMS
        request = PlanRequest(scenario.players, scenario.no_repairs(), pooled=True)
        best = solve_plan(scenario, request, Highs(), 10**6, start=None)
        outcome = solve(scenario, ["td_indp"], certify=True)["td_indp"]
        assert best.bound <= outcome.costs.total * (1 + 1e-9)
        assert outcome.bound <= request.cost(scenario, best.plan) * (1 + 1e-9)
        assert (outcome.status, outcome.solver) == ("optimal", "highs")


def test_a_better_plan_found_while_certifying_replaces_the_searchs(monkeypatch):
    monkeypatch.setattr(hybrid, "PROOF_EFFORT", 1000)
    hasty = HYBRID | {"effort": 0.001}
    scenario = sample_damage(synthetic_county(size=0.25), 9, 0)
    poor = solve(scenario, ["td_indp"], hasty)["td_indp"]
    proven = solve(scenario, ["td_indp"], hasty, certify=True)["td_indp"]
    assert (poor.status, poor.bound, poor.solver) == ("feasible", None, None)
    assert proven.costs.total < 0.99 * poor.costs.total


def test_too_many_ways_to_use_the_crews_go_to_the_solver(monkeypatch):
    scenario = random_scenario(2, damaged=8)
    enumerated = solve(scenario, ["indp_greedy"])["indp_greedy"]
    monkeypatch.setattr(hybrid, "MAX_MOVES", 3)
    solved = solve(scenario, ["indp_greedy"])["indp_greedy"]
    assert (enumerated.solver, solved.solver) == (None, "highs")
    assert np.array_equal(enumerated.plan, solved.plan)


def test_the_same_seed_gives_the_same_plans():
    scenario = sample_damage(synthetic_county(), 8, 3)
    first, second = (solve(scenario, list(METHODS)) for _ in range(2))
    assert all(np.array_equal(first[key].plan, second[key].plan) for key in first)


@pytest.mark.parametrize("engine", ["hybrid", "milp"])
@pytest.mark.parametrize("horizon", [None, 2])
def test_no_damage_costs_the_undamaged_steps(engine, horizon):
    scenario = Scenario(random_scenario(1).network, (), fixed_horizon=horizon)
    step = Oracle(scenario).step_cost(scenario.players, (), frozenset())
    outcomes = solve(scenario, list(METHODS), HYBRID | {"engine": engine}, certify=True)
    costs = [outcome.costs.total for outcome in outcomes.values()]
    assert costs == pytest.approx([step * (1 + (horizon or 0))] * len(costs))
    assert outcomes["td_indp"].status == "optimal"
