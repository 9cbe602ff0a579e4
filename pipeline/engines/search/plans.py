"""Finds the plan for one request: which runs of annealing, in what order, and for how long."""

from __future__ import annotations

import math

import numpy as np

from pipeline.core.deadline import Deadline
from pipeline.engines.search.annealer import Annealer
from pipeline.engines.search.dispatched import DispatchedSearch
from pipeline.engines.search.frame import Found, Frame, cheapest, queue_of
from pipeline.engines.search.kernels.anneal import Cooling
from pipeline.engines.search.proof import Proof, enumerate_bounds, prove
from pipeline.engines.search.tuning import Tuning


class Search:
    """An `effort` below 1 shortens the round. Above 1 it adds rounds, and the best plan stays."""

    def __init__(self, frame: Frame, tuning: Tuning, deadline: Deadline, work: float = 1.0) -> None:
        self.frame, self.tuning, self.deadline, self.work = frame, tuning, deadline, work
        self.annealer, self.count = Annealer(frame, tuning), len(frame.items)
        self.start = None if frame.request.start is None else frame.local(frame.request.start)
        self.guided = True  # whether the imbalance explains the cost; a round finds out
        self.missed = math.nan  # the share of the cost that it leaves out, once known
        self._dispatched: DispatchedSearch | None = None

    def run(self, effort: float) -> Proof:
        frame = self.frame
        self.work *= min(effort, 1)
        if frame.request.window:
            self.work *= min(
                1, self.tuning.window_work * frame.busy_events * frame.crews / self.count
            )
        return self.more_rounds(self._round(), math.ceil(effort) - 1)

    def more_rounds(self, best: Proof, rounds: int) -> Proof:
        for _ in range(rounds):
            if best.is_exact or self.deadline.passed():
                break
            again = self._round()
            best = Proof(cheapest(best.found, again.found), max(best.bound, again.bound))
        return best

    def _round(self) -> Proof:
        tuning, count = self.tuning, self.count
        if self.frame.calendar.lockstep and not self.annealer.large:
            found = self._from_many_starts()
        else:
            # Other first repairs promise more than reheating a plan does.
            if self._dispatched is None or self._dispatched.has_trunk:
                self._dispatched = DispatchedSearch(
                    self.annealer, self.deadline, self.start, self.work
                )
            found = self._dispatched.improve(self.work)
            self.guided = self._dispatched.guided
            if self.annealer.large:
                return Proof(found)
        found = self.annealer.polish(found.plan, int(self.work * tuning.polish_events * count))
        proof = self._proved(found, tuning.exact_items, tuning.exact_trials)
        if self.guided or proof.is_exact or self.deadline.passed():
            return proof
        found = self._on_flows(proof.found)
        if self.frame.request.window:
            return Proof(found)
        return self._proved(found, tuning.stubborn_items, tuning.stubborn_trials)

    def _proved(self, found: Found, most_items: int, trials: int) -> Proof:
        if self.count > most_items or self.deadline.passed():
            return Proof(found)
        return prove(self.frame, found, enumerate_bounds(self.frame), trials)

    def _from_many_starts(self) -> Found:
        """Anneal on the imbalance from several starts, and reheat the best two.

        Short runs from many starts beat one long run, as long as each has time to settle.
        """
        frame, tuning, annealer, count = self.frame, self.tuning, self.annealer, self.count
        moves = int(self.work * tuning.moves_per_pair * count * min(count, tuning.most_partners))
        if count <= tuning.exact_items:  # the dynamic program needs only a fair plan to prune with
            moves //= 4
        gain = (
            max(frame.first_imbalance - frame.least_imbalance, 0) / count * frame.calendar.lockstep
        )
        sparse = min(1, tuning.most_partners / count)  # with much damage, fewer and cooler starts
        starts = max(1, round(tuning.starts * math.sqrt(self.work) * sparse**2))
        cooling = Cooling(
            budget=moves // (starts + min(starts, 2)) if gain else 0,
            temperature=tuning.temperature * sparse * gain,
            final_share=tuning.final_share,
            patience=tuning.patience * gain,
        )

        def opening(run: int) -> list[np.ndarray]:
            if run == 0 and self.start is not None:
                return frame.orders(self.start)
            return [queue_of(annealer.random.permutation(pool.items)) for pool in frame.pools]

        runs = [annealer.on_imbalance(opening(run), cooling) for run in range(starts)]
        cooler = cooling._replace(temperature=cooling.temperature / 2)
        runs = [annealer.on_imbalance(o, cooler) for _, o in sorted(runs, key=lambda r: r[0])[:2]]
        imbalance, orders = min(runs, key=lambda run: run[0])
        found = annealer.polish(annealer.plan_of(orders))
        if self.start is not None:
            found = cheapest(annealer.polish(self.start), found)
        self.guided = annealer.explains(found, imbalance)
        self.missed = annealer.missed(found, imbalance)
        return found

    def _on_flows(self, best: Found) -> Found:
        """Capacities, directions, uneven penalties or outlays matter: reheat on exact costs."""
        frame, tuning, count = self.frame, self.tuning, self.count
        durations = frame.scenario.durations[frame.items].mean()
        gain = (frame.first_cost - frame.least_cost) / count * durations
        outlay = frame.scenario.outlay(frame.items) / count
        unit = (
            gain
            if frame.request.compulsory and not len(frame.view.pricer.space_cost)
            else gain + outlay / 4
        )
        cycles = tuning.flow_temperatures[
            : max(1, round(len(tuning.flow_temperatures) * self.work**0.5))
        ]
        brief = frame.request.window or self.missed <= tuning.miss_of_cost / 2
        events = tuning.brief_flow_events if brief else tuning.flow_events
        budget = int(self.work * min(events * count, tuning.most_flow_events) / len(cycles))
        if self.missed > tuning.blind and count > tuning.stubborn_items and not brief:
            cycles += tuning.hot_flow_temperatures
        for temperature in cycles:
            if self.deadline.passed():
                break
            cooling = Cooling(
                budget=budget,
                temperature=float(temperature * unit),
                final_share=tuning.flow_final_share,
                patience=math.inf,
                scan_weight=tuning.scan_weight,
            )
            best = cheapest(best, self.annealer.on_flows(best.plan, cooling, exchanges=True))
        return best
