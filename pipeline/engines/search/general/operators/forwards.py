"""The greedy start: next comes the repair that gains most for its work."""

from __future__ import annotations

import heapq
import math

from pipeline.engines.search.general.context import Refinement

STALE = 0.9  # once only this share of the items is left, all gains are measured again
TIME_SHARE = 0.5  # of what a time limit has left


def start(search: Refinement) -> None:
    """Gains are measured lazily. Among equals, the best order so far decides."""
    if search.request.revises or search.is_exact:
        return
    step = search.scenario.typical_step
    meter, durations, order = search.meter, search.scenario.durations, search.order["item"].tolist()
    done = search.everything.copy()
    done[search.items] = False
    rises = [(-math.inf, place, item) for place, item in enumerate(order)]
    first, fresh, cost, least = [], len(rises), meter.after(done, step), meter.least(done, step)
    floor, has_time = meter.floor(search.everything, step), search.deadline.for_share(TIME_SHARE)
    while rises and cost > floor and has_time():
        _, place, item = heapq.heappop(rises)
        done[item] = True
        after, screened = meter.after(done, step), meter.least(done, step)
        search.terms.worth[item] = least - screened, (cost - after) - (least - screened)
        if rises and (rise := (after - cost) / durations[item]) > rises[0][0]:
            done[item] = False
            heapq.heappush(rises, (rise, place, item))
            continue
        first.append(item)
        cost, least = after, screened
        if len(rises) <= STALE * fresh:
            rises, fresh = sorted((-math.inf, place, item) for _, place, item in rises), len(rises)
    search.offer_order(first + order)
