"""Remembers the loss of every trial, so that no list of damage is recovered from twice.

A repair is known by a *code*, which is a hash of its content, and a trial by a *key*, which is a
hash of its codes. So a stored loss is found again by any later run on the same `Recovery`.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from pipeline.evaluation.physics.registry import kind_named
from pipeline.model.repair import Repair
from pipeline.model.upgrade import Backup
from pipeline.scenarios.scenario import Magnitude
from pipeline.strengthening.recovery import Loss, Planning, Recoverer, Recovery, Trial

WHOLE = 0  # the code of a component that is not damaged
# Nominal seconds. The search counts work in these, so its result does not depend on the machine.
PER_LOOKUP = 1e-5
PER_TRIAL = 8e-4
PER_COMPONENT_AND_STATE = 3e-8
PER_PLAN = 3e-3
PER_PAIR_OF_REPAIRS = {Planning.KEPT_ORDER: 0.0, Planning.ROUGH: 5e-6, Planning.FULL: 2e-5}
SHORTEST_PARCEL = 0.02
LONGEST_PARCEL = 1.0
FIRST_STATE = 15  # times as long as a later one, for a solver of physics


class Request(NamedTuple):
    """A trial in brief, of which there may be millions. Its `scenario` is no part of its key."""

    scenario: int
    codes: bytes
    backups: tuple[Backup, ...]
    planning: Planning
    seeded_by: tuple[Magnitude, int]

    @property
    def key(self) -> bytes:
        rest = ascii((self.backups, int(self.planning), self.seeded_by)).encode()
        return hashlib.blake2b(self.codes + rest, digest_size=16).digest()

    @property
    def size(self) -> int:
        """The number of its repairs."""
        return len(self.codes) // np.dtype(np.int64).itemsize


class Parcel(NamedTuple):
    """Requests that are computed together and in order, whatever the number of cores."""

    requests: list[Request]
    seconds: float  # nominal


class Solver(Protocol):
    def __call__(self, trials: Trials, parcels: Sequence[Parcel]) -> Iterator[tuple[bytes, Loss]]:
        """The key and the loss of each request, in any order."""
        ...


def solver_in_process(recovery: Recovery) -> Solver:
    recoverer = Recoverer(recovery)

    def solve(trials: Trials, parcels: Sequence[Parcel]) -> Iterator[tuple[bytes, Loss]]:
        for requests, _ in parcels:
            losses = recoverer.losses_of(map(trials.spelled_out, requests))
            yield from zip((request.key for request in requests), losses, strict=True)

    return solve


class Trials:
    """The losses that are known, and the way to get others.

    Args:
        recovery: How the network recovers.
        solver: It computes the losses that are not known.
        stored: By key, the losses from an earlier run.
        listener: It is told of each stage, for the display of progress.

    Attributes:
        work: The nominal seconds of all requests so far. Stored losses count as if they were
            computed, so that a resumed search takes the same path.
        stage: What is being done, in words.
    """

    def __init__(
        self,
        recovery: Recovery,
        solver: Solver,
        stored: dict[bytes, Loss] | None = None,
        listener: Callable[[str], None] = lambda _: None,
    ) -> None:
        self.recovery, self._solver, self._listener = recovery, solver, listener
        self._stored, self._used = stored or {}, dict[bytes, Loss]()
        self._codes: dict[Repair, int] = {}
        self._repairs: dict[int, Repair] = {}
        self.work, self.stage = 0.0, ""
        network = recovery.network
        self._physics_per_state = 1e-6 * sum(
            kind_named(kind).solver(network.during(0), network.layers.index(layer)).work
            for layer, kind in network.physics
        )
        self._per_state = (
            PER_COMPONENT_AND_STATE * len(network.components) + self._physics_per_state
        )

    def begin(self, stage: str) -> None:
        self.stage = stage
        self._listener(stage)

    def code_of(self, repair: Repair | None) -> int:
        if repair is None:
            return WHOLE
        if repair not in self._codes:
            digest = hashlib.blake2b(ascii(repair).encode(), digest_size=8).digest()
            self._codes[repair] = code = int.from_bytes(digest, "little", signed=True)
            self._repairs[code] = repair
        return self._codes[repair]

    def spelled_out(self, request: Request) -> Trial:
        repairs = tuple(
            map(self._repairs.__getitem__, np.frombuffer(request.codes, np.int64).tolist())
        )
        return Trial(repairs, request.backups, request.planning, *request.seeded_by)

    def seconds(self, size: int, planning: Planning) -> float:
        """The nominal time of a trial with so many repairs."""
        states = 1 + min(size, (self.recovery.horizon or size + 1) - 1)
        pricing = PER_TRIAL + states * self._per_state
        if planning is Planning.KEPT_ORDER:
            return pricing
        # A search prices about one state for each pair of repairs, if any repair can end.
        pairs = min(size, 200) * min(size, states - 1)
        return (
            PER_PLAN + pricing + pairs * (PER_PAIR_OF_REPAIRS[planning] + self._physics_per_state)
        )

    def _parcels(self, requests: Iterable[Request]) -> Iterator[Parcel]:
        """Trials with the same backups share a network, and those of one scenario are similar."""
        parcel, seconds = list[Request](), 0.0
        for request in sorted(requests, key=lambda each: (each.backups, each.scenario)):
            is_similar = bool(parcel) and request.scenario == parcel[-1].scenario
            if seconds >= (LONGEST_PARCEL if is_similar else SHORTEST_PARCEL):
                yield Parcel(parcel, seconds)
                parcel, seconds, is_similar = [], 0.0, False
            parcel.append(request)
            seconds += self.seconds(request.size, request.planning)
            seconds += 0 if is_similar else FIRST_STATE * self._physics_per_state
        if parcel:
            yield Parcel(parcel, seconds)

    def losses(self, requests: Sequence[Request]) -> list[Loss]:
        keys = [request.key for request in requests]
        new = {key: each for key, each in zip(keys, requests, strict=True) if key not in self._used}
        parcels = list(self._parcels(new.values()))
        self.work += PER_LOOKUP * len(keys) + sum(parcel.seconds for parcel in parcels)
        stored = {key: self._stored.pop(key) for key in new if key in self._stored}
        if missing := [p for p in parcels if any(each.key not in stored for each in p.requests)]:
            self._used.update(self._solver(self, missing))
        self._used.update(stored)
        return [self._used[key] for key in keys]
