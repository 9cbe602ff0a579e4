"""manifest.json: what a run is, what is done and what failed."""

from __future__ import annotations

import json
import platform
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, fields
from importlib import metadata
from typing import Any

from pipeline.core.errors import InputError
from pipeline.model.evaluate import undamaged_service
from pipeline.model.network import Network
from pipeline.store.folder import Folder
from pipeline.store.shards import Inventory, Magnitude

FORMAT_VERSION = 1
FILE, NETWORK_FILE = "manifest.json", "network.json"
PACKAGES = ("recovery-games", "numpy", "numba", "pyarrow", "ray", "highspy", "gurobipy")
Spans = dict[str, list[list[int]]]  # by magnitude, the first and last of each run of numbers


@dataclass
class Manifest:
    format_version: int = FORMAT_VERSION
    settings: dict[str, Any] = field(default_factory=dict)  # of the latest command
    identity: dict[str, Any] = field(default_factory=dict)
    network_hash: str = ""
    network: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    requested: Spans = field(default_factory=dict)
    done: Spans = field(default_factory=dict)
    failed: list[dict[str, Any]] = field(default_factory=list)
    solvers: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def request(self, numbers: dict[Magnitude, Any]) -> None:
        for magnitude, wanted in numbers.items():
            key = json.dumps(magnitude)
            self.requested[key] = _spans({*_numbers(self.requested.get(key, [])), *wanted})

    def requested_counts(self) -> dict[Magnitude, int]:
        return {json.loads(key): len(_numbers(spans)) for key, spans in self.requested.items()}

    def record(self, inventory: Inventory) -> None:
        done = inventory.done
        self.done = {json.dumps(m): _spans(numbers) for m, numbers in done.items() if numbers}
        self.failed = [f for f in self.failed if f["scenario"] not in done.get(f["magnitude"], ())]

    def save(self, folder: Folder) -> None:
        folder.write(FILE, json.dumps(asdict(self), indent=1).encode() + b"\n")


def _spans(numbers: Iterable[int]) -> list[list[int]]:
    spans: list[list[int]] = []
    for number in sorted(numbers):
        if spans and spans[-1][1] == number - 1:
            spans[-1][1] = number
        else:
            spans.append([number, number])
    return spans


def _numbers(spans: list[list[int]]) -> list[int]:
    return [number for first, last in spans for number in range(first, last + 1)]


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in PACKAGES:
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            found[package] = "unknown"
    return found


def read_manifest(folder: Folder) -> Manifest | None:
    data = folder.read(FILE)
    if data is None:
        return None
    try:
        content = json.loads(data)
        if content["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{folder} has format version {content['format_version']}, and this release "
                f"reads up to {FORMAT_VERSION}. Upgrade recovery-games to open it."
            )
        return Manifest(**{f.name: content[f.name] for f in fields(Manifest)})
    except InputError:
        raise
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{folder}/{FILE} is not a run's manifest ({type(error).__name__}: {error}). "
            "Restore it from a copy, or choose another output."
        ) from None


def open_manifest(folder: Folder) -> Manifest:
    manifest = read_manifest(folder)
    if manifest is None:
        raise InputError(f"{folder} holds no run: it has no {FILE}. Give a sweep's output.")
    return manifest


def differences(stored: dict[str, Any], given: dict[str, Any]) -> dict[str, str]:
    """By setting. One that only one side knows came with a later release, and is passed over."""

    def short(value: Any) -> str:
        text = json.dumps(value)
        return text[:13] + '..."' if isinstance(value, str) and len(value) == 64 else text

    return {
        key: f"{key} was {short(value)}, and is now {short(given[key])}"
        for key, value in stored.items()
        if key in given and given[key] != value
    }


def summarize(network: Network) -> dict[str, Any]:
    return {
        "name": network.name,
        "credit": network.credit,
        "layers": list(network.layers),
        "crews": list(network.crews),
        "full_service": undamaged_service(network).tolist(),
    }


def save_outline(folder: Folder, network: Network) -> None:
    """Enough to draw the network, so that a report needs none of the inputs."""
    index = network.node_index
    outline = {
        "geographic": network.geographic,
        "nodes": [[n.layer, n.id, n.supply, n.position] for n in network.nodes],
        "links": network.ends.tolist(),
        "dependencies": [
            [index[d.supplier_layer, d.supplier], index[d.layer, d.node]]
            for d in network.dependencies
        ],
    }
    folder.write(NETWORK_FILE, json.dumps(outline).encode())
