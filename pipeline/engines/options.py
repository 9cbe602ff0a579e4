"""The settings that shape how a scenario is solved."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from pipeline.core.checks import one_of, within
from pipeline.core.errors import InputError

JUDGMENTS = ("optimistic", "pessimistic", "demand")


@dataclass
class TdIndpOptions:
    window: int | None = None


@dataclass
class InfoShareOptions:
    start: str = "optimistic"
    rounds: int = 6
    keep: bool = True
    window: int | None = None


@dataclass
class InrgOptions:
    settle: str = "end_of_step"
    orderings: list[str] | None = None
    ties: str = "cheapest"
    supplier_first: bool = False
    leader: Any = None  # probabilities, by layer


@dataclass
class IncentiveOptions:
    shares: list[float] = field(default_factory=lambda: [0.0, 0.25, 0.5, 0.75, 1.0])


@dataclass
class JudgmentOptions:
    rules: list[str] = field(default_factory=lambda: list(JUDGMENTS))


@dataclass
class BayesOptions:
    priors: list[float] = field(default_factory=lambda: [0.0, 0.5, 1.0])


@dataclass
class MilpOptions:
    node_limit: int = 5000


@dataclass
class Options:
    engine: str = "hybrid"
    solver: str = "auto"
    effort: float = 1.0
    repair: str = "paying"
    td_indp: TdIndpOptions = field(default_factory=TdIndpOptions)
    infoshare: InfoShareOptions = field(default_factory=InfoShareOptions)
    inrg: InrgOptions = field(default_factory=InrgOptions)
    incentive: IncentiveOptions = field(default_factory=IncentiveOptions)
    judgment: JudgmentOptions = field(default_factory=JudgmentOptions)
    bayes: BayesOptions = field(default_factory=BayesOptions)
    milp: MilpOptions = field(default_factory=MilpOptions)

    def check(self) -> None:
        one_of("engine", self.engine, "hybrid", "milp")
        one_of("repair", self.repair, "all", "paying")
        one_of("solver", self.solver, "auto", "gurobi", "highs")
        one_of("infoshare.start", self.infoshare.start, "optimistic", "pessimistic")
        one_of("inrg.settle", self.inrg.settle, "end_of_step", "own_move")
        within("effort", self.effort, 0.001, 1000)
        within("infoshare.rounds", self.infoshare.rounds, 1, 1000)
        within("milp.node_limit", self.milp.node_limit, 1, 2**31 - 1)
        for share in self.incentive.shares:
            within("incentive.shares", share, 0, 1)
        one_of("inrg.ties", self.inrg.ties, "cheapest", "any")
        if not isinstance(self.inrg.leader, dict | None):
            raise InputError(
                "inrg.leader takes probabilities by layer, as in inrg.leader={gas:0.8}."
            )
        for layer, chance in (self.inrg.leader or {}).items():
            within(f"inrg.leader.{layer}", chance, 0, 1)
        if (total := sum((self.inrg.leader or {}).values())) > 1 + 1e-9:
            raise InputError(
                f"inrg.leader: the probabilities add up to {total:g}. Lower them to 1."
            )
        for rule in self.judgment.rules or ["[]"]:
            one_of("judgment.rules", rule, *JUDGMENTS)
        for prior in self.bayes.priors or [math.nan]:
            within("bayes.priors", prior, 0, 1)
        for name, window in (
            ("td_indp", self.td_indp.window),
            ("infoshare", self.infoshare.window),
        ):
            if window is not None:
                within(f"{name}.window", window, 1)
