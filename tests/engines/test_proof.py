"""The proof's bounds, against brute force and the solver's optimum."""

from dataclasses import replace

import pytest

from pipeline import sample_damage
from pipeline.engines import certify, hybrid
from pipeline.engines.milp.highs import Highs
from pipeline.engines.milp.plans import solve_plan
from pipeline.engines.plan_request import PlanRequest
from pipeline.engines.search.context import Tools
from pipeline.engines.search.parameters import (
    DYNAMIC_PROGRAM,
)
from pipeline.model.components import Dependency, Link, Node
from pipeline.model.network import Network
from pipeline.networks.generators.synthetic import synthetic_county
from pipeline.scenarios.scenario import Scenario
from tests.support.draws import seeds
from tests.support.oracle import Oracle, random_scenario
from tests.support.solving import HYBRID, solve, without_dynamic_program


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_annealing_finds_the_optimum_and_step_bounds_stay_below_it(monkeypatch, solver):
    without_dynamic_program(monkeypatch)
    for seed in seeds(8):
        scenario = random_scenario(seed, nodes=5, damaged=7)
        optimum = Oracle(scenario).optimum(pooled=True)
        settings = HYBRID | {"solver": solver}
        outcome = solve(scenario, ["td_indp"], settings, certify=True)["td_indp"]
        assert outcome.costs.total == pytest.approx(optimum)
        assert 0.5 * optimum < outcome.bound <= optimum * (1 + 1e-9)


@pytest.mark.parametrize("capacity", [2000, 25])
@pytest.mark.slow
def test_a_certified_plan_brackets_the_solvers_optimum(capacity):
    county = synthetic_county(size=0.25)
    network = replace(county, links=tuple(replace(k, capacity=capacity) for k in county.links))
    for number in range(2):
        scenario = replace(sample_damage(network, 9, number), fixed_horizon=5)
        assert len(scenario.damaged) > DYNAMIC_PROGRAM.some_items
        request = PlanRequest(scenario.players, scenario.no_repairs(), pooled=True)
        best = solve_plan(scenario, request, Highs(), 10**6, start=None)
        outcome = solve(scenario, ["td_indp"], certify=True)["td_indp"]
        assert best.bound <= outcome.costs.total * (1 + 1e-9)
        assert outcome.bound <= request.cost(scenario, best.schedule) * (1 + 1e-9)
        assert outcome.status == "optimal"


@pytest.mark.slow
def test_a_better_plan_found_while_certifying_replaces_the_searchs(monkeypatch):
    monkeypatch.setattr(hybrid, "TOOLS", Tools((), (), (), (), lambda _: 0))
    hasty = HYBRID
    scenario = sample_damage(synthetic_county(size=0.25), 9, 0)
    poor = solve(scenario, ["td_indp"], hasty)["td_indp"]
    proven = solve(scenario, ["td_indp"], hasty, certify=True)["td_indp"]
    assert (poor.status, poor.bound, poor.solver) == ("feasible", None, None)
    assert proven.costs.total < 0.99 * poor.costs.total


def test_a_proof_that_could_mean_nothing_is_not_attempted(monkeypatch):
    """The pump's supplier is whole, but cut off. The proof's programs would take it as powered."""
    nodes = [
        ("power", "plant", 1),
        ("power", "bus", -1),
        ("water", "pump", 50),
        ("water", "town", -50),
    ]
    lines = [Link(layer="power", id=f"l{n}", source=f"n{n}", target=f"n{n + 1}") for n in range(24)]
    nodes += [("power", f"n{n}", 0) for n in range(25)]
    intact = [("power", "plant", "n0"), ("power", "n24", "bus"), ("water", "pump", "town")]
    network = Network(
        name="chain",
        layers=("power", "water"),
        crews=(1, 1),
        nodes=tuple(Node(layer=k, id=name, supply=supply) for k, name, supply in nodes),
        links=(*lines, *(Link(layer=k, id=a, source=a, target=b) for k, a, b in intact)),
        dependencies=(Dependency("water", "pump", "power", "bus"),),
        supplier="connected",
    )
    scenario, solved = Scenario(network, tuple(range(len(nodes), len(nodes) + 24))), []
    by_buckets = certify._Certifier.by_buckets
    monkeypatch.setattr(
        certify._Certifier, "by_buckets", lambda self: solved.append(self) or by_buckets(self)
    )
    assert solve(scenario, ["td_indp"], certify=True)["td_indp"].gap > 0.9 and not solved
    assert solve(scenario.with_whole_suppliers, ["td_indp"], certify=True) and solved
