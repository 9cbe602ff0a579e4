"""The orders in which players move."""

from __future__ import annotations

import re
from itertools import permutations

from pipeline.core.errors import InputError
from pipeline.engines.options import Options
from pipeline.model.network import Network

Order = tuple[int, ...]
RANDOM = "random"
ALL_ORDERINGS_UP_TO = 3


def orderings(network: Network, options: Options) -> dict[str, Order | None]:
    """By name; None is `random`. With many players, each leads once."""
    players = tuple(range(len(network.layers)))
    orders: list[Order | None]
    if options.inrg.orderings is not None:
        orders = [_parse(network, name) for name in options.inrg.orderings]
        if not orders:
            raise InputError("inrg.orderings is empty. Give at least one, such as [random].")
    elif len(players) == 1:
        orders = [None]
    elif len(players) <= ALL_ORDERINGS_UP_TO:
        orders = [None, *permutations(players)]
    else:
        orders = [None, *(players[k:] + players[:k] for k in players)]
    return {">".join(network.layers[k] for k in o) if o else RANDOM: o for o in orders}


def _parse(network: Network, name: str) -> Order | None:
    if name == RANDOM:
        return None
    # Matching whole names, longest first, lets a name hold a '>' of its own.
    names = "|".join(map(re.escape, sorted(network.layers, key=len, reverse=True)))
    parts = re.findall(rf"\s*((?:{names})(?=\s*(?:>|$))|[^>]+)\s*(?:>|$)", name, re.IGNORECASE)
    layers = [network.find_layer(part, "inrg.orderings") for part in parts]
    if sorted(layers) != sorted(network.layers):
        raise InputError(
            f"inrg.orderings: {name!r} must name every layer once, "
            f"as in '{'>'.join(network.layers)}', or be 'random'."
        )
    return tuple(map(network.layers.index, layers))
