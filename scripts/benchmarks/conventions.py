"""From the paper's text to the authors' experiment, one convention at a time."""

from __future__ import annotations

import numpy as np
import pandas as pd

from benchmarks.common import own_setting, sweep
from pipeline import open_run
from pipeline.analysis.stats import bootstrap_means, estimate

METHODS = ("td_indp", "infoshare", "inrg_br")
# Each adds to those before it, and only the methods named need run again.
LADDER: tuple[tuple[str, list[str], tuple[str, ...]], ...] = (
    ("the paper's text", [], METHODS),
    ("no cascades", ["network.cascade=false"], METHODS),
    ("horizon 50", ["horizon=50"], METHODS),
    ("td-INDP sees 2 steps", ["td_indp.window=2"], ("td_indp",)),
    (
        "InfoShare sees 4, revises 5 times",
        ["infoshare.window=4", "infoshare.rounds=5"],
        ("infoshare",),
    ),
    ("InfoShare adopts every plan", ["infoshare.keep=false"], ("infoshare",)),
    ("any tie", ["inrg.ties=any"], ("inrg_br",)),
    ("suppliers first", ["inrg.supplier_first=true"], ("inrg_br",)),
)


def conventions(arguments: list[str]) -> pd.DataFrame:
    """What each of the authors' conventions adds to PoA. Its runs are kept in output=DIR."""
    output = own_setting(arguments, "output", "outputs/conventions")
    rows = {}
    costs: dict[tuple[float, str], np.ndarray] = {}
    settings = [
        "scenarios=300",
        "magnitudes=[7,9]",
        "certify=0",
        "inrg.orderings=[random]",
        *arguments,
    ]
    before: dict[tuple[float, str], np.ndarray] = {}
    for rung, (name, changes, methods) in enumerate(LADDER):
        settings += changes
        own = [f"methods=[{','.join(methods)}]", "report=false", f"output={output}/{rung}"]
        sweep([*settings, *own])
        outcomes = open_run(f"{output}/{rung}").outcomes
        costs |= {
            key: group.cost.to_numpy() for key, group in outcomes.groupby(["magnitude", "method"])
        }
        for magnitude in outcomes.magnitude.unique():
            sample = np.column_stack([costs[magnitude, method] for method in METHODS])
            central, *others = bootstrap_means(sample, np.random.default_rng(0)).T  # same draws
            for method, cost in zip(METHODS[1:], others, strict=True):
                poa = cost / central
                added = estimate("adds", poa - before.get((magnitude, method), poa))
                rows[magnitude, method, rung, name] = {"poa": poa[0], **added}
                before[magnitude, method] = poa
    return pd.DataFrame(rows).T.sort_index().droplevel(2)
