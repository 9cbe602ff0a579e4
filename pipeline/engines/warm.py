"""Compiles the kernels, by calling each once on a tiny network. Two cores share the work."""

from __future__ import annotations

import gc
import os
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import networkx as nx
import numpy as np

from pipeline.core.deadline import Deadline
from pipeline.core.jit import ready_mark
from pipeline.engines.milp.graph import real_graph
from pipeline.engines.milp.highs import Highs
from pipeline.engines.milp.step import StepProgram
from pipeline.engines.move_request import MoveRequest
from pipeline.engines.options import Options
from pipeline.engines.plan_request import PlanRequest
from pipeline.engines.refining import RefiningEngine
from pipeline.engines.search.context import Search
from pipeline.engines.search.general.move_search import GeneralMoveSearch
from pipeline.engines.search.general.state_evaluator import SolverCache, StateEvaluator
from pipeline.engines.search.kernels.trees import anneal_tree, sequence
from pipeline.engines.search.move_search import MoveSearch
from pipeline.engines.search.operators import anneal_relaxation, construct, dynamic_program, trees
from pipeline.engines.search.problem_data import Flows, ProblemData
from pipeline.engines.search.subproblem import Subproblem
from pipeline.evaluation.evaluate import price
from pipeline.evaluation.flow import new_flow
from pipeline.evaluation.kernels.simplex import NONE
from pipeline.networks.generators.example import example_network
from pipeline.scenarios.scenario import Scenario
from pipeline.scheduling.assignment import with_usual_crews
from pipeline.scheduling.list_scheduling import schedule_order
from pipeline.scheduling.partial import PartialSchedule

Job = Callable[[], object]


def _tiny_scenario() -> Scenario:
    """The paper's example, with four damaged nodes."""
    return Scenario(example_network(), (0, 1, 5, 7))


def _tiny_search() -> Search:
    scenario = _tiny_scenario()
    data = ProblemData(scenario, scenario.players, Flows(new_flow(scenario.network)))
    subproblem = Subproblem(data, PlanRequest(scenario.players, scenario.no_repairs(), pooled=True))
    return Search(subproblem, Deadline(), np.random.default_rng(0), 1.0)


def _tiny_move(scenario: Scenario) -> MoveRequest:
    return MoveRequest(scenario.players, np.zeros(4, bool), (), (0, 1, 2, 3), 2, 2)


def _annealing() -> None:
    anneal_relaxation.run(_tiny_search(), 0)


def _dynamic_program() -> None:
    dynamic_program.start(_tiny_search())


def _cuts() -> None:
    outage = _tiny_search().subproblem.data.outage
    step = StepProgram(outage, real_graph(outage))
    step.cuts_against(np.zeros(len(step.program.cost)))


def _trees() -> None:
    graph = nx.Graph([(NONE, 0, {"work": 1.0, "items": []})])
    graph.add_nodes_from([NONE, 0], work=0, value=1)
    tree_search, _ = trees.tree_search_of(graph)
    anneal_tree(tree_search, np.ones(1, np.uint64), 0, sequence(tree_search, tree_search.tree), 1.0)


def _construction() -> None:
    construct.start(_tiny_search())


def _moves() -> None:
    subproblem = _tiny_search().subproblem
    move, search = _tiny_move(subproblem.scenario), MoveSearch(subproblem.data, Deadline(), 1)
    search.draw(move, search.best(move), np.inf, np.zeros(4))


def _annealed_moves() -> None:
    subproblem = _tiny_search().subproblem
    MoveSearch(subproblem.data, Deadline(), 1).annealed(_tiny_move(subproblem.scenario))


def _general_search() -> None:
    scenario = _tiny_scenario()
    engine = RefiningEngine(scenario, Options(effort=0.001), Highs())
    engine.best_plan(PlanRequest((0,), scenario.no_repairs(), non_delay=True, revises=True))
    # The engine would leave a move on this plain scenario to the fast search.
    evaluator = StateEvaluator(SolverCache(scenario), scenario.players)
    GeneralMoveSearch(evaluator, 0.0, engine.best_move, Deadline(), 1).best(_tiny_move(scenario))


def _scheduling() -> None:
    scenario = _tiny_scenario()
    price(scenario, scenario.no_repairs(), one_payer=True)
    constraints = scenario.constraints
    with_usual_crews(constraints, schedule_order(constraints, [0], pooled=True), pooled=True)
    partial = PartialSchedule(constraints)
    partial.start([0], 1, partial.free_crews(1)[0], None)


# Two processes work from the two ends. Short jobs are in the middle, so that both end together.
JOBS: tuple[Job, ...] = (
    *(_annealing, _dynamic_program, _construction, _cuts, _trees, _annealed_moves, _moves),
    *(_scheduling, _general_search),
)


def _jobs(is_plain: bool, is_small: bool) -> list[Job]:
    """The dynamic program solves a small case, which so needs neither annealing nor a proof."""
    needless: list[Job] = [_general_search] if is_plain else []
    if is_small:
        needless += [_annealing, _cuts, _trees, _annealed_moves]
        needless += [] if is_plain else [_moves, _construction]
    return [job for job in JOBS if job not in needless]


def _mark(job: Job) -> Path | None:
    """A file that says that the job's kernels are cached. None if the cache cannot be written."""
    return (stem := ready_mark()) and stem.with_name(stem.name + job.__name__)


def uncached(jobs: Iterable[Job] = JOBS) -> list[Job]:
    return [job for job in jobs if (mark := _mark(job)) and not mark.exists()]


def _unclaimed(jobs: Iterable[Job], claims: Path) -> Iterator[Job]:
    """The jobs up to the first that the other process has claimed, by a file in the folder."""
    for job in jobs:
        try:
            (claims / job.__name__).touch(exist_ok=False)
        except OSError:
            return
        yield job


@contextmanager
def _without_collecting_garbage() -> Iterator[None]:
    """Numba makes millions of objects, and searching them for garbage takes a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _fill_cache(jobs: list[Job], folder: Path) -> None:
    """Do the first jobs, while a helper process does the last."""
    with TemporaryDirectory(dir=folder) as claims:
        words = [sys.executable, "-m", __name__, claims, *(job.__name__ for job in jobs)]
        home = {"PYTHONPATH": str(Path(__file__).parents[2])}
        with subprocess.Popen(words, env=os.environ | home, stderr=subprocess.DEVNULL) as helper:
            try:
                for job in _unclaimed(jobs, Path(claims)):
                    job()
                helper.wait()
            finally:
                helper.kill()


def compile_kernels(is_plain: bool = True, *, is_small: bool = False) -> None:
    """Load or compile the plain model's kernels, and unless `is_plain` the general search's.

    If the case `is_small`, those that it is unlikely to call are left to be compiled on demand.
    """
    jobs = _jobs(is_plain, is_small)
    missing, stem = uncached(jobs), ready_mark()
    with _without_collecting_garbage():
        if stem and len(missing) > 1:
            with suppress(OSError):  # Whatever is left undone, this process does below.
                _fill_cache(missing, stem.parent)
        for job in jobs:
            job()
    for mark in filter(None, map(_mark, missing)):
        with suppress(OSError):  # Without the mark, the next start merely takes longer.
            mark.touch()


def _help(claims: str, *names: str) -> None:
    gc.disable()
    for job in _unclaimed((job for job in JOBS[::-1] if job.__name__ in names), Path(claims)):
        job()
    os._exit(0)  # The other process is waiting, and freeing Numba's objects would take a second.


if __name__ == "__main__":
    _help(*sys.argv[1:])
