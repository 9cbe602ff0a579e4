"""The Python API. It starts no Ray, and writes nothing but compiled code to the cache."""

from __future__ import annotations

import io
import json
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import networkx as nx
import pandas as pd
import pyarrow as pa

from pipeline.analysis.tables import NAMES
from pipeline.config.settings import options_from
from pipeline.core.checks import one_of, within
from pipeline.core.deadline import Deadline
from pipeline.core.errors import InputError
from pipeline.core.messages import warn
from pipeline.damage import read as damage_files
from pipeline.damage.given_plan import mends_light_damage, read_plan
from pipeline.engines.milp.choice import solver_for
from pipeline.evaluation.evaluate import price
from pipeline.evaluation.value_words import value_lines
from pipeline.hazard.sampling import remembered_sampler
from pipeline.methods import PAPER_METHODS
from pipeline.methods.base import Crews, Outcome
from pipeline.methods.solving import (
    check_scenario,
    possible_methods,
    solve_scenario,
    to_repair,
    warm_up,
    warn_if_unsolved,
)
from pipeline.model.clock import MAX_HORIZON
from pipeline.model.network import Network
from pipeline.model.pipework import FULL_PRESSURE
from pipeline.networks import load as networks
from pipeline.networks.draft import Draft
from pipeline.networks.formats.graphs import read_graph
from pipeline.networks.notes import warn_of_oddities, warn_of_surplus
from pipeline.networks.physics import warn_of_unused_physics, with_physics
from pipeline.networks.tables.values import require_step
from pipeline.networks.valuation import weighed
from pipeline.result import Backdrop, Result
from pipeline.scenarios.scenario import MAGNITUDES, Scenario
from pipeline.store.folder import Folder
from pipeline.store.manifest import NETWORK_FILE, open_manifest
from pipeline.store.records import to_tables
from pipeline.store.schemas import SCHEMAS
from pipeline.store.shards import read_table, take_inventory
from pipeline.strengthening.advice import advise
from pipeline.strengthening.problem import USUAL_SCENARIOS, Problem
from pipeline.strengthening.recovery import Recovery
from pipeline.strengthening.settings import StrengtheningSettings
from pipeline.strengthening.sources import GivenDamage, SampledDamage, Source
from pipeline.strengthening.trials import Trials, solver_in_process
from pipeline.strengthening.upgrades import read_upgrade_sheet, read_upgrades
from pipeline.tabular.rows import Rows, sheet_of
from pipeline.tabular.sheets import Dialect
from pipeline.tabular.times import read_clock, read_step

USUAL_MAGNITUDES = (6, 7, 8, 9)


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
    dependencies: str = "paper",
    cascade: bool = True,
    surplus_penalty: float | None = None,
    step: str | None = None,
    crs: str | None = None,
    nearest: Sequence[str] | None = None,
    max_velocity: float | None = None,
    topology: str = "county",
    coupling: float | None = None,
    snap: float = 1.0,
    physics: str = "none",
    supplier: str | None = None,
    pressure: float = FULL_PRESSURE,
    start: str | datetime | None = None,
    value: str = "none",
) -> Network:
    """Load a built-in network, or your own files. The arguments are named like the settings.

    Args:
        name: `synthetic`, `example`, `shelby` or `files`.
        path: The folder or file of `files`; for `shelby`, a local copy.
        layers: The layers to keep. By default all, and for `shelby` water and power.
        crews: A number of crews for every layer, or one by layer.
        dependency_rule: Whether a node needs `any` of its suppliers in a layer, or `all`.
        cyber: Whether to keep Dec2py's Cyber dependencies.
        encoding: The code page of files that are not Unicode.
        decimal: `point` or `comma`, where a file leaves it open.
        dependencies: The reading of Shelby's: `paper`, `physical` or `gamma`.
        cascade: If false, a dependency counts only where both its nodes are damaged.
        surplus_penalty: The cost of a unit of unused supply for a step, where a node gives none.
        step: How long a step is, as in "1 day" or "6 hours".
        crs: The system of coordinates that do not name theirs, as in "EPSG:3547" or "m".
        nearest: Dependencies to add, as in ["pump:substation"].
        max_velocity: In m/s. It gives EPANET's pipes their capacities.
        topology: Of `synthetic`: `county`, `grid`, `scale-free`, `random` or `tree`.
        coupling: Of `synthetic`: the share of nodes that have a supplier, from 0 to 1.
        snap: In metres, how near the ends of GIS lines must be to meet.
        physics: With `auto`, layers follow DC power flow or hydraulics where their files allow.
        supplier: Whether one counts when `whole`, or only when `connected` to a source. By
            default as the files say; else `connected` with physics, and `whole` without.
        pressure: In metres, for full service under hydraulics.
        start: When step 1 begins, as in "2027-01-31T06:00", for tables that give dates.
        value: With `auto`, layers of electricity and drinking water get default values of lost
            service, so that costs are money. Values that the files give always count.

    Returns:
        The network.

    Raises:
        InputError: If an argument or a file is wrong. It lists every mistake in the files.

    Example:
        >>> load_network("example", crews=2)
        Network('example', layers=('p1', 'p2'), crews=(2, 2), 8 nodes, 6 links)
    """
    settings = networks.NetworkSettings(
        name=name,
        path=None if path is None else str(path),
        layers=None if layers is None else list(layers),
        crews=crews,
        dependency_rule=dependency_rule,
        cyber=cyber,
        dependencies=dependencies,
        cascade=cascade,
        surplus_penalty=surplus_penalty,
        max_velocity=max_velocity,
        nearest=[nearest] if isinstance(nearest, str) else list(nearest or ()),
        topology=topology,
        coupling=coupling,
        physics=physics,
        supplier=supplier,
        value=value,
    )
    return networks.load(
        settings, Dialect(encoding, decimal, crs, snap), read_clock(step, start), pressure
    )


