"""The search: some starts, then operators for as long as they pay, and a last descent."""

from __future__ import annotations

from collections import Counter

from pipeline.engines.search.context import Operator, Search
from pipeline.engines.search.frame import WORTHWHILE
from pipeline.engines.search.operators import DESCENTS, FINISHES, OPERATORS, STARTS

BUDGET_PER_ITEM, LEAST_BUDGET = 5e4, 4e7  # the most that a search takes: the greater of the two
FOUND_AGAIN = 3  # failures that it counts as, if a fresh run ends at the best plan


def improve(search: Search) -> Search:
    for start in STARTS:
        start(search)

    most = search.effort * max(BUDGET_PER_ITEM * len(search.frame.items), LEAST_BUDGET)
    runs, failures = Counter[Operator](), Counter[Operator]()
    while search.spent < most and not (search.is_exact or search.deadline.passed()):
        credit = {each: each.patience(search) - failures[each] for each in OPERATORS}
        operator, before = max(credit, key=credit.__getitem__), search.best.cost
        if credit[operator] <= 0:
            break
        found_again = operator.run(search, runs[operator])
        runs[operator] += 1
        failures[operator] += FOUND_AGAIN if found_again else 1
        if search.best.cost < before * (1 - WORTHWHILE):
            failures[operator] = 0

    for finish in FINISHES:
        finish(search)
    settled = None
    while search.best is not settled and not search.is_exact:
        settled = search.best
        for descent in DESCENTS:
            descent(search)
    return search
