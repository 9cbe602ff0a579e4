"""Replays a schedule with other durations. Each crew keeps its own list, in order.

1. Go to the next time at which a crew can start, a delivery comes or equipment comes back.
2. Among the crews whose next repair can start then, take the repair that was planned first.
3. Repeat, until every list is done or stuck.
"""

from __future__ import annotations

import numpy as np

from pipeline.core.jit import ZERO, hot
from pipeline.model.clock import NEVER
from pipeline.scheduling.kernels import timing as rule
from pipeline.scheduling.kernels.list_scheduling import (
    NO_ITEM,
    SchedulingInstance,
    deliver,
    has_resources,
    occupy,
    reset,
    take_back_equipment,
)

# A repair of the schedule. `follower` is the place of the same crew's next job, or NO_ITEM.
JOB = np.dtype([("item", "i8"), ("follower", "i8"), ("release", "i8")])


@hot
def replay(
    instance: SchedulingInstance,
    jobs: np.ndarray,
    next_job: np.ndarray,
    start: np.ndarray,
    end: np.ndarray,
) -> None:
    """Works out the jobs' times. A repair that its crew could not finish is passed over.

    Args:
        instance: The crews and resources. Its columns must be all the crews, in their own order.
        jobs: JOB records, in the order of their planned starts.
        next_job: By crew, the place of its first job, or NO_ITEM. It is used up.
        start: As in a `Schedule`. The entries of the jobs that are done are overwritten.
        end: Likewise.
    """
    timing, deliveries, delivered, step = instance.timing, instance.deliveries, ZERO, instance.first
    reset(instance)
    while step < NEVER:
        delivered = deliver(instance, delivered, step)
        for crew in range(len(next_job)):
            if instance.occupied_until[crew] < step:
                take_back_equipment(instance, crew)
        following = deliveries[delivered].step if delivered < len(deliveries) else NEVER
        chosen = NO_ITEM
        for crew, place in enumerate(next_job):
            if instance.occupied_until[crew] >= step:
                following = min(following, instance.occupied_until[crew] + 1)
            elif place != NO_ITEM:
                ready = rule.first_start(timing, crew, max(step, jobs[place].release))
                if ready > step:
                    following = min(following, ready)
                elif has_resources(instance, jobs[place].item):
                    chosen = crew if chosen == NO_ITEM or place < next_job[chosen] else chosen
        if chosen == NO_ITEM:
            step = following
            continue
        job = jobs[next_job[chosen]]
        next_job[chosen], last = job.follower, rule.last_step(timing, job.item, chosen, step)
        if last <= instance.deadline[chosen]:
            start[job.item], end[job.item] = step, last
            occupy(instance, chosen, job.item, last)
