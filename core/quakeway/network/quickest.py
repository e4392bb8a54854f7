"""The quickest time to a goal in each of many draws, by adaptive A* (Koenig and Likhachev, 2005).

Dijkstra's method is run once, without only the bridges that fail in every draw. Its times bound
those of any draw from below, and steer a search from each start. Every search raises the bounds of
the nodes that it met, and makes exact those on its route, where later searches may stop.
"""

from typing import NamedTuple

import numpy as np

from quakeway.compute import Flags, Floats, Ints, in_parallel, inner_kernel, slices
from quakeway.network.graph import Adjacency


class _Arcs(NamedTuple):
    starts: Ints
    node: Ints
    edge: Ints
    minutes: Floats


class _Space(NamedTuple):
    """By edge, by node from `bound` to `met`, and then a binary heap."""

    closed: Flags
    bound: Floats
    is_exact: Flags
    spent: Floats
    came_from: Ints
    met: Ints
    ranks: Floats
    nodes: Ints


def minutes_to(
    graph: Adjacency, minutes: Floats, goals: Ints, starts: Ints, failed: Flags
) -> Floats:
    """From failures indexed [part, draw], minutes indexed [start, draw]; infinite if cut off."""
    count, room = len(graph.in_starts) - 1, len(graph.in_starts) + len(graph.in_node)

    def blank() -> _Space:
        closed, is_exact = np.zeros(len(minutes), dtype=bool), np.zeros(count, dtype=bool)
        came_from, met, nodes = (np.empty(n, dtype=np.int64) for n in (count, count, room))
        bound, spent = np.zeros(count), np.full(count, np.inf)
        return _Space(closed, bound, is_exact, spent, came_from, met, np.empty(room), nodes)

    usual, goals = blank(), np.unique(goals).astype(np.int64)
    _close(graph, np.asarray(failed.all(axis=1)), usual.closed)
    _search(_Arcs(graph.in_starts, graph.in_node, graph.in_edge, minutes), goals, usual)
    arcs = _Arcs(graph.out_starts, graph.out_node, graph.out_edge, minutes)
    found = np.empty((failed.shape[1], len(starts)))

    def fill(run: slice) -> None:
        down = failed[:, run].T.copy()
        _in_draws(graph, arcs, usual.spent, down, goals, starts, blank(), found[run])

    in_parallel(fill, slices(len(found), 50 + 100_000 // count))
    return found.T


@inner_kernel
def _close(graph: Adjacency, failed: Flags, closed: Flags) -> None:
    closed[:] = False
    for part in range(len(failed)):
        if failed[part]:
            for slot in range(graph.part_starts[part], graph.part_starts[part + 1]):
                closed[graph.part_edge[slot]] = True


@inner_kernel
def _push(space: _Space, at: int, rank: float, node: int) -> None:
    """Into the heap, from the empty slot `at` upwards."""
    while at and space.ranks[(at - 1) // 2] > rank:
        above = (at - 1) // 2
        space.ranks[at], space.nodes[at] = space.ranks[above], space.nodes[above]
        at = above
    space.ranks[at], space.nodes[at] = rank, node


@inner_kernel
def _drop_first(space: _Space, left: int) -> None:
    at = 0
    while 2 * at + 1 < left:
        below = 2 * at + 1
        below += below + 1 < left and space.ranks[below + 1] < space.ranks[below]
        space.ranks[at], space.nodes[at] = space.ranks[below], space.nodes[below]
        at = below
    _push(space, at, space.ranks[left], space.nodes[left])


@inner_kernel
def _search(arcs: _Arcs, sources: Ints, space: _Space) -> tuple[int, int]:
    """Until it comes to a node whose bound is exact. Returns that or -1, and how many it met."""
    spent, bound, size = space.spent, space.bound, 0
    for node in sources:
        spent[node], space.came_from[node], space.met[size] = 0.0, -1, node
        _push(space, size, bound[node], node)
        size += 1
    met = size
    while size:
        rank, node, size = space.ranks[0], space.nodes[0], size - 1
        _drop_first(space, size)
        if rank > spent[node] + bound[node]:
            continue
        if space.is_exact[node]:
            return node, met
        for arc in range(arcs.starts[node], arcs.starts[node + 1]):
            other, time = arcs.node[arc], spent[node] + arcs.minutes[arcs.edge[arc]]
            # The margin keeps rounding from opening a node twice, which the heap has no room for.
            is_better = time + 1e-9 < spent[other] and bound[other] < np.inf
            if is_better and not space.closed[arcs.edge[arc]]:
                if spent[other] == np.inf:
                    space.met[met], met = other, met + 1
                spent[other], space.came_from[other] = time, node
                _push(space, size, time + bound[other], other)
                size += 1
    return -1, met


@inner_kernel
def _in_draws(
    graph: Adjacency,
    arcs: _Arcs,
    usual: Floats,
    failed: Flags,
    goals: Ints,
    starts: Ints,
    space: _Space,
    found: Floats,
) -> None:
    for draw in range(len(failed)):
        _close(graph, failed[draw], space.closed)
        for node in range(len(usual)):
            space.bound[node], space.is_exact[node] = usual[node], False
        for node in goals:
            space.is_exact[node] = True
        for at in range(len(starts)):
            last, met = _search(arcs, starts[at : at + 1], space)
            found[draw, at] = total = np.inf if last < 0 else space.spent[last] + space.bound[last]
            while last >= 0:
                space.is_exact[last], last = True, space.came_from[last]
            for node in space.met[:met]:
                space.bound[node] = max(space.bound[node], total - space.spent[node])
                space.spent[node] = np.inf
