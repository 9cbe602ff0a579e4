"""Answers a `Problem`, from its samples to its tables."""

from __future__ import annotations

from pipeline.core.messages import counted, warn
from pipeline.strengthening.candidates import NOTHING, Choice
from pipeline.strengthening.game import GoingAlone, go_alone
from pipeline.strengthening.problem import Problem
from pipeline.strengthening.recovery import Planning
from pipeline.strengthening.sample import Purpose, Sample
from pipeline.strengthening.screen import Screen
from pipeline.strengthening.search import Chooser, Goal
from pipeline.strengthening.tables import Findings, Tables, ranking_table, too_few_changed
from pipeline.strengthening.trials import Trials


def _screen(sample: Sample, planning: Planning = Planning.ROUGH) -> Screen:
    sample.trials.begin(f"planning {counted(len(sample), 'scenario')} without upgrades")
    return Screen(sample, planning)


def choose(
    problem: Problem, trials: Trials, fresh: Sample
) -> tuple[dict[float, Choice], GoingAlone | None]:
    """The joint choice for each budget, and the players' own if they have budgets."""
    if problem.is_random:
        purposes = (Purpose.TRAINING, Purpose.VALIDATION)
        chooser = Chooser(*(_screen(problem.sample(trials, purpose)) for purpose in purposes))
    else:
        chooser = Chooser(_screen(fresh))
    alone = None
    if problem.budgets.by_layer:
        trials.begin("choosing for each utility alone")
        alone = go_alone(chooser, problem.candidates, problem.budgets.by_layer)
    offered = frozenset(range(len(problem.candidates)))
    layers, choices = tuple(range(len(problem.network.layers))), dict[float, Choice]()
    start = alone.choice if alone else NOTHING
    for place, budget in enumerate(budgets := problem.budgets.joint, 1):
        trials.begin(f"choosing for budget {place} of {len(budgets)}")
        choices[budget] = start = chooser.best(Goal(budget, offered, layers), [start])
    return choices, alone


def advise(problem: Problem, trials: Trials) -> Tables:
    fresh = problem.sample(trials, Purpose.FRESH)
    if problem.is_ranking:
        screen = _screen(fresh, Planning.FULL)
        trials.begin(f"ranking {counted(len(problem.candidates), 'component')}")
        return {"ranking": ranking_table(problem, screen)}
    choices, alone = choose(problem, trials, fresh)
    trials.begin("recovering with and without the upgrades")
    judged = list(dict.fromkeys([NOTHING, *choices.values(), *([alone.choice] if alone else [])]))
    losses = dict(zip(judged, fresh.losses(judged), strict=True))
    if unsolved := sum(loss.unsolved_steps for each in losses.values() for loss in each):
        warn(
            f"EPANET did not converge in {counted(unsolved, 'step')} of the recoveries. There, the "
            "layer counts as serving nothing."
        )
    tables = Findings(problem, fresh, choices, alone, losses).tables()
    if caveat := too_few_changed(problem, tables):
        warn(caveat)
    return tables
