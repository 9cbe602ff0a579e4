"""The Python API. It starts no Ray, and writes nothing but compiled code to the cache."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import networkx as nx
import pandas as pd

from pipeline.config.settings import MAX_HORIZON, options_from
from pipeline.core.checks import one_of, within
from pipeline.core.errors import InputError
from pipeline.hazard import damage as damage_files
from pipeline.hazard import sampling
from pipeline.methods import PAPER_METHODS
from pipeline.methods.base import Outcome
from pipeline.methods.given_plan import read_plan
from pipeline.methods.solving import check_scenario, solve_scenario
from pipeline.model.evaluate import price
from pipeline.model.network import Network
from pipeline.model.scenario import Scenario
from pipeline.networks import load as networks
from pipeline.networks.graphs import read_graph
from pipeline.store.records import to_tables
from pipeline.tabular.sheets import Dialect, Sheet, memory_sheet

Rows: TypeAlias = pd.DataFrame | Iterable[Sequence[Any]]


@dataclass(frozen=True, eq=False)
class Result:
    """The same five tables as a run's shards."""

    outcomes: pd.DataFrame
    steps: pd.DataFrame
    repairs: pd.DataFrame
    damage: pd.DataFrame
    rounds: pd.DataFrame


def load_network(
    name: str = "synthetic",
    path: str | Path | None = None,
    *,
    layers: Sequence[str] | None = None,
    crews: int | Mapping[str, int] | None = None,
    dependency_rule: str = "any",
    cyber: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Network:
    """`synthetic`, `example`, `shelby` or `files`, as in the settings of the same names."""
    chosen = None if layers is None else list(layers)
    where = None if path is None else str(path)
    settings = networks.NetworkSettings(name, where, chosen, crews, dependency_rule, cyber)
    return networks.load(settings, Dialect(encoding, decimal))


def from_networkx(
    graph: nx.Graph,
    dependencies: Iterable[tuple[Hashable, Hashable]] = (),
    *,
    crews: int | Mapping[str, int] = 1,
    dependency_rule: str = "any",
    name: str = "graph",
) -> Network:
    """Attributes are named like the columns of the nodes and links tables.

    `dependencies` holds (supplier, dependent) pairs of the graph's nodes. In a directed graph,
    links are one-way, and an edge between two layers is a dependency too.
    """
    one_of("dependency_rule", dependency_rule, "any", "all")
    network = read_graph(graph, dependencies, name).with_crews(crews)
    networks.warn_of_oddities(network)
    return replace(network, dependency_rule=dependency_rule)


def sample_damage(
    network: Network,
    magnitude: float | None = None,
    scenario: int = 0,
    *,
    seed: int = 0,
    epicentre: tuple[float, float] | None = None,
) -> Scenario:
    """The very scenario that a sweep draws for this seed, magnitude and number."""
    within("seed", seed, 0)
    within("scenario", scenario, 0)
    magnitude = None if magnitude is None else float(magnitude)
    chances = sampling.probabilities(network, magnitude, "auto", epicentre)
    damaged = sampling.sample(chances, seed, magnitude, scenario)
    return Scenario(network, damaged, magnitude, int(scenario), seed=int(seed))


def given_damage(network: Network, damage: Rows, *, label: str | None = None) -> Scenario:
    """From (layer, node) and (layer, source, target) tuples, or a frame with those columns."""
    sheet = _sheet("the damage", damage, [])
    if len(list(sheet.readings[""]())) == 1:
        return Scenario(network, (), label=label)
    events = damage_files.read_damage_sheet(sheet, network, Dialect())
    if len(events) > 1:
        raise InputError(f"The damage holds {len(events)} scenarios. Give one at a time.")
    return events[0]._replace(label=label or events[0].label).on(network)


def read_damage(
    network: Network, path: str | Path, *, encoding: str | None = None, decimal: str | None = None
) -> list[Scenario]:
    """Every scenario in a damage table, or in a folder of Dec2py's damage lists."""
    dialect = Dialect(encoding, decimal)
    dialect.check()
    events = damage_files.read_damage(Path(path).expanduser(), network, dialect)
    return [event.on(network) for event in events]


def solve(
    scenarios: Scenario | Iterable[Scenario],
    methods: str | Sequence[str] = PAPER_METHODS,
    *,
    certify: bool = False,
    horizon: int | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Result:
    """`settings` are named as on the command line, as in {"engine": "milp", "effort": 3}."""
    options = options_from(settings or {})
    names = [methods] if isinstance(methods, str) else list(methods)
    given = [scenarios] if isinstance(scenarios, Scenario) else scenarios
    chosen = [_until(scenario, horizon) for scenario in given]
    for scenario in chosen:
        check_scenario(scenario, names, options)
    return _result((s, solve_scenario(s, names, options, certify=certify)) for s in chosen)


def price_plan(
    scenario: Scenario, repairs: Rows, *, pooled: bool = True, horizon: int | None = None
) -> Result:
    """Price (step, layer, node) and (step, layer, source, target) tuples, or a frame of them.

    With `pooled`, crews may work in any layer and there is one payer, as in td-INDP.
    """
    scenario = _until(scenario, horizon)
    plan = read_plan(_sheet("the plan", repairs, ["step"]), scenario, pooled)
    outcome = Outcome(plan, price(scenario, plan, one_payer=pooled), method="given")
    return _result([(scenario, [outcome])])


def _until(scenario: Scenario, horizon: int | None) -> Scenario:
    if horizon is None:
        return scenario
    within("horizon", horizon, 1, MAX_HORIZON)
    return replace(scenario, fixed_horizon=int(horizon))


def _result(solved: Iterable[tuple[Scenario, Sequence[Outcome]]]) -> Result:
    return Result(**{name: table.to_pandas() for name, table in to_tables(solved).items()})


def _sheet(name: str, rows: Rows, before: list[str]) -> Sheet:
    if isinstance(rows, pd.DataFrame):
        cells = rows.astype(object).where(rows.notna(), None)
        return memory_sheet(name, [rows.columns, *cells.to_numpy()])
    table: list[Sequence[Any]] = [[*before, "layer", "node", "source", "target"]]
    named = len(before) + 1
    for row in rows:
        if not isinstance(row, tuple | list) or len(row) - named not in (1, 2):
            start = ", ".join(table[0][:named])
            raise InputError(
                f"In {name}, {row!r} is not ({start}, node) or ({start}, source, target)."
            )
        table.append(row if len(row) == named + 1 else [*row[:named], None, *row[named:]])
    return memory_sheet(name, table)
