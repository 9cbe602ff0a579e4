"""A strengthening study's findings and assumptions in sentences, for the terminal and the page."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pandas as pd

from pipeline.core.messages import counted, some
from pipeline.evaluation.physics.words import model_lines
from pipeline.evaluation.value_words import value_lines
from pipeline.methods import method_title
from pipeline.model.clock import span
from pipeline.model.money import DOLLAR, Weighing, money_text
from pipeline.strengthening.game import MOST_ROUNDS
from pipeline.strengthening.problem import Problem
from pipeline.strengthening.screen import SMALL
from pipeline.strengthening.tables import Tables, too_few_changed

RANKS_SHOWN = 10
LOSS = (
    "The loss is the cost of lost service, repairs and operation, above that of an undamaged "
    "network. It leaves out casualties, fire and harm to other property."
)
SITES = (
    "Each recovery serves them first. Their lost service counts at its value, with no priority. "
    "To have the upgrades favour a site, give the site a value of its own."
)
RANKING = (
    "Each saving is that of one component alone, so the savings do not add up. In a scenario with "
    f"over {SMALL} repairs, or with physics or critical sites, the other repairs keep their order. "
    "Planning again could save somewhat more."
)
UPGRADES = (
    "Their costs and effects are the user's. Each is paid for at once, and needs no upkeep. A "
    "search makes the choice, which is not proven to be the best."
)
BACKUPS = "A backup never fails, and its fuel is unlimited."
UTILITIES = (
    "An upgrade belongs to the utility that owns its first component. Alone, each utility lowers "
    "the loss in its own layer, which includes its customers' lost service. The payments are the "
    "Nash bargaining solution."
)


class Words:
    """The sentences about one study."""

    def __init__(self, problem: Problem, tables: Tables) -> None:
        self.problem, self.tables, self.network = problem, tables, problem.network
        self.period = "per year" if problem.rates else "per event"

    def money(self, amount: float) -> str:
        """Without a currency, unless the network's costs are money."""
        if self.network.weighing is Weighing.MONEY:
            return money_text(amount, self.network.currency)
        return money_text(amount, DOLLAR).replace(DOLLAR, "")

    def interval(self, low: float, high: float) -> str:
        """It is empty for given damage, whose figures are exact, and if there is no interval."""
        if not self.problem.is_random or pd.isna(low):
            return ""
        return f" (95% interval: {self.money(low)} to {self.money(high)})"

    def baseline(self) -> str:
        table = self.tables["ranking" if self.problem.is_ranking else "benefits"]
        loss = self.money(table.loss_before.iloc[0])
        return f"Without upgrades, the expected loss is {loss} {self.period}."

    def benefit(self, row: Any) -> str:
        opening = f"A budget of {self.money(row.budget)}"
        if not row.upgrades:
            return f"{opening} buys nothing that lowers the loss."
        saving = f"{self.money(row.saving)} {self.period}{self.interval(row.ci_low, row.ci_high)}"
        if row.loss_before > 0:
            saving += f", or {row.saving / row.loss_before:.1%} of the loss"
        bought = f"{counted(row.upgrades, 'upgrade')} for {self.money(row.cost)}"
        text = f"{opening} buys {bought}. That saves {saving}."
        if pd.notna(row.benefit_cost):
            text += f" The benefit-cost ratio is {row.benefit_cost:,.2f}."
        return text

    def going_alone(self) -> Iterator[str]:
        (row,), money = self.tables["going_alone"].itertuples(), self.money
        if not row.converged:
            yield f"The utilities still changed their choices in the last of {MOST_ROUNDS} rounds."
        if set(self.tables["choices"].upgrade) == set(self.tables["choices_alone"].upgrade):
            yield "Alone, the utilities buy just what they would buy jointly, so nobody need pay."
            return
        yield (
            f"If each utility spends its own budget on its own loss, they save "
            f"{money(row.saving_alone)} {self.period} together. Choosing jointly saves "
            f"{money(row.forgone)} {self.period} more{self.interval(row.ci_low, row.ci_high)}."
        )
        what = "in present value" if self.problem.rates else "over one event"
        gain = f"{money(row.net_gain)} {what}{self.interval(row.net_gain_low, row.net_gain_high)}"
        if row.net_gain <= 0:
            yield (
                f"Net of the upgrades' costs, the joint choice adds {gain}. So no payments can "
                "make all utilities better off."
            )
            return
        payments = (
            f"{each.layer} {'pays' if each.payment < 0 else 'receives'} {money(abs(each.payment))}"
            for each in self.tables["payments"].itertuples()
        )
        yield (
            f"Net of the upgrades' costs, the joint choice adds {gain}. Each utility pays for its "
            f"own upgrades, and all gain equally if {', and '.join(payments)}."
        )
        if row.net_gain_low <= 0:
            yield "The interval of that gain includes 0, so more scenarios are needed to prove it."

    def warnings(self) -> Iterator[str]:
        """What would make the figures mislead."""
        if self.network.weighing is not Weighing.MONEY:
            yield (
                "Lost service is priced by the files' penalties, and not by values. The figures "
                "are money only if those penalties are in the currency of the costs."
            )
        if not self.problem.rates and not self.problem.is_ranking:
            yield "Without rates, there is no yearly figure and no benefit-cost ratio."
        if not self.problem.is_ranking and (caveat := too_few_changed(self.problem, self.tables)):
            yield caveat
        if "benefits" in self.tables and self.tables["benefits"].unsolved_steps.any():
            yield "EPANET did not converge in some steps, in which the layer serves nothing."

    def _scenarios(self) -> str:
        problem, count = self.problem, sum(stratum.size for stratum in self.problem.strata)
        if not problem.is_random:
            return f"Only the {counted(count, 'given scenario')} can happen."
        drawn = f"{counted(count, 'scenario')}, drawn with the seed {problem.recovery.seed}"
        if problem.is_ranking:
            return f"The figures rest on {drawn}."
        return (
            f"All figures rest on {drawn}, which played no part in choosing the upgrades. Each is "
            "the same with and without upgrades. The intervals cover only the error of sampling, "
            "and not that of the hazard, the fragility or the values."
        )

    def _weights(self) -> str:
        if not (rates := self.problem.rates):
            return "No rates are given, so magnitudes or given scenarios count equally."
        each = (f"{rate:g}" + ("" if m is None else f" at Mw {m:g}") for m, rate in rates.items())
        return f"Events a year: {', '.join(each)}. No other earthquake counts."

    def _recovery(self) -> str:
        network, recovery = self.network, self.problem.recovery
        crews = ", ".join(f"{n} in {k}" for k, n in zip(network.layers, network.crews, strict=True))
        until = "The whole recovery counts."
        if recovery.horizon:
            until = f"Only the horizon of {span(recovery.horizon, network.step)} counts."
        step = f"A step is {network.step}." if network.step else "A step has no stated length."
        return (
            f"All damage is repaired, as {method_title(recovery.name)} schedules it, and each "
            f"repair takes its planned time. Crews: {crews}. {step} {until}"
        )

    def _discounting(self) -> str:
        settings = self.problem.settings
        return (
            f"Savings last {settings.life:g} years, and are discounted at "
            f"{100 * settings.discount:g}% a year. So the present value is {settings.annuity:.4g} "
            "times the yearly saving."
        )

    @property
    def has_backups(self) -> bool:
        return any(upgrade.backups for upgrade in self.problem.candidates.upgrades)

    def assumptions(self, hazard: str) -> list[tuple[str, str]]:
        """Those that apply, each with its subject."""
        problem, network, is_choosing = self.problem, self.network, not self.problem.is_ranking
        listed = (
            ("Hazard", hazard, True),
            ("Frequency", self._weights(), True),
            ("Scenarios", self._scenarios(), True),
            ("Recovery", self._recovery(), True),
            ("Service", " ".join(model_lines(network)), True),
            ("Loss", " ".join([LOSS, *value_lines(network)]), True),
            ("Critical sites", SITES, any(node.critical for node in network.nodes)),
            ("Ranking", RANKING, problem.is_ranking),
            ("Upgrades", UPGRADES, is_choosing),
            ("Backups", BACKUPS, self.has_backups),
            ("Discounting", self._discounting(), is_choosing and problem.rates),
            ("Utilities", UTILITIES, problem.budgets.by_layer),
            ("Data", network.credit, network.credit),
        )
        return [(subject, text) for subject, text, applies in listed if applies]


def briefing(problem: Problem, tables: Tables) -> Iterator[str]:
    words = Words(problem, tables)
    yield words.baseline()
    if problem.is_ranking:
        yield f"If it never failed, a component would save {words.period}:"
        for row in tables["ranking"].head(RANKS_SHOWN).itertuples():
            saving = words.money(row.saving) + words.interval(row.ci_low, row.ci_high)
            yield f"  {row.component}: {saving}"
        yield "To choose within a budget, fill in an export's table upgrades, and give that."
    else:
        for row in tables["benefits"].itertuples():
            yield words.benefit(row)
            if row.upgrades:
                yield f"  {some(tables['choices'].upgrade[tables['choices'].budget == row.budget])}"
    if "going_alone" in tables:
        yield from words.going_alone()
    yield from words.warnings()
    yield from value_lines(problem.network)
    if words.has_backups:
        yield BACKUPS