def from_networkx(
    graph: nx.Graph,
    dependencies: Iterable[tuple[Hashable, Hashable]] = (),
    *,
    crews: int | Mapping[str, int] = 1,
    dependency_rule: str = "any",
    name: str = "graph",
    cascade: bool = True,
    surplus_penalty: float | None = None,
    step: str | None = None,
    physics: str = "none",
    supplier: str | None = None,
) -> Network:
    """Make a network of a graph whose attributes are named like the columns of our tables.

    Args:
        graph: Each node needs a `layer`. In a directed graph, links are one-way, and an edge
            between layers is a dependency. A multigraph's keys are link ids, if they are text.
        dependencies: (supplier, dependent) pairs of the graph's nodes.
        crews: A number of crews for every layer, or one by layer.
        dependency_rule: Whether a node needs `any` of its suppliers in a layer, or `all`.
        name: What outputs call the network.
        cascade: If false, a dependency counts only where both its nodes are damaged.
        surplus_penalty: The cost of a unit of unused supply for a step, where a node gives none.
        step: How long a step is, as in "1 day".
        physics: With `auto`, a layer whose edges have a `reactance` follows DC power flow.
        supplier: As in `load_network`.

    Returns:
        The network.

    Raises:
        InputError: If an argument or an attribute is wrong.

    Example:
        >>> graph = nx.Graph([("well", "town")])
        >>> graph.nodes["well"].update(layer="water", supply=3)
        >>> graph.nodes["town"].update(layer="water", supply=-3)
        >>> from_networkx(graph).layers
        ('water',)
    """
    one_of("dependency_rule", dependency_rule, "any", "all")
    networks.NetworkSettings(
        cascade=cascade, surplus_penalty=surplus_penalty, physics=physics, supplier=supplier
    ).check()
    draft = Draft(step=read_step(step), surplus_penalty=surplus_penalty)
    network = read_graph(graph, dependencies, name, draft).with_crews(crews)
    require_step(network, draft)
    network = weighed(replace(network, dependency_rule=dependency_rule, cascade=cascade), "none")
    warn_of_surplus(network, draft)
    if physics == "none":
        warn_of_unused_physics(network)
    network = with_physics(network, physics, supplier)
    warn_of_oddities(network)
    return network


def sample_damage(
    network: Network,
    magnitude: float | None = None,
    scenario: int = 0,
    *,
    seed: int = 0,
    epicentre: tuple[float, float] | None = None,
    hazard: Mapping[str, Any] | None = None,
) -> Scenario:
    """Draw the very scenario that a sweep draws for this seed, magnitude and number.

    Args:
        network: The network to damage.
        magnitude: The moment magnitude; None for a map, or probabilities that have none.
        scenario: The scenario's number, from 0.
        seed: A whole number, from 0.
        epicentre: (longitude, latitude) in degrees, or (x, y) in km, like the nodes.
        hazard: The other `hazard.` settings, as in {"motion": "boore_2014"} or {"map": path}.

    Returns:
        The scenario.

    Raises:
        InputError: If the network has no probabilities for the magnitude, or lacks the
            coordinates or classes that the hazard needs.

    Example:
        >>> sample_damage(load_network("example"))
        Scenario('example', magnitude=None, number=0, 6 damaged)
    """
    within("seed", seed, 0)
    within("scenario", scenario, 0)
    given = dict(hazard or {}) | (
        {} if epicentre is None else {"epicentre": list(map(float, epicentre))}
    )
    sampler = remembered_sampler(network, given)
    event = sampler.sample(
        int(seed), None if magnitude is None else float(magnitude), int(scenario)
    )
    return event.on(sampler.network, int(seed))


