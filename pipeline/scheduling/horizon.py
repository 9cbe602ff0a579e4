"""The default horizon: the step by which all is repaired, in any order, if no crew idles.

It is Graham's bound on the makespan of a list schedule. Before a repair starts, all the crews that
may take it are off duty or busy with other work, or something that it needs is held or yet to come.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pipeline.model.clock import NEVER
from pipeline.scheduling.constraints import Constraints
from pipeline.scheduling.resources import Accounts


def makespan(durations: Sequence[int], crews: int) -> int:
    """The bound for crews that are alike and need nothing: the longest repair starts last."""
    return (sum(durations) - max(durations)) // crews + max(durations) if durations else 0


def _waits_for_resources(accounts: Accounts, spans: np.ndarray) -> np.ndarray:
    """By item, the most steps in which something that it needs is yet to come, or is held."""
    for_delivery, for_return = np.zeros((2, len(spans)), int)
    totals, deliveries = accounts.amounts(), accounts.deliveries
    for account, needs in enumerate(accounts.needs.T):
        if not (users := (needs > 0) & (needs <= totals[account])).any():
            continue
        last_delivery = deliveries["step"][deliveries["account"] == account].max()
        for_delivery[users] = np.maximum(for_delivery[users], last_delivery - 1)
        if not accounts.is_stock[account]:
            # It takes so many other repairs at once to leave too little for this one.
            holders = (totals[account] - needs[users]) // needs[users].max() + 1
            for_return[users] += ((spans[users].sum() - spans[users]) // holders).astype(int)
    return for_delivery + for_return


def _latest_ends(constraints: Constraints, pooled: bool) -> np.ndarray:
    """By item, the latest step in which its repair could end; 0 if it cannot be made."""
    spans, leaves = constraints.longest_spans, constraints.timing.leaves
    durations = constraints.durations
    waits = _waits_for_resources(constraints.accounts(pooled), spans)
    is_eligible = constraints.eligibility(pooled) & constraints.is_waiting[:, None]
    is_eligible[list(constraints.infeasible_repairs(pooled))] = False
    ends = np.zeros(len(spans), int)
    crew_sets, set_of = np.unique(is_eligible, axis=0, return_inverse=True)
    for index, crews in enumerate(crew_sets):
        items = np.flatnonzero(set_of.ravel() == index)
        other_work = durations[is_eligible[:, crews].any(axis=1)].sum() - durations[items]
        ends[items] = leaves[crews].max(initial=0)
        for stay in np.unique(leaves[crews]):  # Only crews that stay so long share the work.
            staying = np.flatnonzero(crews & (leaves >= stay))
            busy_until = np.sort(constraints.busy_until[staying])
            sharing = np.arange(1, len(busy_until) + 1)
            all_busy = ((other_work[:, None] + busy_until.cumsum()) // sharing).min(axis=1)
            start = constraints.all_have_worked(staying, waits[items] + all_busy + 1)
            latest = start - 1 + spans[items]
            ends[items] = np.minimum(ends[items], np.where(latest <= stay, latest, NEVER))
    return ends


def default_horizon(constraints: Constraints) -> int:
    """What the slowest player needs; or the planner, if only pooling allows some repair."""
    if not constraints.is_detailed:
        spans = []
        for layer, crews in enumerate(constraints.network.crews):
            waiting = constraints.durations[
                constraints.is_waiting & (constraints.layer_of == layer)
            ]
            spans.append(makespan([*waiting.tolist(), *constraints.busy_steps([layer])], crews))
        return max(spans)
    ends = _latest_ends(constraints, pooled=False)
    if constraints.infeasible_repairs(False).keys() != constraints.infeasible_repairs(True).keys():
        ends = np.maximum(ends, _latest_ends(constraints, pooled=True))
    return int(np.where(constraints.is_waiting, ends, constraints.under_way().end).max(initial=0))
