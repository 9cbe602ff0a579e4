"""The independent loops of a grid, around which Kirchhoff's voltage law is stated."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array, csr_array

# A move along a link: the node reached, the link, and 1 in the link's direction or else -1.
Move = tuple[int, int, int]


def _breadth_first(moves: list[list[Move]]) -> Iterator[tuple[int, Move]]:
    """Every link once, with the node from which a breadth-first search first meets it."""
    is_seen, met = [False] * len(moves), set()
    for root in range(len(moves)):
        queue = deque([] if is_seen[root] else [root])
        is_seen[root] = True
        while queue:
            for move in moves[node := queue.popleft()]:
                neighbour, link, _ = move
                if not is_seen[neighbour]:
                    is_seen[neighbour] = True
                    queue.append(neighbour)
                if link not in met:
                    met.add(link)
                    yield node, move


def _shortest_path(moves: list[list[Move]], start: int, goal: int) -> Iterator[tuple[int, int]]:
    """The links of a path that must exist, each with the direction in which it is passed."""
    came_by, queue = {start: (start, 0, 0)}, deque([start])
    while goal not in came_by:
        for neighbour, link, way in moves[node := queue.popleft()]:
            if neighbour not in came_by:
                came_by[neighbour] = (node, link, way)
                queue.append(neighbour)
    while goal != start:
        goal, link, way = came_by[goal]
        yield link, way


def loop_matrix(nodes: int, ends: np.ndarray) -> csr_array:
    """A cycle basis, of shape (loops, links): 1 or -1 where a loop runs with or against a link.

    Links are laid one by one, and each that reaches no new node closes the shortest loop with
    those before it. These loops are much shorter than a spanning tree's, so the matrix is sparser.
    """
    moves: list[list[Move]] = [[] for _ in range(nodes)]
    for link, (source, target) in enumerate(ends.tolist()):
        moves[source].append((target, link, 1))
        moves[target].append((source, link, -1))
    laid: list[list[Move]] = [[] for _ in range(nodes)]
    entries, count = [], 0
    for node, (neighbour, link, way) in _breadth_first(moves):
        if laid[neighbour] or neighbour == node:
            loop = [(link, way), *_shortest_path(laid, neighbour, node)]
            entries += [(count, *passed) for passed in loop]
            count += 1
        laid[node].append((neighbour, link, way))
        laid[neighbour].append((node, link, -way))
    loops, links, ways = np.array(entries, int).reshape(-1, 3).T
    return coo_array((ways.astype(float), (loops, links)), (count, len(ends))).tocsr()
