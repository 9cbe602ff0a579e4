"""Calls the kernels once, on a tiny network."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pipeline.core.deadline import Deadline
from pipeline.engines.base import MoveRequest, PlanRequest
from pipeline.engines.milp.bounds import StepBounds
from pipeline.engines.milp.graph import real_graph
from pipeline.engines.milp.highs import Highs
from pipeline.engines.search.compiled import Compiled, Flows
from pipeline.engines.search.frame import Frame
from pipeline.engines.search.plans import Search
from pipeline.engines.search.steps import Stepper
from pipeline.engines.search.tuning import TUNING
from pipeline.model.evaluate import price
from pipeline.model.scenario import Scenario
from pipeline.networks.example import example_network


def compile_kernels() -> None:
    scenario = Scenario(example_network(), (0, 1, 5, 7))
    price(scenario, scenario.no_repairs(), one_payer=True)
    view = Compiled(scenario, scenario.players, Flows(scenario))
    deadline = Deadline()
    plan = PlanRequest(scenario.players, scenario.no_repairs(), pooled=True)
    Search(Frame(view, plan), TUNING, deadline).run(1)
    move = MoveRequest(scenario.players, np.zeros(4, bool), (), (0, 1, 2, 3), 2, 2)
    Stepper(view, replace(TUNING, most_sets=1), deadline, 0.01).best(move)
    stepper = Stepper(view, TUNING, deadline, 1)
    stepper.draw(move, stepper.best(move), np.inf, np.zeros(4))
    bounds = StepBounds(view.outage, real_graph(view.outage, np.inf), [], Highs())
    bounds.cuts_against(np.zeros(len(bounds.program.cost)))