def given_damage(network: Network, damage: Rows, *, label: str | None = None) -> Scenario:
    """Make a scenario of a list of what is damaged.

    Args:
        network: The network that is damaged.
        damage: (layer, node) and (layer, source, target) tuples; or a DataFrame like the damage
            table, which may also give each repair's `duration`, `repair_cost` and `status`.
        label: The scenario's name.

    Returns:
        The scenario.

    Raises:
        InputError: If a row names no component, or the rows hold several scenarios.

    Example:
        >>> given_damage(load_network("example"), [("p1", 2), ("p2", 5, 6)]).horizon
        1
    """
    sheet = sheet_of("the damage", damage, [])
    if len(list(sheet.readings[""]())) == 1:
        return Scenario(network, (), label=label)
    events = damage_files.read_damage_sheets({"": sheet}, network, Dialect())
    if len(events) > 1:
        raise InputError(f"The damage holds {len(events)} scenarios. Give one at a time.")
    return events[0]._replace(label=label or events[0].label).on(network)


def read_damage(
    network: Network, path: str | Path, *, encoding: str | None = None, decimal: str | None = None
) -> list[Scenario]:
    """Read every scenario in a damage table, or in Dec2py's or IN-CORE's files.

    Args:
        network: The network that is damaged.
        path: A table, a folder or a zip file.
        encoding: The code page of files that are not Unicode.
        decimal: `point` or `comma`, where a file leaves it open.

    Returns:
        The scenarios, by magnitude and then by name.

    Raises:
        InputError: If the files are wrong. It lists every mistake, with its row.

    Example:
        >>> _ = Path("damage.csv").write_text("scenario,layer,node\\nstorm,p1,2\\nflood,p2,6\\n")
        >>> [scenario.label for scenario in read_damage(load_network("example"), "damage.csv")]
        ['flood', 'storm']
    """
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
    time_limit: float | None = None,
    seed: int | None = None,
) -> Result:
    """Run methods on one scenario or several, in this process.

    Args:
        scenarios: One scenario, or several.
        methods: Their names, as in docs/methods.md. By default the paper's four.
        certify: Whether to prove a lower bound for td-INDP, which can take much longer.
        horizon: The last step that is costed. By default, what the slowest player needs.
        settings: The solving settings by their names, as in {"engine": "milp", "effort": 3}.
        time_limit: Seconds for all the scenarios together, after compiling. The best plans and
            bound so far are then returned, with an `InputWarning` that they may not repeat.
        seed: Decides the search and the random orderings. By default the scenario's own.

    Returns:
        The outcomes, and their steps and repairs.

    Raises:
        InputError: If a setting is wrong, or a method could not finish a scenario.
        PipelineError: If the solver that was asked for cannot be used.

    Example:
        >>> result = solve(sample_damage(load_network("example")), "td_indp")
        >>> result.outcomes[["cost", "status"]].values.tolist()
        [[6020.0, 'optimal']]
    """
    values = dict(settings or {})
    time_limit, seed = values.pop("time_limit", time_limit), values.pop("seed", seed)
    options = options_from(values)
    names = [methods] if isinstance(methods, str) else list(methods)
    given = [scenarios] if isinstance(scenarios, Scenario) else scenarios
    chosen = [to_repair(_until(scenario, horizon), options) for scenario in given]
    if seed is not None:
        within("seed", seed, 0)
        chosen = [replace(scenario, seed=int(seed)) for scenario in chosen]
    for scenario in chosen:
        names = possible_methods(scenario.network, names)
        check_scenario(scenario, names, options)
    if time_limit is not None:
        within("time_limit", time_limit, 0.001)
        warm_up(all(scenario.is_plain for scenario in chosen))
    whole, solved = Deadline(time_limit), []
    with solver_for(options.solver).session():
        for place, scenario in enumerate(chosen):
            deadline = Deadline(whole.left / (len(chosen) - place))
            outcomes = solve_scenario(scenario, names, options, certify=certify, deadline=deadline)
            solved.append((scenario, outcomes))
            whole.reached |= deadline.reached
    if whole.caveat:
        warn(whole.caveat)
    return _result(solved)


