import sys
from dataclasses import replace

import gurobipy
import numpy as np
import pytest

from pipeline import sample_damage
from pipeline.core.errors import SolverError
from pipeline.engines.milp import gurobi
from pipeline.engines.milp.choice import ChosenSolver
from pipeline.engines.milp.gurobi import BadLicence, Gurobi
from pipeline.engines.milp.highs import Highs
from pipeline.engines.milp.plans import solve_plan
from pipeline.engines.milp.program import Program, SolverLimits, Status
from pipeline.engines.plan_request import PlanRequest
from pipeline.networks.generators.synthetic import synthetic_county
from tests.support.commands import execute
from tests.support.oracle import Oracle, random_scenario
from tests.support.solving import ENGINES, solve

on_both = pytest.mark.parametrize("solver", [Highs(), Gurobi()], ids=["highs", "gurobi"])


def pick_one():
    program = Program()
    columns = [program.column(cost=cost, integer=True) for cost in (3e9, 2e9)]
    program.row([(column, 1) for column in columns], 1, 1)
    return program


@on_both
def test_a_relaxation_takes_more_rows(solver):
    relaxation = solver.relaxation(replace(pick_one(), integer=[False, False]))
    assert relaxation.solve(10).bound == pytest.approx(2e9)
    relaxation.at_least_one([[(0, 4)]])
    found = relaxation.solve(10)
    assert found.bound == pytest.approx(2.25e9) and found.values == pytest.approx([0.25, 0.75])


@on_both
@pytest.mark.parametrize("pooled", [True, False])
@pytest.mark.slow
def test_the_formulation_alone_equals_brute_force(solver, pooled):
    for seed in range(12):
        scenario = random_scenario(seed, most_crews=1 + seed % 2)
        request = PlanRequest(scenario.players, scenario.no_repairs(), pooled)
        answer = solve_plan(scenario, request, solver, 9999, None)
        optimum = Oracle(scenario).optimum(pooled)
        assert request.cost(scenario, answer.schedule) == pytest.approx(optimum, rel=1e-4)
        assert answer.bound == pytest.approx(optimum, rel=1e-4)


@on_both
def test_a_window_as_long_as_the_horizon_is_optimal(solver):
    for seed in range(6):
        scenario = random_scenario(seed)
        settings = ENGINES[solver.name] | {"td_indp.window": scenario.horizon}
        cost = solve(scenario, ["td_indp"], settings)["td_indp"].costs.total
        assert cost == pytest.approx(Oracle(scenario).optimum(True), rel=3e-4)


def test_a_short_window_is_short_sighted_and_proves_nothing():
    settings, worse = ENGINES["highs"] | {"td_indp.window": 1}, 0
    for seed in range(10):
        scenario = random_scenario(seed)
        outcome = solve(scenario, ["td_indp"], settings)["td_indp"]
        assert (outcome.bound, outcome.status) == (None, "feasible")
        worse += outcome.costs.total > 1.001 * Oracle(scenario).optimum(True)
    assert worse


@on_both
def test_statuses_are_honest(solver):
    program = pick_one()
    solution = solver.solve(program, SolverLimits(10))
    assert (solution.status, solution.bound, list(solution.values)) == (Status.OPTIMAL, 2e9, [0, 1])
    program.upper = [0, 0]
    solution = solver.solve(program, SolverLimits(10))
    assert (solution.status, solution.values) == (Status.INFEASIBLE, None)


