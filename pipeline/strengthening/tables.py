"""The tables of a strengthening study. docs/strengthening.md describes their columns."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pipeline.core.messages import counted
from pipeline.model.network import Network
from pipeline.model.upgrade import NO_EFFECT, Upgrade
from pipeline.model.volumes import Volume
from pipeline.networks.export import place
from pipeline.strengthening.candidates import NOTHING, Choice
from pipeline.strengthening.game import GoingAlone, payments
from pipeline.strengthening.intervals import estimate
from pipeline.strengthening.problem import Problem
from pipeline.strengthening.recovery import Loss
from pipeline.strengthening.sample import Sample
from pipeline.strengthening.screen import Screen

Tables = dict[str, pd.DataFrame]
Row = dict[str, Any]
NAMES = (
    *("ranking", "choices", "benefits", "losses", "critical_sites"),
    *("choices_alone", "going_alone", "payments"),
)
FEW_CHANGED = 15  # scenarios
CHOICE_COLUMNS = ["budget", "upgrade", "cost", "layer", "components", "effect"]


def _with_interval(sample: Sample, name: str, values: np.ndarray) -> Row:
    return dict(zip((name, "ci_low", "ci_high"), estimate(sample, values), strict=True))


def ranking_table(problem: Problem, screen: Screen) -> pd.DataFrame:
    """What each component would save if it never failed."""
    sample, upgrades, rows = screen.sample, problem.candidates.upgrades, []
    loss = sample.weights @ screen.by_scenario(NOTHING).sum(axis=1)
    singles = [frozenset({number}) for number in range(len(upgrades))]
    for upgrade, (touched, rise) in zip(upgrades, screen.rises(NOTHING, singles), strict=True):
        savings = np.zeros(len(sample))
        savings[touched] = -rise.sum(axis=1)
        row: Row = {"component": upgrade.name}
        row |= place(problem.network.components[upgrade.components[0]])
        row |= _with_interval(sample, "saving", savings)
        rows.append(
            row | {"share": row["saving"] / loss if loss else 0.0, "scenarios": len(touched)}
        )
    table = pd.DataFrame(rows).sort_values("saving", ascending=False, kind="stable")
    return table.reset_index(drop=True).assign(loss_before=loss)


def too_few_changed(problem: Problem, tables: Tables) -> str:
    """A caveat if a saving rests on so few scenarios that its interval cannot be trusted."""
    bought = tables["benefits"][tables["benefits"].upgrades > 0]
    fewest = bought.scenarios_changed.min() if len(bought) else 0
    if not problem.is_random or fewest >= FEW_CHANGED:
        return ""
    return (
        f"The upgrades change the loss in only {counted(fewest, 'fresh scenario')}, so the saving "
        "and its interval may be far off, and better upgrades may be missed. Raise scenarios."
    )


def effect_text(upgrade: Upgrade) -> str:
    """Such as "failure factor 0.2; backup for power"."""
    parts = []
    for _, (factor, category, withstands) in upgrade.effects:
        if factor != NO_EFFECT.failure_factor:
            parts.append(f"failure factor {factor:g}" if factor else "never fails")
        if category:
            parts.append(f"class {category}")
        if withstands != NO_EFFECT.withstands:
            parts.append(f"withstands {withstands:g}")
    parts += [f"backup for {backup.layer}" for backup in upgrade.backups]
    return "; ".join(dict.fromkeys(parts))


def _choice_row(network: Network, budget: float, upgrade: Upgrade) -> tuple[object, ...]:
    parts = [network.components[component] for component in upgrade.components]
    titles = "; ".join(part.title for part in parts)
    return budget, upgrade.name, upgrade.cost, parts[0].layer, titles, effect_text(upgrade)


@dataclass(frozen=True)
class Findings:
    """The choices, and how they fare on the fresh scenarios.

    Attributes:
        problem: The question.
        fresh: The scenarios.
        choices: By budget, the joint choice.
        alone: What the players choose alone, if they have budgets of their own.
        losses: By choice and scenario. The choices include NOTHING.
    """

    problem: Problem
    fresh: Sample
    choices: Mapping[float, Choice]
    alone: GoingAlone | None
    losses: Mapping[Choice, list[Loss]]

    def _field(self, choice: Choice, name: str) -> np.ndarray:
        return np.array([getattr(loss, name) for loss in self.losses[choice]], float)

    def _savings(self, choice: Choice) -> np.ndarray:
        """Shape (scenarios, layers)."""
        return self._field(NOTHING, "cost") - self._field(choice, "cost")

    def _choices(self, spent: Iterator[tuple[float, Choice]]) -> pd.DataFrame:
        network, upgrades = self.problem.network, self.problem.candidates.upgrades
        rows = [
            _choice_row(network, budget, upgrades[number])
            for budget, choice in spent
            for number in sorted(choice)
        ]
        return pd.DataFrame(rows, columns=CHOICE_COLUMNS)

    def _benefit(self, budget: float, choice: Choice) -> Row:
        problem, cost = self.problem, self.problem.candidates.cost_of(choice)
        before, after = (
            float(self.fresh.weights @ self._field(each, "cost").sum(axis=1))
            for each in (NOTHING, choice)
        )
        row: Row = {"budget": budget, "cost": cost, "loss_before": before, "loss_after": after}
        savings = self._savings(choice).sum(axis=1)
        row |= _with_interval(self.fresh, "saving", savings)
        if not choice:
            row |= {"ci_low": 0.0, "ci_high": 0.0}
        annuity = problem.settings.annuity if problem.rates else math.nan
        ratio = annuity / cost if cost else math.nan
        return row | {
            "benefit_cost": ratio * row["saving"],
            "benefit_cost_low": ratio * row["ci_low"],
            "benefit_cost_high": ratio * row["ci_high"],
            "present_value": annuity * row["saving"],
            "upgrades": len(choice),
            "scenarios_changed": np.count_nonzero(savings),
            "unsolved_steps": int(
                sum(self._field(c, "unsolved_steps").sum() for c in {NOTHING, choice})
            ),
        }

    def _by_magnitude(self, name: str) -> Iterator[tuple[Row, np.ndarray, np.ndarray]]:
        """For each budget and magnitude, a field's mean over the events, before and after."""
        magnitudes = [stratum.magnitude for stratum in self.fresh.strata]
        for budget, choice in self.choices.items():
            for magnitude in dict.fromkeys(magnitudes):
                rows = np.array([each == magnitude for each in magnitudes])[self.fresh.stratum_of]
                before, after = (self._field(c, name)[rows].mean(axis=0) for c in (NOTHING, choice))
                named = math.nan if magnitude is None else magnitude
                yield {"budget": budget, "magnitude": named}, before, after

    def _losses(self) -> Iterator[Row]:
        network = self.problem.network
        for (key, *loss), (_, *outage) in zip(
            self._by_magnitude("cost"), self._by_magnitude("outage"), strict=True
        ):
            for index, layer in enumerate(network.layers):
                yield key | {
                    "layer": layer,
                    "loss_before": loss[0][index],
                    "loss_after": loss[1][index],
                    "outage_before": outage[0][index],
                    "outage_after": outage[1][index],
                    "unit": Volume.of(network.unit_of(layer), network.step).unit,
                }

    def _critical_sites(self) -> Iterator[Row]:
        step = self.problem.network.step
        length, unit = (step.hours, "site-hours") if step else (1, "site-steps")
        for key, before, after in self._by_magnitude("site_outage"):
            yield key | {
                "outage_before": length * before,
                "outage_after": length * after,
                "unit": unit,
            }

    def _game(self, alone: GoingAlone) -> Tables:
        """Benefits are present values; or without rates, the savings in one event."""
        problem, candidates, weights = self.problem, self.problem.candidates, self.fresh.weights
        (joint,), budgets = self.choices.values(), problem.budgets.by_layer
        annuity, players = problem.settings.annuity if problem.rates else 1.0, range(len(budgets))
        table = pd.DataFrame({"layer": problem.network.layers, "budget": budgets})
        gains = np.zeros((len(weights), len(budgets)))  # by scenario, in the net benefit
        for name, choice, sign in (("alone", alone.choice, -1), ("joint", joint, 1)):
            costs = np.array([candidates.cost_of(candidates.owned_by(k, choice)) for k in players])
            benefits = annuity * self._savings(choice)
            table[f"cost_{name}"], table[f"benefit_{name}"] = costs, weights @ benefits
            table[f"net_{name}"] = weights @ benefits - costs
            gains += sign * (benefits - costs / weights.sum())
        received = pd.DataFrame(
            [_with_interval(self.fresh, "payment", p) for p in payments(gains).T]
        )
        table = table.join(received).assign(net_after=table.net_joint + received.payment)
        table["is_better_off"] = table.net_after > table.net_alone

        forgone = (self._savings(joint) - self._savings(alone.choice)).sum(axis=1)
        added = estimate(self.fresh, gains.sum(axis=1))
        summary: Row = {"saving_alone": weights @ self._savings(alone.choice).sum(axis=1)}
        summary |= {"saving_joint": weights @ self._savings(joint).sum(axis=1)}
        summary |= _with_interval(self.fresh, "forgone", forgone)
        summary |= {"net_gain": added.mean, "net_gain_low": added.low, "net_gain_high": added.high}
        summary |= {"rounds": alone.rounds, "converged": alone.converged}
        own = ((budgets[k], candidates.owned_by(k, alone.choice)) for k in players)
        return {
            "choices_alone": self._choices(own),
            "going_alone": pd.DataFrame([summary]),
            "payments": table,
        }

    def tables(self) -> Tables:
        tables = {
            "choices": self._choices(iter(self.choices.items())),
            "benefits": pd.DataFrame([self._benefit(*each) for each in self.choices.items()]),
            "losses": pd.DataFrame(self._losses()),
        }
        if any(node.critical for node in self.problem.network.nodes):
            tables["critical_sites"] = pd.DataFrame(self._critical_sites())
        return tables | (self._game(self.alone) if self.alone else {})