def price_plan(
    scenario: Scenario, repairs: Rows, *, pooled: bool = True, horizon: int | None = None
) -> Result:
    """Price a plan of your own, by the evaluator that prices every method's.

    Args:
        scenario: The damage that it repairs.
        repairs: (step, layer, node) and (step, layer, source, target) tuples, with the step from
            which each repair works; or a DataFrame like `Result.repairs`, in which `start` can
            stand for `step`, and `crew` is optional.
        pooled: Whether crews may work in any layer and one payer pays, as in td-INDP.
        horizon: The last step that is costed. By default, what the slowest player needs.

    Returns:
        A result with the one method `given`.

    Raises:
        InputError: If the plan overbooks a crew or a resource, repairs what is whole or repairs
            it twice, or falls outside the horizon.

    Example:
        >>> scenario = given_damage(load_network("example"), [("p1", 1)])
        >>> price_plan(scenario, [(1, "p1", 1)]).outcomes.cost.tolist()
        [603.0]
    """
    sheet, scenario = sheet_of("the plan", repairs, ["step"]), _until(scenario, horizon)
    if mends_light_damage(sheet, scenario):
        scenario = scenario.with_light_damage()
    schedule = read_plan(sheet, scenario, pooled)
    costs = price(scenario, schedule, one_payer=pooled)
    crews = Crews.POOLED if pooled else Crews.OWN
    outcome = Outcome(schedule, costs, exact=False, method="given", crews=crews).appraised(scenario)
    warn_if_unsolved(scenario, [outcome])
    return _result([(scenario, [outcome])])


def choose_upgrades(
    network: Network,
    upgrades: str | Path | pd.DataFrame | None = None,
    budget: float | Sequence[float] | Mapping[str, float] | None = None,
    *,
    damage: str | Path | pd.DataFrame | None = None,
    hazard: Mapping[str, Any] | None = None,
    magnitudes: Sequence[float] | None = None,
    scenarios: int = USUAL_SCENARIOS,
    rates: float | Mapping[float, float] | None = None,
    recovery: str = "td_indp",
    discount: float = 0.07,
    life: float = 50,
    horizon: int | None = None,
    seed: int = 0,
    settings: Mapping[str, Any] | None = None,
) -> dict[str, pd.DataFrame]:
    """Choose what to strengthen, as `pipeline.strengthen` does, but in this process.

    Args:
        network: Load it with `value="auto"` for the command's default values of lost service.
        upgrades: The table of candidates, or its file. Without it, the components are ranked.
        budget: One sum, several, or one by layer.
        damage: A table of given scenarios, or its file. Without it, the damage is sampled.
        hazard: The `hazard.` settings, as in {"motion": "boore_2014", "epicentre": [-90, 35]}.
        magnitudes: Those to sample. By default 6 to 9, or the one event that has no magnitude.
        scenarios: How many to sample at each magnitude.
        rates: Events a year, by magnitude.
        recovery: The method by which the network recovers.
        discount: The yearly discount rate.
        life: The upgrades' life in years.
        horizon: The last step that is costed. By default, the whole recovery is.
        seed: A whole number, from 0.
        settings: The solving settings by their names, as in `solve`.

    Returns:
        The tables that the command writes, by name. docs/strengthening.md describes them.

    Raises:
        InputError: If an argument or the table is wrong.

    Example:
        >>> brace = {"upgrade": "brace", "layer": "p1", "node": 2, "cost": 5, "failure_factor": 0}
        >>> tables = choose_upgrades(load_network("example"), pd.DataFrame([brace]), budget=10)
        >>> tables["choices"].upgrade.tolist()
        ['brace']
    """
    within("seed", seed, 0)
    within("scenarios", scenarios, 1)
    if horizon is not None:
        within("horizon", horizon, 1, MAX_HORIZON)
    asked = StrengtheningSettings(None, _as_list(budget), rates, recovery, discount, life)
    asked.check_strengthening()
    options = options_from({"inrg.orderings": ["random"], **(settings or {}), "repair": "all"})
    network, source = _source(network, damage, hazard, _as_list(magnitudes), int(seed))
    candidates = None
    if isinstance(upgrades, str | Path):
        candidates = read_upgrades(Path(upgrades).expanduser(), network, source, Dialect())
    elif upgrades is not None:
        sheet = sheet_of("the upgrades", pd.DataFrame(upgrades), [])
        candidates = read_upgrade_sheet(sheet, network, source, Dialect())
    how = Recovery(network, recovery, options, int(seed), horizon and int(horizon))
    problem = Problem(how, source, candidates, asked, int(scenarios))
    with solver_for(options.solver).session():
        return advise(problem, Trials(how, solver_in_process(how)))


