"""The kernel's lazy price of an order, against the evaluator's."""

import numpy as np
import pytest

from pipeline.engines.search.general.kernels.anneal import TemperatureStage, anneal
from pipeline.engines.search.general.operators.anneal import new_trajectory
from pipeline.scheduling.kernels.list_scheduling import SLOT
from pipeline.scheduling.list_scheduling import schedule_slots
from tests.engines.search.general.cases import general_search
from tests.support.limited import limited_scenario


def kernel_cost(search, order):
    """A stage without a budget prices its first order, and then stops."""
    current, trial, best = (new_trajectory(search, order) for _ in range(3))
    stage = TemperatureStage(0.0, 0.0, 0.0, True, True, search.plain.bundles, np.ones(1, np.uint64))
    objective = search.objective._replace(stops_at_restoration=False)
    anneal(search.evaluator.arrays, objective, stage, current, trial, best)
    return best.totals["cost"][0]


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 8, 13])
def test_any_order_with_waits_costs_what_the_evaluator_says(seed):
    scenario, random = limited_scenario(seed), np.random.default_rng(seed)
    search = general_search(scenario, non_delay=True)
    for _ in range(4):
        order = np.zeros(len(search.items), SLOT)
        order["item"] = random.permutation(search.items)
        order["wait"] = random.integers(4, size=len(order))
        schedule = schedule_slots(search.objective.instance, order, search.given)
        expected = search.request.cost(scenario, schedule)
        assert search.total(kernel_cost(search, order)) == pytest.approx(expected)
        assert search.total(search.priced(schedule).cost) == pytest.approx(expected)
