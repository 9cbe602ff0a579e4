"""What a scenario's crews and resources allow, as arrays. Every scheduler starts from these."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from pipeline.model.clock import NEVER, Ends
from pipeline.model.network import Network
from pipeline.model.repair import Repair
from pipeline.scheduling.calendars import crew_timing
from pipeline.scheduling.kernels import timing as rule
from pipeline.scheduling.resources import Accounts, accounts_of
from pipeline.scheduling.schedule import NO_CREW, Schedule


class Constraints:
    """The crews, resources and durations of one scenario.

    An *item* is a damaged component's place in `components`. Crews are numbered from 0, layer by
    layer.

    Args:
        network: It has the crews and the resources.
        components: By item, the component's number in the network.
        durations: By item, the steps of work.
        given: What the damage says of some items: who has a repair under way, who is reserved for
            it, and what it needs.

    Attributes:
        layer_of: By item, its layer.
        is_waiting: By item, whether the repair has yet to begin.
        crew_names: By crew.
        home: By crew, its layer.
        timing: What decides when repairs can start, and when they end.
        busy_until: By crew, the last step before it is first free.
    """

    def __init__(
        self,
        network: Network,
        components: np.ndarray,
        durations: np.ndarray,
        given: Mapping[int, Repair],
    ) -> None:
        self.network, self.durations, self._given = network, durations, given
        self._parts = [network.components[component] for component in components]
        self.layer_of, teams = network.layer_of[components], network.all_teams
        sizes, number_of = [team.size for team in teams], network.crew_numbers
        self.crew_names = [name for team in teams for name in team.names]
        self.home = np.array([crew.layer for crew in number_of])
        if "timing" not in network.derived:
            network.derived["timing"] = crew_timing(teams)
        self.timing: rule.Timing = network.derived["timing"]._replace(durations=durations)
        self._is_able = np.ones((len(components), len(teams)), bool)  # by item and crew
        for column, team in enumerate(teams):
            if team.can_repair:
                self._is_able[:, column] = list(map(team.is_eligible_for, self._parts))
        self._is_able = self._is_able.repeat(sizes, axis=1)
        for item, repair in given.items():
            if repair.reserved and not repair.crew:
                self._is_able[item] &= np.arange(len(self.home)) == number_of[repair.reserved]
        self.is_at_home = self.layer_of[:, None] == self.home  # by item and crew

        self._under_way = self._schedule_under_way()
        self.is_waiting = ~self._under_way.is_made
        self.busy_until = self.timing.arrives - 1
        begun = ~self.is_waiting
        self.busy_until[self._under_way.crew[begun]] = self._under_way.end[begun]
        self._accounts: dict[bool, Accounts] = {}

    def _schedule_under_way(self) -> Schedule:
        start, end = np.full((2, len(self.durations)), NEVER)
        crews = np.full(len(self.durations), NO_CREW)
        for item, repair in self._given.items():
            if repair.crew:
                start[item], crews[item] = 1, self.network.crew_numbers[repair.crew]
                resumes = self.first_starts(np.ones(len(self.home), np.int64))[crews[item]]
                end[item] = rule.end_of(self.timing, item, crews[item], resumes)
        return Schedule(start, end, crews, self.crew_names)

    def under_way(self) -> Schedule:
        """The schedule that starts nothing, and so holds only the repairs that have begun."""
        return self._under_way.copy()

    def accounts(self, pooled: bool) -> Accounts:
        if pooled not in self._accounts:
            own = {item: repair.uses for item, repair in self._given.items()}
            repairs = [(p.layer, p.uses + own.get(i, ())) for i, p in enumerate(self._parts)]
            self._accounts[pooled] = accounts_of(self.network, repairs, self.is_waiting, pooled)
        return self._accounts[pooled]

    def eligibility(self, pooled: bool) -> np.ndarray:
        """By item and crew, whether the crew may take the repair. Only pooled crews are lent."""
        return self._is_able if pooled else self._is_able & self.is_at_home

    def ranked_crews(self, eligibility: np.ndarray) -> np.ndarray:
        """In the order of preference: first those that may do least, and then that leave first."""
        return np.lexsort((self.timing.leaves, eligibility.sum(axis=0)))

    def busy_steps(self, layers: Sequence[int]) -> list[int]:
        """For each crew of these layers that is at work or yet to come, its `busy_until`."""
        return [until for layer, until in self._busy_crews if layer in layers]

    @cached_property
    def _busy_crews(self) -> list[tuple[int, int]]:
        pairs = zip(self.home.tolist(), self.busy_until.tolist(), strict=True)
        return [(layer, until) for layer, until in pairs if until > 0]

    def first_starts(self, steps: np.ndarray) -> np.ndarray:
        """By crew, the first step, from its entry in `steps` on, in which it could start."""
        rule.delay_to_starts(self.timing, steps := steps.copy())
        return steps

    def _times(self, earliest: np.ndarray, crews: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        starts, ends = np.empty((2, len(self.durations), len(crews)), np.int64)
        starts[:] = earliest
        rule.fill_times(self.timing, crews, starts, ends)
        return starts, ends

    def ends_if_started(
        self, start: int | np.ndarray, crews: Sequence[int] | None = None
    ) -> np.ndarray:
        """By item and crew, the repair's last step; NEVER if the crew cannot start then or finish.

        Args:
            start: One step for all repairs, or one by item.
            crews: The crews to give columns for; by default all.
        """
        wanted = np.reshape(start, (-1, 1))
        columns = np.arange(len(self.home)) if crews is None else np.array(crews, np.int64)
        starts, ends = self._times(wanted, columns)
        return np.where(starts == wanted, ends, NEVER)

    def all_have_worked(self, crews: np.ndarray, work: np.ndarray) -> np.ndarray:
        """The steps by which each of these crews has been on duty for so many steps.

        The steps before a crew arrives count as duty.
        """
        timing = self.timing._replace(
            durations=work,
            arrives=np.ones_like(self.timing.arrives),
            leaves=np.full_like(self.timing.leaves, NEVER),
        )
        distinct = crews[np.unique(timing.calendars[crews], return_index=True)[1]]
        starts, ends = np.ones((2, len(work), len(distinct)), np.int64)
        rule.fill_times(timing, distinct, starts, ends)
        return ends.max(axis=1)

    def pauses(self, schedule: Schedule, item: int) -> list[tuple[int, int]]:
        """The first and last step of each stretch of a repair in which its crew is off duty."""
        if not len(self.timing.duty_steps):
            return []
        team, start = list(self.network.team_of.values())[schedule.crew[item]], schedule.start[item]
        stints = [(0, int(start) - 1), *team.stints(int(start), int(schedule.end[item]))]
        gaps = ((before[1] + 1, after[0] - 1) for before, after in pairwise(stints))
        return [(first, last) for first, last in gaps if first <= last]

    @cached_property
    def longest_spans(self) -> np.ndarray:
        """By item, the most steps for which a repair can keep a crew."""
        return rule.longest_spans(self.timing)

    @cached_property
    def has_fixed_durations(self) -> bool:
        """Whether every repair ends its duration after it starts, whoever makes it, and when."""
        return bool(np.array_equal(self.longest_spans, self.durations))

    def with_fixed_durations(self, ends: Ends) -> Schedule:
        """The schedule, still without crews, of a model that knows only when repairs end.

        Such are the fast search and the MILP. They are used only if `has_fixed_durations` holds.
        """
        starts = np.where(ends == NEVER, NEVER, ends - self.durations + 1)
        return Schedule(starts, ends, self._under_way.crew.copy(), self.crew_names)

    @cached_property
    def is_detailed(self) -> bool:
        """Whether anything is said of crews and resources, beyond how many crews there are."""
        is_reserved = any(repair.reserved for repair in self._given.values())
        is_listed = bool(self.network.teams or self.network.resources)
        return is_listed or is_reserved or not self.has_fixed_durations

    @cached_property
    def keeps_crews_home(self) -> bool:
        """Whether crews may work only in their own layers, so that pooling them changes nothing."""
        return not (self._is_able.all() or (self._is_able & ~self.is_at_home).any())

    @cached_property
    def bind(self) -> bool:
        """Whether they go beyond the plain model, whose crews are alike but for when they come."""
        if not self.is_detailed:
            return False
        are_alike = self._is_able.all() or np.array_equal(self._is_able, self.is_at_home)
        all_stay = (self.timing.leaves == NEVER).all()
        needs_nothing = not self.accounts(pooled=True).needs.any()
        return not (are_alike and all_stay and needs_nothing and self.has_fixed_durations)

    def infeasible_repairs(self, pooled: bool) -> dict[int, str]:
        """By item, why the repair can never be made, even if it were the only one."""
        return dict(self._infeasible_repairs(pooled)) if self.bind else {}

    def _infeasible_repairs(self, pooled: bool) -> Iterator[tuple[int, str]]:
        accounts, is_eligible = self.accounts(pooled), self.eligibility(pooled)
        totals, supplied = accounts.amounts(), np.ones(len(is_eligible), int)
        for step in np.unique(accounts.deliveries["step"]):
            supplied[(accounts.needs > accounts.amounts(step - 1)).any(axis=1)] = step
        earliest = np.maximum(supplied[:, None], self.busy_until + 1)
        _, ends = self._times(earliest, np.arange(len(self.home)))
        for item in np.flatnonzero(self.is_waiting).tolist():
            if (is_lacking := accounts.needs[item] > totals).any():
                account = is_lacking.argmax()
                need, name = accounts.needs[item, account], accounts.names[account]
                yield (
                    item,
                    f"it needs {need:g} of {name}, of which there is {totals[account]:g} in all",
                )
            elif not is_eligible[item].any():
                yield item, "no crew may take it" if pooled else "no crew of its layer may take it"
            elif not (is_eligible[item] & (ends[item] != NEVER)).any():
                yield item, "every crew that may take it leaves before it could be done"
