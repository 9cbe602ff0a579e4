"""A question of strengthening, checked before any work starts."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

from pipeline.core.errors import InputError
from pipeline.core.messages import counted, some, warn
from pipeline.model.upgrade import Effect, Upgrade
from pipeline.strengthening.candidates import Candidates
from pipeline.strengthening.recovery import Recovery
from pipeline.strengthening.sample import Purpose, Sample
from pipeline.strengthening.settings import Budgets, StrengtheningSettings
from pipeline.strengthening.sources import Source
from pipeline.strengthening.trials import Trials

USUAL_SCENARIOS = 100  # a magnitude
MOST_SCENARIOS = 1_000_000  # of all magnitudes together
FEW_SCENARIOS = 30  # a magnitude; with fewer, an interval tends to be too narrow


class Problem:
    """What to choose among, against which damage, and for how much.

    Args:
        recovery: The network, and how it recovers.
        source: The damage.
        upgrades: The candidates. Without any, each component that can fail is ranked.
        settings: The budget, the rates and the discount.
        scenarios: How many to sample at each magnitude, for each purpose.

    Attributes:
        is_ranking: Whether there is no table of upgrades.
        is_random: Whether a sample differs from the population, so that figures have intervals.
        rates: By magnitude, the events a year; or None.
    """

    def __init__(
        self,
        recovery: Recovery,
        source: Source,
        upgrades: Sequence[Upgrade] | None,
        settings: StrengtheningSettings,
        scenarios: int,
    ) -> None:
        self.recovery, self.network, self.source = recovery, recovery.network, source
        self.settings, self.is_ranking = settings, upgrades is None
        self.rates = settings.yearly_rates(source.magnitudes)
        self.is_random = source.is_random(e for each in upgrades or () for _, e in each.effects)
        self.strata = source.strata(self.rates, scenarios if self.is_random else 1)
        self._check_size(scenarios)
        if upgrades is None:
            if settings.budget is not None:
                raise InputError("budget needs upgrades, the table of candidates. Give that too.")
            upgrades, self.budgets = self._never_failing(), Budgets(())
        else:
            self.budgets = settings.budgets(self.network)
        self.candidates = Candidates(self.network, upgrades)
        if not self.is_ranking:
            self._check_budgets()
            self._warn_of_idle_upgrades()
        recovery.check()

    @cached_property
    def _can_fail(self) -> set[int]:
        return {part for each in self.strata for part in self.source.can_fail(each).tolist()}

    def _never_failing(self) -> list[Upgrade]:
        if not self._can_fail:
            raise InputError("No component can fail, so there is nothing to rank. Give damage.")
        parts = self.network.components
        return [
            Upgrade(parts[part].title, 0.0, (part,), ((part, Effect(failure_factor=0.0)),))
            for part in sorted(self._can_fail)
        ]

    def _check_size(self, scenarios: int) -> None:
        if (total := sum(stratum.size for stratum in self.strata)) > MOST_SCENARIOS:
            raise InputError(
                f"That makes {total:,} scenarios; the limit is {MOST_SCENARIOS:,}. Lower scenarios."
            )
        if self.is_random and scenarios < 2:
            raise InputError("scenarios=1 gives no interval. Give at least 2, or better 200.")
        if self.is_random and scenarios < FEW_SCENARIOS:
            warn(
                f"With only {scenarios} scenarios a magnitude, the choice is rough, and the "
                "intervals may be too narrow. Use scenarios=200 or more for a decision."
            )

    def _check_budgets(self) -> None:
        candidates = self.candidates

        def buys_nothing(budget: float, offered: Sequence[int]) -> str:
            if not offered:
                return "buys nothing, as no upgrade belongs to that layer"
            cheapest = min(offered, key=lambda place: candidates.upgrades[place].cost)
            if candidates.is_within([cheapest], budget):
                return ""
            name, cost, *_ = candidates.upgrades[cheapest]
            return f"buys nothing: the cheapest upgrade, {name!r}, costs {cost:,.10g}"

        everything = range(len(candidates))
        if reason := buys_nothing(most := self.budgets.joint[-1], everything):
            raise InputError(
                f"budget={most:,.10g} {reason}. Raise the budget, and give it in the costs' unit."
            )
        for budget in self.budgets.joint:
            if reason := buys_nothing(budget, everything):
                warn(f"The budget of {budget:,.10g} {reason}.")
        for player, budget in enumerate(self.budgets.by_layer):
            if reason := buys_nothing(budget, sorted(candidates.owned_by(player, everything))):
                warn(f"Alone, the budget of {self.network.layers[player]} {reason}.")

    def _warn_of_idle_upgrades(self) -> None:
        idle = [
            repr(upgrade.name)
            for upgrade in self.candidates.upgrades
            if not upgrade.backups and self._can_fail.isdisjoint(upgrade.components)
        ]
        if idle:
            warn(
                f"{counted(len(idle), 'upgrade')} can have no effect, as the components cannot "
                f"fail in this damage: {some(idle)}."
            )

    def sample(self, trials: Trials, purpose: Purpose) -> Sample:
        trials.begin(f"drawing the {purpose.name.lower()} scenarios")
        return Sample(self.source, self.strata, self.candidates, trials, purpose)