@on_both
def test_a_limit_is_not_called_optimal(solver):
    # A market split problem, which no solver closes at the root.
    program, random = Program(), np.random.default_rng(0)
    columns = [program.column(integer=True) for _ in range(30)]
    for weights in random.integers(100, size=(4, 30)):
        slack = [(program.column(999, cost=1), sign) for sign in (1, -1)]
        program.row([*zip(columns, weights, strict=True), *slack], *[weights.sum() // 2] * 2)
    assert solver.solve(program, SolverLimits(1)).status is Status.LIMIT


@pytest.fixture
def test_licence():
    if Gurobi().has_full_licence():
        pytest.skip("Gurobi has a full licence here")


def test_auto_takes_highs_under_the_test_licence_and_says_so_once(test_licence):
    solver = ChosenSolver("auto")
    for _ in range(2):
        solver.solve(pick_one(), SolverLimits(10))
    assert solver.take_used() == "highs"
    assert len(solver.notes) == 1 and "test licence" in solver.notes[0]


def test_gurobi_never_falls_back_silently(test_licence):
    scenario = sample_damage(synthetic_county(), 7, 0)
    with pytest.raises(SolverError, match=r"too large.*solver=highs"):
        solve(scenario, ["td_indp"], ENGINES["gurobi"])


class TokenServer:
    """Refuses the next `refusals` environments, with a message that quotes a secret."""

    def __init__(self, monkeypatch):
        self.refusals, self.real = 0, gurobipy.Env
        self.error = (10030, "Too many sessions for WLSSecret=hunter2")
        monkeypatch.setattr(gurobipy, "Env", self)
        monkeypatch.setattr(gurobi, "WAITS", (0, 0, 0))
        monkeypatch.setattr(gurobi, "TEST_LICENCE_SIZE", 10)  # so that it passes for a full one

    def __call__(self, **options):
        if self.refusals:
            self.refusals -= 1
            raise gurobipy.GurobiError(*self.error)
        return self.real(**options)


def test_a_briefly_busy_licence_is_retried(monkeypatch):
    server, solver = TokenServer(monkeypatch), ChosenSolver("auto")
    server.refusals = 3
    solver.solve(pick_one(), SolverLimits(10))
    assert (solver.take_used(), solver.notes, server.refusals) == ("gurobi", [], 0)


def test_auto_goes_on_with_highs_when_the_licence_goes_away(monkeypatch):
    server, solver = TokenServer(monkeypatch), ChosenSolver("auto")
    solver.solve(pick_one(), SolverLimits(10))
    assert solver.take_used() == "gurobi"
    solver._solver.release()
    server.refusals = 99
    assert solver.solve(pick_one(), SolverLimits(10)).bound == 2e9
    assert solver.take_used() == "highs"
    assert "10030" in solver.notes[0] and "hunter2" not in solver.notes[0]


def test_gurobi_without_a_licence_is_an_error_that_keeps_the_secret(monkeypatch):
    TokenServer(monkeypatch).refusals = 99
    with pytest.raises(SolverError, match="solver=highs") as caught:
        ChosenSolver("gurobi").solve(pick_one(), SolverLimits(10))
    assert "hunter2" not in str(caught.value) and caught.value.__context__ is None


@pytest.mark.parametrize(
    ("error", "tries"),
    [
        ((10009, "HostID mismatch"), 1),
        ((10028, "Cloud error"), 1),
        ((10009, "Request denied: use limit (2) exceeded"), 4),
        ((10023, "Job rejected"), 4),
    ],
)
def test_only_a_busy_licence_is_tried_again(monkeypatch, error, tries):
    server = TokenServer(monkeypatch)
    server.refusals, server.error = 99, error
    with pytest.raises(SolverError) as caught:
        ChosenSolver("gurobi").solve(pick_one(), SolverLimits(10))
    assert (99 - server.refusals, caught.type is BadLicence) == (tries, tries == 1)


def test_highs_works_after_other_code_has_run_it_with_more_threads():
    code = """
import highspy
other = highspy.Highs()
other.setOptionValue("output_flag", False)
other.setOptionValue("threads", 3)
other.addVariable(0, 1)
other.run()
from pipeline.engines.milp.highs import Highs
from pipeline.engines.milp.program import SolverLimits, Program
program = Program()
program.row([(program.column(cost=7, integer=True), 1)], 1, 1)
print(Highs().solve(program, SolverLimits(9)).bound)
"""
    assert execute([sys.executable, "-c", code]).stdout == "7.0\n"
