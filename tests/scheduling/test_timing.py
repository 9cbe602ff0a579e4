"""Working hours, against a step-by-step reading of the rule and against brute force."""

from dataclasses import replace
from functools import cache
from itertools import count, islice, product

import numpy as np
import pytest

from pipeline.core.errors import InputError
from pipeline.engines.options import Options
from pipeline.methods.solving import check_scenario
from pipeline.model.clock import NEVER
from pipeline.model.crews import Allotment, Team
from pipeline.model.duty import Window
from pipeline.scheduling.list_scheduling import schedule_order
from pipeline.scheduling.validation import validate
from tests.support.solving import HYBRID, solve
from tests.support.timed import TimedOracle, timed_scenario

METHODS = [
    *("td_indp", "cooperative", "indp_greedy", "infoshare", "inrg_br", "inrg_bi"),
    *("inrg_judgment", "inrg_bayes", "inrg_nash", "incentive", "infoshare_turns"),
]


def random_team(random, name, layer):
    """It has a rota of four steps. Every other one also has a gap between two windows."""
    rotas = [
        tuple(np.roll([True, *(random.random(2) < 0.6), False], random.integers(4)).tolist())
        for _ in range(2)
    ]
    first, gap = int(random.integers(1, 3)), int(random.integers(3, 7))
    windows = [Window(first, NEVER, (), rotas[0])]
    if random.random() < 0.5:
        windows = [Window(first, gap, (), rotas[0]), Window(gap + 3, NEVER, (), rotas[1])]
    return Team(name, layer, first=first, windows=tuple(windows))


def with_hours(seed, damaged=4, crane=False):
    scenario, random = (
        timed_scenario(seed, 3, damaged=damaged, nodes=4),
        np.random.default_rng(seed),
    )
    network, repairs = scenario.network, scenario.repairs
    layers = zip(network.layers, network.crews, strict=True)
    teams = tuple(random_team(random, f"{k} {n}", k) for k, size in layers for n in range(size))
    network = replace(network, teams=teams)
    if crane:
        network = replace(network, resources=(Allotment("crane", 1),))
        repairs = tuple(r._replace(uses=(("crane", n % 2),)) for n, r in enumerate(repairs, 1))
    return replace(scenario, network=network, repairs=repairs, fixed_horizon=None)


def works(team, step):
    return any(w.first <= step <= w.last and w.rota[(step - 1) % 4] for w in team.windows)


def working_steps(team, first, length):
    return list(islice((step for step in count(first) if works(team, step)), length))


@pytest.mark.parametrize("seed", range(12))
def test_starts_ends_and_spans_follow_the_rota(seed):
    scenario = with_hours(seed)
    constraints, spans = scenario.constraints, np.zeros(len(scenario.damaged), int)
    for step in [*range(1, 30), 1001, 1002]:
        starts = constraints.first_starts(np.full(len(constraints.home), step))
        ends = constraints.ends_if_started(step)
        for crew, team in enumerate(scenario.network.teams):
            assert starts[crew] == working_steps(team, step, 1)[0]
            last = [working_steps(team, step, length)[-1] for length in scenario.durations]
            assert ends[:, crew].tolist() == (last if works(team, step) else [NEVER] * len(last))
            if step >= team.first:
                spans = np.maximum(spans, np.subtract(last, step - 1))
    assert (constraints.longest_spans >= spans).all()
    assert (constraints.longest_spans <= spans + 1).all()


@pytest.mark.parametrize("seed", range(20))
def test_any_order_ends_within_the_default_horizon(seed):
    scenario, random = with_hours(seed, 7, crane=seed % 2), np.random.default_rng(seed)
    for _ in range(10):
        order = random.permutation(len(scenario.damaged)).tolist()
        assert (
            schedule_order(scenario.constraints, order, pooled=False).end.max() <= scenario.horizon
        )


def least_cost(scenario):
    """Of every way to start repairs in every step, with pooled crews that may wait."""
    oracle, teams, horizon = TimedOracle(scenario), scenario.network.teams, scenario.horizon
    needs_crane = {r.component for r in scenario.repairs if dict(r.uses).get("crane")}

    @cache
    def ahead(step, waiting, jobs):
        """`jobs` has, by crew, its repair and the steps of work left, or None."""
        if step > horizon:
            return np.inf if any(jobs) else 0
        choices = [
            [None, *waiting] if job is None and works(team, step) else [None]
            for team, job in zip(teams, jobs, strict=True)
        ]
        costs = []
        for taken in product(*choices):
            begun = [c for c in taken if c is not None]
            now = [
                job if c is None else (c, oracle.days[c])
                for job, c in zip(jobs, taken, strict=True)
            ]
            if len(set(begun)) < len(begun) or sum(j[0] in needs_crane for j in now if j) > 1:
                continue
            now = [j and (j[0], j[1] - works(t, step)) for j, t in zip(now, teams, strict=True)]
            still, left = tuple(j if j and j[1] else None for j in now), waiting - set(begun)
            out = left | {job[0] for job in still if job}
            operating = sum(oracle.operating(k, out) for k in scenario.players)
            costs.append(oracle.outlay(begun) + operating + ahead(step + 1, left, still))
        return min(costs)

    first = oracle.step_cost(scenario.players, (), oracle.damaged)
    return first + ahead(1, oracle.damaged, (None,) * len(teams))


@pytest.mark.parametrize(
    "seed", [0, 3, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 28))]
)
def test_the_planner_finds_the_optimum_and_its_bound_holds(seed):
    scenario = with_hours(seed, crane=seed % 3 == 0)
    planned = solve(scenario, ["td_indp"], HYBRID, certify=True)["td_indp"]
    least = least_cost(scenario)
    assert planned.costs.total == pytest.approx(least)
    assert planned.bound <= least * (1 + 1e-9)


@pytest.mark.parametrize("seed", [1, 5, 12])
def test_every_method_works_only_on_duty(seed):
    scenario = with_hours(seed)
    outcomes = solve(scenario, METHODS, HYBRID | {"effort": 0.02}).values()
    assert {outcome.method.split(":")[0] for outcome in outcomes} == set(METHODS)
    for outcome in outcomes:
        (start, end, crews, _), worked = outcome.schedule, []
        for item in outcome.schedule.order():
            team = scenario.network.teams[crews[item]]
            steps = working_steps(team, start[item], scenario.durations[item])
            pauses = scenario.constraints.pauses(outcome.schedule, item)
            off = [step for first, last in pauses for step in range(first, last + 1)]
            assert (start[item], end[item]) == (steps[0], steps[-1])
            assert sorted(off + steps) == list(range(start[item], end[item] + 1))
            worked += [(crews[item], step) for step in range(start[item], end[item] + 1)]
        assert worked and len(worked) == len(set(worked))
        assert not validate(scenario.constraints, outcome.schedule, pooled=True)[1]


@pytest.mark.parametrize(
    ("methods", "options", "reason"),
    [
        (["td_indp"], Options(engine="milp"), "working hours"),
        (["crew_market"], Options(), "crews that are alike"),
    ],
)
def test_what_cannot_follow_the_hours_is_refused(methods, options, reason):
    with pytest.raises(InputError, match=reason):
        check_scenario(with_hours(0), methods, options)
