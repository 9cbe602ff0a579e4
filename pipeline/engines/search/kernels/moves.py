"""The best repairs for one step, by trying them all."""

from __future__ import annotations

import math

import numpy as np

from pipeline.core.jit import hot
from pipeline.engines.search.kernels.state import (
    Pricer,
    State,
    load,
    operating_cost,
    outlay,
    repair,
    save,
)

TIE = 1e-12  # relative; wide enough for rounding, far below any real difference


@hot
def best_move(
    state: State,
    pricer: Pricer,
    blocks: np.ndarray,
    done: np.ndarray,
    candidates: np.ndarray,
    forced: int,
    least: int,
    most: int,
    work: np.ndarray,
) -> tuple[float, float, int]:
    """Choose `least` to `most` repairs: the first `forced` candidates, and some of the rest.

    `blocks[0]` is the state before any repair. Returns the step's cost, the outlay, and how
    many items of `work[0]` were chosen. Sets are tried in order, so the first wins a tie.
    """
    best, chosen, place = work[0], work[1], work[2]
    load(state, blocks, 0)
    for item in range(len(done) + forced):
        if item >= len(done):
            chosen[item - len(done)] = candidates[item - len(done)]
        if item >= len(done) or done[item]:
            repair(state, item if item < len(done) else candidates[item - len(done)])
    best_cost, best_outlay, best_count = math.inf, math.inf, 0
    depth, following = forced, forced
    while True:
        if depth >= least:
            spent = outlay(state, pricer, chosen, depth)
            if spent + state.imbalance[0] <= best_cost * (1 + 1e-9) + 1e-9:
                cost = spent + operating_cost(state, pricer)
                if cost < best_cost * (1 - TIE) or (
                    cost <= best_cost * (1 + TIE) and spent < best_outlay * (1 - TIE)
                ):
                    best_cost, best_outlay, best_count = cost, spent, depth
                    for i in range(depth):
                        best[i] = chosen[i]
        if depth < most and following < len(candidates):
            save(state, blocks, depth + 1)
        else:
            while True:
                depth -= 1
                if depth < forced:
                    return best_cost, best_outlay, best_count
                following = place[depth] + 1
                if following < len(candidates):
                    break
            load(state, blocks, depth + 1)
        chosen[depth], place[depth] = candidates[following], following
        repair(state, chosen[depth])
        depth, following = depth + 1, following + 1
