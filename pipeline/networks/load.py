"""Loads the network that the settings name."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pipeline.core.checks import one_of, within
from pipeline.core.errors import InputError
from pipeline.core.messages import warn
from pipeline.model.evaluate import undamaged_service
from pipeline.model.network import Network
from pipeline.networks.example import example_network
from pipeline.networks.files import read_files
from pipeline.networks.shelby import PAPER_LAYERS, read_shelby
from pipeline.networks.synthetic import synthetic_county
from pipeline.tabular.sheets import Dialect

NAMES = ("synthetic", "example", "shelby", "files")


@dataclass
class NetworkSettings:
    name: str = "synthetic"
    path: str | None = None
    layers: list[str] | None = None
    crews: Any = None  # a number, or a number by layer
    dependency_rule: str = "any"
    cyber: bool = False
    seed: int = 0
    size: float = 1.0


def load(settings: NetworkSettings, dialect: Dialect) -> Network:
    one_of("network", settings.name, *NAMES)
    one_of("network.dependency_rule", settings.dependency_rule, "any", "all")
    dialect.check()
    path, layers = Path(settings.path).expanduser() if settings.path else None, settings.layers
    if settings.name == "shelby":
        network = read_shelby(path)
        layers = list(PAPER_LAYERS) if layers is None else layers
    elif settings.name == "files":
        if path is None:
            raise InputError("network=files needs network.path: a folder or an .xlsx file.")
        network = read_files(path, dialect, settings.cyber)
    elif path is not None:
        raise InputError(f"network={settings.name} takes no network.path. Add network=files.")
    elif settings.name == "example":
        network = example_network()
    else:
        within("network.seed", settings.seed, 0)
        within("network.size", settings.size, 0.05, 100)
        network = synthetic_county(settings.seed, settings.size)
    if layers is not None:
        network = network.with_layers(layers)
    if settings.crews is not None:
        network = network.with_crews(settings.crews)
    network = replace(network, dependency_rule=settings.dependency_rule)
    if settings.name == "files":
        warn_of_oddities(network)
    return network


def warn_of_oddities(network: Network) -> None:
    """What is legal, but more often a slip."""
    served = undamaged_service(network)
    for index, layer in enumerate(network.layers):
        supplies = [node.supply for node in network.nodes if node.layer == layer]
        if max(supplies) <= 0:
            warn(f"Layer {layer} has no supply. Sources have a positive `supply`.")
        elif min(supplies) >= 0:
            warn(f"Layer {layer} has no demand. Consumers have a negative `supply`.")
        elif served[index] < 1 - 1e-9:
            warn(
                f"Layer {layer} meets only {min(served[index], 0.9999):.2%} of its demand even "
                "undamaged. Check its supplies, capacities and links."
            )
    if not network.dependencies:
        warn("The network has no dependencies, so its layers recover independently.")
