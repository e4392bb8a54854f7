"""Who is cut off in each of many draws, 64 draws to a machine word."""

from collections.abc import Sequence

import numpy as np

from quakeway.compute import Bits, Flags, Ints, in_parallel, inner_kernel, kernel, slices
from quakeway.network.graph import GOAL, Adjacency, Graph

ALL = np.uint64(0xFFFFFFFFFFFFFFFF)
NONE = np.uint64(0)

_NODES_A_RUN = 300_000


def pack(flags: Flags) -> Bits:
    """Flags indexed [item, draw] as words indexed [word, item]. Spare bits are 0."""
    items, draws = flags.shape
    padded = np.zeros((items, 8 * -(-draws // 64)), dtype=np.uint8)
    padded[:, : -(-draws // 8)] = np.packbits(flags, axis=1, bitorder="little")
    return np.ascontiguousarray(padded.view("<u8").T)


def unpack(words: Bits, draws: int) -> Flags:
    """The inverse of `pack`."""
    octets = np.ascontiguousarray(words.T).view(np.uint8)
    return np.unpackbits(octets, axis=1, count=draws, bitorder="little").view(np.bool_)


def cut_off(graph: Graph, failed: Flags) -> Flags:
    """From failures indexed [part, draw], which origins have no route: [origin, draw]."""
    return cut_off_in(graph.adjacency, pack(failed), failed.shape[1])


def cut_off_in(graph: Adjacency, failed: Bits, draws: int) -> Flags:
    """The same, from failures that are already packed."""
    return unpack(~reach_words(graph, failed)[:, graph.origins], draws)


@inner_kernel
def open_word(graph: Adjacency, failed: Bits, edge: int, spared: int) -> np.uint64:
    """The draws in which an edge is open, were the part `spared` standing (-1 for none)."""
    closed = NONE
    for part in graph.edge_part[graph.edge_starts[edge] : graph.edge_starts[edge + 1]]:
        if part != spared:
            closed |= failed[part]
    return ~closed


def reach_words(graph: Adjacency, failed: Bits, goals: Sequence[int] = (GOAL,)) -> Bits:
    """The draws in which each node has a route to a goal, indexed [word, node]."""
    starts = np.unique(np.array(goals, dtype=np.int64))
    order, nodes = _outwards(graph, starts), len(graph.in_starts) - 1
    reached = np.zeros((len(failed), nodes), dtype=np.uint64)
    reached[:, starts] = ALL
    runs = slices(len(failed), 1 + _NODES_A_RUN // nodes)
    in_parallel(lambda words: _spread(graph, order, failed[words], reached[words]), runs)
    return reached


@kernel
def _outwards(graph: Adjacency, goals: Ints) -> Ints:
    """The nodes that have a route to a goal when nothing has failed, the nearest first."""
    order = np.empty(len(graph.in_starts) - 1, dtype=np.int64)
    is_found, count = np.zeros(len(order), dtype=np.bool_), 0
    for goal in goals:
        order[count], is_found[goal], count = goal, True, count + 1
    for place in range(len(order)):
        if place == count:
            break
        for tail in graph.in_node[
            graph.in_starts[order[place]] : graph.in_starts[order[place] + 1]
        ]:
            if not is_found[tail]:
                order[count], is_found[tail], count = tail, True, count + 1
    return order[:count]


@kernel
def _spread(graph: Adjacency, order: Ints, failed: Bits, reached: Bits) -> None:
    """Spread `reached` from the goals, a node at a time in that `order`.

    A detour that leads back to nodes already passed is followed at once, so that what lies beyond
    them is visited only once.
    """
    passable = np.empty(len(graph.arc_ends), dtype=np.uint64)
    is_passed, mask = np.empty(reached.shape[1], dtype=np.bool_), 1
    while mask < len(order):
        mask = 2 * mask + 1
    queue = np.empty(mask + 1, dtype=np.int64)  # a ring
    for word in range(len(failed)):
        for edge in range(len(passable)):
            passable[edge] = open_word(graph, failed[word], edge, -1)
        here, is_passed[:] = reached[word], False
        for start in order:
            queue[0], first, stop = start, 0, 1
            while first < stop:
                node, first = queue[first & mask], first + 1
                is_passed[node] = True
                for arc in range(graph.in_starts[node], graph.in_starts[node + 1]):
                    tail = graph.in_node[arc]
                    gained = here[node] & passable[graph.in_edge[arc]] & ~here[tail]
                    here[tail] |= gained
                    if gained and is_passed[tail]:
                        queue[stop & mask], is_passed[tail], stop = tail, False, stop + 1
