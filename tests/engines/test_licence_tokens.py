"""A process holds a Gurobi token only while it has work."""

import gurobipy
import pytest

from pipeline import load_network, sample_damage, solve
from pipeline.cli.planning import run_plan
from pipeline.engines.milp import gurobi
from pipeline.engines.milp.choice import solver_for
from pipeline.engines.milp.program import Program, SolverLimits
from pipeline.engines.options import Options
from pipeline.run.task import Job, run_batch
from pipeline.scenarios.event import Event
from pipeline.store.folder import Folder


class Tokens:
    """Counts the environments that were opened, and those that are still open."""

    taken = held = 0


@pytest.fixture
def tokens(monkeypatch):
    counts = Tokens()

    class CountedEnv(gurobipy.Env):
        def __init__(self, **options):
            super().__init__(**options)
            counts.taken += 1
            counts.held += 1

        def dispose(self):
            counts.held -= 1
            super().dispose()

    monkeypatch.setattr(gurobipy, "Env", CountedEnv)
    monkeypatch.setattr(gurobi, "TEST_LICENCE_SIZE", 10)  # so that it passes for a full licence
    solver_for.cache_clear()
    yield counts
    solver_for.cache_clear()


def in_a_worker(solver, folder):
    options = Options(engine="milp", solver=solver)
    job = Job(load_network("example"), ["td_indp"], options, 0, None, Folder.at(folder), "", "{}")
    events = [Event(None, number, None, (0, 1, 5)) for number in range(2)]
    if failed := run_batch(job, events, certify=True).failed:
        raise RuntimeError(failed)


def in_python(solver, folder):
    scenarios = [sample_damage(load_network("example"), scenario=number) for number in range(2)]
    solve(scenarios, "td_indp", settings={"engine": "milp", "solver": solver})


def in_the_plan_command(solver, folder):
    settings = ["network=example", "only=0", "methods=[td_indp]", "engine=milp"]
    run_plan([*settings, f"solver={solver}", f"output={folder}"])


everywhere = pytest.mark.parametrize("work", [in_a_worker, in_python, in_the_plan_command])


@everywhere
@pytest.mark.parametrize("solver", ["gurobi", "auto"])
@pytest.mark.slow
def test_one_token_serves_all_the_work_and_is_then_given_back(tokens, tmp_path, work, solver):
    work(solver, str(tmp_path))
    assert (tokens.taken, tokens.held) == (1, 0)


@everywhere
@pytest.mark.parametrize("error", [RuntimeError, KeyboardInterrupt])
def test_the_token_is_given_back_after_an_exception(tokens, tmp_path, monkeypatch, work, error):
    def fail(*_):
        raise error

    monkeypatch.setattr(gurobi, "_load", fail)
    with pytest.raises(error):
        work("gurobi", str(tmp_path))
    assert (tokens.taken, tokens.held) == (1, 0)


def test_a_solve_outside_a_session_keeps_no_token(tokens):
    program = Program()
    program.column()
    for _ in range(2):
        solver_for("gurobi").solve(program, SolverLimits(1))
    assert (tokens.taken, tokens.held) == (2, 0)


def test_work_without_a_solver_takes_no_token(tokens):
    solve(sample_damage(load_network("example")), "inrg_br", settings={"solver": "gurobi"})
    assert tokens.taken == 0
