"""The loop that both searches share: an iterated local search with an adaptive choice of operator.

1. Run each start, to construct plans.
2. Run the operator that has the most patience left. A run that gains little uses some up, and one
   that gains more restores it all.
3. Repeat 2 until no operator has patience, the budget or the time is spent, or the best plan is
   proven optimal.
4. Run each finish.
5. Run the descents until none of them improves the plan.
"""

from __future__ import annotations

from collections import Counter

from pipeline.engines.search.context import Operator, S, Tools
from pipeline.engines.search.parameters import SEARCH


def improve(search: S, tools: Tools[S]) -> S:
    """Run the loop on `search`, which changes in place and is returned."""
    for start in tools.starts:
        start(search)

    most = tools.budget(search)
    runs, failures = Counter[Operator[S]](), Counter[Operator[S]]()
    while search.spent < most and not (search.is_exact or search.deadline.passed()):
        credit = {each: each.patience(search) - failures[each] for each in tools.operators}
        if max(credit.values(), default=0) <= 0:
            break
        operator = max(credit, key=credit.__getitem__)
        before = search.best.cost
        found_again = operator.run(search, runs[operator])
        runs[operator] += 1
        failures[operator] += SEARCH.failures_if_found_again if found_again else 1
        if search.best.cost < before * (1 - SEARCH.worthwhile_gain):
            failures[operator] = 0

    for finish in tools.finishes:
        finish(search)
    descended_from = None
    while search.best is not descended_from and not search.is_exact:
        descended_from = search.best
        for descent in tools.descents:
            descent(search)
    return search
