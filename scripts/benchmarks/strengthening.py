"""How good the choices of `pipeline.strengthen` are, and how long they take."""

from __future__ import annotations

import tempfile
import warnings
from collections.abc import Iterator, Sequence
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from benchmarks.common import own_setting, watched
from pipeline.cli.command import tell
from pipeline.cli.strengthening import open_study, problem_of, read_study
from pipeline.config.compose import read_settings
from pipeline.model.network import Network
from pipeline.model.repair import Repair
from pipeline.networks.export import place
from pipeline.networks.load import load
from pipeline.strengthening.advice import advise
from pipeline.strengthening.candidates import NOTHING
from pipeline.strengthening.intervals import estimate
from pipeline.strengthening.problem import Problem
from pipeline.strengthening.recovery import Loss, Planning, Recoverer, Trial
from pipeline.strengthening.sample import Purpose
from pipeline.strengthening.trials import Parcel, Trials, solver_in_process


def _seeds_of_case(job: tuple[Path, dict[str, Any], list[str], range]) -> list[dict[str, Any]]:
    """The recoveries are optimal whatever the seed, so the seeds share their losses."""
    folder, case, arguments, seeds = job
    exact = pd.read_csv(folder / "choices.csv", keep_default_na=False)
    loss_of = {
        frozenset(filter(None, row.upgrades.split("; "))): row.loss for row in exact.itertuples()
    }
    files = [f"network.path={folder}/net", f"upgrades={folder}/upgrades.csv"]
    known, rows = dict[bytes, Loss](), []
    for seed in seeds:
        with warnings.catch_warnings(action="ignore"):
            asked = ["network=files", *files, f"budget={case['budget']}", f"seed={seed}"]
            problem = problem_of(read_study([*asked, *arguments]))

        def solve(trials: Trials, parcels: Sequence[Parcel]) -> Iterator[tuple[bytes, Loss]]:
            found = dict(solver_in_process(trials.recovery)(trials, parcels))
            known.update(found)
            return iter(found.items())

        tables = advise(problem, Trials(problem.recovery, solve, dict(known)))
        saving = case["loss_before"] - loss_of[frozenset(tables["choices"].upgrade)]
        (benefit,) = tables["benefits"].itertuples()
        share = saving / (case["loss_before"] - case["least_loss"])
        is_covered = benefit.ci_low <= saving <= benefit.ci_high
        rows.append({"case": case["name"], "share": share, "covered": is_covered})
        tell(rows[-1])
    return rows


def exact_choices(arguments: list[str]) -> pd.DataFrame:
    """The choices for seeds=20 from first=0, against the exact answers in cases=DIR."""
    cases, first = Path(own_setting(arguments, "cases")), int(own_setting(arguments, "first", "0"))
    seeds = range(first, first + int(own_setting(arguments, "seeds", "20")))
    listed = pd.read_csv(cases / "optima.csv").to_dict("records")
    jobs = [(cases / case["name"], case, arguments, seeds) for case in listed]
    with get_context("spawn").Pool() as pool:
        table = pd.DataFrame([row for rows in pool.imap(_seeds_of_case, jobs) for row in rows])
    return table.groupby("case").agg(
        mean_share=("share", "mean"),
        least_share=("share", "min"),
        covered=("covered", "sum"),
        seeds=("covered", "size"),
    )


def budgets(arguments: list[str]) -> pd.DataFrame:
    """The strengthen command's time and loss, run afresh for each of each=A,B."""
    rows = []
    for budget in own_setting(arguments, "each").split(","):
        with tempfile.TemporaryDirectory() as folder:
            usage = watched("strengthen", [*arguments, f"budget={budget}", f"output={folder}"])
            benefits = pd.read_csv(f"{folder}/tables/benefits.csv")
        rows.append(benefits[["budget", "cost", "loss_before", "loss_after"]].assign(**usage))
    return pd.concat(rows).set_index("budget")


def _betweenness(network: Network) -> np.ndarray:
    """By component, how many shortest paths within its layer pass through it."""
    graph = nx.Graph(network.ends.tolist())
    graph.add_nodes_from(range(len(network.nodes)))
    of_nodes = nx.betweenness_centrality(graph, normalized=False, endpoints=True)
    of_edges = nx.edge_betweenness_centrality(graph, normalized=False)
    of_links = [of_edges.get((a, b)) or of_edges.get((b, a), 0) for a, b in network.ends.tolist()]
    return np.array([*(of_nodes[node] for node in range(len(network.nodes))), *of_links])


def _losses_alone(problem: Problem) -> np.ndarray:
    """By component, the loss if it alone fails."""
    count = len(problem.network.components)
    trials = (Trial((Repair(part),), (), Planning.KEPT_ORDER) for part in range(count))
    return np.array([sum(loss.cost) for loss in Recoverer(problem.recovery).losses_of(trials)])


def _write_candidates(arguments: list[str], folder: str, probability: str) -> list[str]:
    """Gives the settings that name the files."""
    settings = read_settings(arguments)
    parts = load(settings.network, settings.files, settings.clock).components
    places, named = pd.DataFrame(map(place, parts)), [f"upgrades={folder}/upgrades.csv"]
    upgrades = places.assign(upgrade=range(len(parts)), cost=1, failure_factor=0)
    upgrades.to_csv(f"{folder}/upgrades.csv", index=False)
    if probability != "none":
        places.assign(probability=probability).to_csv(f"{folder}/chances.csv", index=False)
        named.append(f"damage.probabilities={folder}/chances.csv")
    return named


def rankings(arguments: list[str]) -> pd.DataFrame:
    """With every component a candidate at cost 1, the choices beside simple rankings.

    Each of rivals=alone,betweenness multiplies a component's probability of failure. With
    probability=P, that is the same for all.
    """
    probability = own_setting(arguments, "probability", "none")
    rivals = own_setting(arguments, "rivals", "alone,betweenness").split(",")
    with tempfile.TemporaryDirectory() as folder:
        arguments += [*_write_candidates(arguments, folder, probability), f"output={folder}/run"]
        tell(usage := watched("strengthen", arguments))
        chosen = pd.read_csv(f"{folder}/run/tables/choices.csv").groupby("budget").upgrade
        problem = problem_of(study := read_study(arguments))
        parts = study.network.components
        chances = [sum(dict(c.failure).get(m, 0) for m in study.numbers) for c in parts]
        scores = {"alone": _losses_alone(problem), "betweenness": _betweenness(study.network)}
        choices = {(budget, "strengthen"): frozenset(own) for budget, own in chosen}
        for budget, rival in product(problem.budgets.joint, rivals):
            ranked = np.argsort(-scores[rival] * chances, kind="stable")
            choices[budget, rival] = frozenset(ranked[: int(budget)].tolist())
        with open_study(study, problem, tell, lambda _: None) as (_, trials):
            fresh = problem.sample(trials, Purpose.FRESH)
            found = fresh.losses([NOTHING, *choices.values()])
    before, *after = (np.array([sum(loss.cost) for loss in each]) for each in found)
    losses, percent = dict(zip(choices, after, strict=True)), 100 / (fresh.weights @ before)
    rows = {
        (budget, name): (
            percent * fresh.weights @ (before - loss),
            *estimate(fresh, percent * (loss - losses[budget, "strengthen"])),
        )
        for (budget, name), loss in sorted(losses.items())
    }
    columns = ["saving_%", "less_than_ours", "ci_low", "ci_high"]
    return pd.DataFrame(rows, index=columns).T.assign(**usage)
