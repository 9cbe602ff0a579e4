"""Plans under DC power flow and hydraulics, and what those do to the price of anarchy."""

from __future__ import annotations

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import own_setting, peak_megabytes, solve, sweep
from pipeline import load_network, open_run, read_damage
from pipeline.cli.command import tell
from pipeline.core.errors import SolverError
from pipeline.engines.milp.highs import Highs
from pipeline.engines.milp.physical import obstacle
from pipeline.engines.milp.plans import solve_plan
from pipeline.engines.plan_request import PlanRequest
from pipeline.evaluation.evaluate import price
from pipeline.evaluation.physics.registry import kind_named
from pipeline.methods.solving import warm_up
from pipeline.model.network import Network
from pipeline.model.repair import Repair
from pipeline.networks.export import place
from pipeline.scenarios.event import Event
from pipeline.scenarios.scenario import Scenario

LEAKS = 0.8  # the share of damaged pipes that only leak, as in Hazus
LEAK_SHARE = 0.03  # a leak's area, as a share of the pipe's section


def random_damage(network: Network, share: float, longest: int, seed: int) -> Scenario:
    """Of so many of each layer's pipes or lines."""
    random, repairs = np.random.default_rng(seed), []
    for layer, kind in network.physics:
        links = [
            (index, link)
            for index, link in enumerate(network.links, len(network.nodes))
            if link.layer == layer and link.kind in ("pipe", "line")
        ]
        for chosen in random.choice(len(links), round(share * len(links)), replace=False):
            index, link = links[chosen]
            leaks = kind_named(kind).models_leaks and random.random() < LEAKS
            area = leaks * LEAK_SHARE * np.pi * (50 * (link.diameter or 0)) ** 2
            duration = int(random.integers(longest)) + 1
            repairs.append(Repair(index, duration, light=leaks, leak=area))
    return Event.of(None, seed, None, repairs).on(network)


def _by_solver(scenario: Scenario, seconds: float) -> float:
    """By itself, with no plan to start from."""
    request = PlanRequest(scenario.players, scenario.no_repairs(), pooled=True)
    try:
        answer = solve_plan(scenario, request, Highs(), 2**31 - 1, None, seconds)
    except SolverError:
        return np.inf
    return request.cost(scenario, answer.schedule)


def _compared(scenario: Scenario, rivals: list[str], limit: float | None) -> dict[str, float]:
    warm_up(is_plain=False)
    (ours,) = solve(scenario, "td_indp", time_limit=limit)
    row = {"damaged": len(scenario.damaged), "cost": ours.costs.total, "s": ours.seconds}
    row |= {"peak_MB": peak_megabytes(), "unsolved": ours.unsolved_steps}
    costs = {}
    if "plain" in rivals:
        (plain,) = solve(scenario.plain, "td_indp", repair="all")
        costs["plain"] = price(scenario, plain.schedule, one_payer=True).total
    if "greedy" in rivals:
        (greedy,) = solve(scenario, "indp_greedy", repair="all", time_limit=limit)
        costs["greedy"], row["greedy_s"] = greedy.costs.total, greedy.seconds
    if "milp" in rivals and not obstacle(scenario):
        costs["milp"] = _by_solver(scenario, ours.seconds)
    if "longer" in rivals:
        costs["longer"] = solve(replace(scenario, seed=1), "td_indp", effort=3)[0].costs.total
    row |= {f"{name}_%": 100 * (cost / row["cost"] - 1) for name, cost in costs.items()}
    tell(row)
    return row


def physics(arguments: list[str]) -> pd.DataFrame:
    """The cases in cases=FILE on the networks in data=DIR, against the best known and rivals."""
    cases, data = (Path(own_setting(arguments, name)) for name in ("cases", "data"))
    rivals, rows = own_setting(arguments, "rivals", "plain,greedy,milp").split(","), {}
    for case in pd.read_csv(cases).itertuples():
        network = load_network("files", data / case.network, physics="auto", crews=case.crews)
        (event,) = read_damage(network, cases.with_name(f"{case.name}.csv"))
        row = _compared(replace(event, fixed_horizon=case.horizon), rivals, None)
        rows[case.name] = row | {"excess_%": 100 * (row["cost"] / 1e6 / case.best_known - 1)}
    return pd.DataFrame(rows).T


def damaged(arguments: list[str]) -> pd.DataFrame:
    """Random damage to share=0.2 of the links in file=PATH, with crews=, longest= and rivals=."""
    crews, longest, count = (
        int(own_setting(arguments, n, "1")) for n in ("crews", "longest", "draws")
    )
    network = load_network("files", own_setting(arguments, "file"), physics="auto", crews=crews)
    share = float(own_setting(arguments, "share", "0.2"))
    limit = own_setting(arguments, "time_limit", "0")
    rivals = own_setting(arguments, "rivals", "plain,greedy").split(",")
    scenarios = (random_damage(network, share, longest, seed) for seed in range(count))
    return pd.DataFrame([_compared(each, rivals, float(limit) or None) for each in scenarios])


def _coupled(folder: Path, water: str, power: str, count: int) -> None:
    """Each pump needs a random load's bus. Losing either layer whole costs the same."""
    (files := folder / "network").mkdir(parents=True, exist_ok=True)
    shutil.copyfile(water, files / "water.inp")
    shutil.copyfile(power, files / "power.m")
    network = load_network("files", files, physics="auto")
    buses = [node.id for node in network.nodes if node.layer == "power" and node.supply < 0]
    pumps = [node.id for node in network.nodes if node.kind == "pump"]
    suppliers = np.random.default_rng(0).choice(buses, len(pumps), replace=False)
    needs = {"layer": "water", "node": pumps, "supplier_layer": "power", "supplier": suppliers}
    pd.DataFrame(needs).to_csv(files / "dependencies.csv", index=False)
    demand = dict(zip(network.layers, network.demand, strict=True))
    nodes = {"layer": "water", "id": [n.id for n in network.nodes if n.layer == "water"]}
    penalty = round(1e6 * demand["power"] / demand["water"])
    pd.DataFrame(nodes).assign(deficit_penalty=penalty).to_csv(files / "nodes.csv", index=False)
    rows = [
        {
            **place(network.components[repair.component]),
            "scenario": n,
            "leak_area": repair.leak or None,
        }
        for n in range(count)
        for repair in random_damage(network, 0.25, 1, n).repairs
    ]
    pd.DataFrame(rows).to_csv(folder / "damage.csv", index=False)


def coupled(arguments: list[str]) -> pd.DataFrame:
    """PoA with water=FILE.inp coupled to power=FILE.m, with and without physics; in output=DIR."""
    folder = Path(own_setting(arguments, "output", "outputs/coupled"))
    water, power = (own_setting(arguments, name) for name in ("water", "power"))
    _coupled(folder, water, power, int(own_setting(arguments, "scenarios", "100")))
    tables = {}
    for kind in ("none", "auto"):
        settings = ["network=files", f"network.path={folder}/network", f"network.physics={kind}"]
        settings += [f"damage.path={folder}/damage.csv", f"output={folder}/{kind}", "report=false"]
        settings += ["certify=0", "inrg.orderings=[random]", *arguments]
        sweep(settings)
        poa = open_run(folder / kind).tables["poa"]
        tables[kind] = poa.set_index("method")[["poa", "ci_low", "ci_high"]]
    return pd.concat(tables, names=["physics"])