def open_run(path: str | Path) -> Result:
    """Open what a sweep stored, of any release, as DataFrames. It changes nothing there.

    Args:
        path: The sweep's `output`: a folder, or "s3://bucket/run".

    Returns:
        Its finished scenarios, each once, with the aggregated `tables` that it has.

    Raises:
        InputError: If the path is malformed, or holds no run, or one of a newer release.
        PipelineError: If it cannot be read.

    Example:
        >>> open_run("outputs/example").tables["poa"].method.unique().tolist()
        ['infoshare', 'inrg_br', 'inrg_bi']
    """
    folder = Folder.at(str(path))
    manifest, inventory = open_manifest(folder), take_inventory(folder)
    missing = sum(manifest.requested_counts().values()) - sum(map(len, inventory.done.values()))
    if missing > 0:
        warn(f"{folder} lacks {missing} of its scenarios. Its sweep's command computes them.")
    frames, order = {}, [("magnitude", "ascending"), ("scenario", "ascending")]
    for name, schema in SCHEMAS.items():
        parts = [
            schema.empty_table(),
            *(read_table(folder, batch, name) for batch in inventory.batches),
        ]
        frames[name] = pa.concat_tables(parts).sort_by(order).to_pandas()
    stored = {name: folder.read(f"tables/{name}.parquet") for name in NAMES}
    tables = {name: pd.read_parquet(io.BytesIO(data)) for name, data in stored.items() if data}
    outline = json.loads(folder.read(NETWORK_FILE) or "null")
    valuation = manifest.network.get("valuation", "")
    backdrop = Backdrop(manifest.network["layers"], manifest.step, outline, valuation)
    return Result(**frames, tables=tables, _backdrops=(backdrop,))


def _as_list(values: Any) -> Any:
    """An array or a Series becomes a list, and anything else stays as it is."""
    return values.tolist() if hasattr(values, "tolist") else values


def _source(
    network: Network,
    damage: str | Path | pd.DataFrame | None,
    hazard: Mapping[str, Any] | None,
    magnitudes: Any,
    seed: int,
) -> tuple[Network, Source]:
    """The damage that `choose_upgrades` is asked about. A hazard may give the network its step."""
    if damage is None:
        sampler = remembered_sampler(network, hazard or {})
        if magnitudes is None and sampler.magnitudes == {None}:
            return sampler.network, SampledDamage(sampler, [None], seed)
        listed = magnitudes if isinstance(magnitudes, list | tuple | range) else [magnitudes]
        for magnitude in (listed := listed if magnitudes else USUAL_MAGNITUDES):
            within("magnitudes", magnitude, *MAGNITUDES)
        return sampler.network, SampledDamage(sampler, sorted(set(map(float, listed))), seed)
    if hazard or magnitudes:
        raise InputError("damage gives the scenarios. Leave out hazard and magnitudes.")
    if isinstance(damage, str | Path):
        events = damage_files.read_damage(Path(damage).expanduser(), network, Dialect())
    else:
        sheet = sheet_of("the damage", damage, [])
        events = damage_files.read_damage_sheets({"": sheet}, network, Dialect())
    return network, GivenDamage(network, events, seed)


def _until(scenario: Scenario, horizon: int | None) -> Scenario:
    if horizon is None:
        return scenario
    within("horizon", horizon, 1, MAX_HORIZON)
    return replace(scenario, fixed_horizon=int(horizon))


def _result(solved: Sequence[tuple[Scenario, Sequence[Outcome]]]) -> Result:
    frames = {name: table.to_pandas() for name, table in to_tables(solved).items()}
    # Most scenarios share one network, whose description takes a pass over its nodes.
    distinct = {id(scenario.network): scenario.network for scenario, _ in solved}
    backdrop_of = {
        key: Backdrop(list(network.layers), network.step, network, " ".join(value_lines(network)))
        for key, network in distinct.items()
    }
    backdrops = (backdrop_of[id(each.network)] for each, outcomes in solved for _ in outcomes)
    return Result(**frames, _backdrops=tuple(backdrops))
