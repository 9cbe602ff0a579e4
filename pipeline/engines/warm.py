"""Compiles the kernels, by calling each once on a tiny network. Two cores share the work."""

from __future__ import annotations

import os
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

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


def _tiny_search() -> Search:
    """A search on the paper's example, with four damaged nodes."""
    scenario = Scenario(example_network(), (0, 1, 5, 7))
    data = ProblemData(scenario, scenario.players, Flows(new_flow(scenario.network)))
    subproblem = Subproblem(data, PlanRequest(scenario.players, scenario.no_repairs(), pooled=True))
    return Search(subproblem, Deadline(), np.random.default_rng(0), 1.0)


def _first_half() -> None:
    """Call the kernels of annealing and of the dynamic program."""
    search = _tiny_search()
    anneal_relaxation.run(search, 0)
    dynamic_program.start(search)


def _second_half() -> None:
    """Call all other kernels of the plain model. They take about as long to compile."""
    search = _tiny_search()
    scenario, data = search.subproblem.scenario, search.subproblem.data
    price(scenario, scenario.no_repairs(), one_payer=True)
    constraints = scenario.constraints
    with_usual_crews(constraints, schedule_order(constraints, [0], pooled=True), pooled=True)
    partial = PartialSchedule(constraints)
    partial.start([0], 1, partial.free_crews(1)[0], None)
    construct.start(search)
    move = MoveRequest(scenario.players, np.zeros(4, bool), (), (0, 1, 2, 3), 2, 2)
    move_search = MoveSearch(data, search.deadline, 1)
    move_search.draw(move, move_search.best(move), np.inf, np.zeros(4))
    move_search.annealed(move)
    graph = nx.Graph([(NONE, 0, {"work": 1.0, "items": []})])
    graph.add_nodes_from([NONE, 0], work=0, value=1)
    tree_search, _ = trees.tree_search_of(graph)
    anneal_tree(tree_search, np.ones(1, np.uint64), 0, sequence(tree_search, tree_search.tree), 1.0)
    step = StepProgram(data.outage, real_graph(data.outage))
    step.cuts_against(np.zeros(len(step.program.cost)))


def compile_kernels() -> None:
    """Load the plain model's kernels. If they are not cached, a second process compiles half."""
    with ExitStack() as stack:
        if (mark := ready_mark()) and not mark.exists():
            # Should the helper fail, this process compiles that half too.
            home = {"PYTHONPATH": str(Path(__file__).parents[2])}
            helper = subprocess.Popen(
                [sys.executable, "-m", __name__], env=os.environ | home, stderr=subprocess.DEVNULL
            )
            stack.callback(helper.kill)
            _first_half()
            helper.wait()
    _first_half()
    _second_half()
    if mark:
        with suppress(OSError):  # Without the mark, the next start merely takes longer.
            mark.touch()


def compile_general_kernels() -> None:
    """Load or compile the general search's kernels. Only runs beyond the plain model need them."""
    scenario = Scenario(example_network(), (0, 1, 5, 7))
    engine = RefiningEngine(scenario, Options(effort=0.001), Highs())
    engine.best_move(MoveRequest(scenario.players, np.zeros(4, bool), (), (0, 1, 2, 3), 2, 2))
    engine.best_plan(PlanRequest((0,), scenario.no_repairs(), non_delay=True, revises=True))


if __name__ == "__main__":
    _second_half()
