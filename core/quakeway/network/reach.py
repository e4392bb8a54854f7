"""Who is cut off in each of many draws, 64 draws to a machine word."""

from collections.abc import Sequence

import numpy as np

from quakeway.compute import Bits, Flags, Ints, inner_kernel, kernel
from quakeway.network.graph import GOAL, Adjacency, Graph

ALL = np.uint64(0xFFFFFFFFFFFFFFFF)
NONE = np.uint64(0)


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
    return _reach(graph, failed, np.unique(np.array(goals, dtype=np.int64)))


@kernel
def _reach(graph: Adjacency, failed: Bits, goals: Ints) -> Bits:
    nodes = len(graph.in_starts) - 1
    reached = np.zeros((len(failed), nodes), dtype=np.uint64)
    passable = np.empty(len(graph.arc_ends), dtype=np.uint64)
    queue = np.empty(nodes, dtype=np.int64)
    waiting = np.zeros(nodes, dtype=np.bool_)
    for word in range(len(failed)):
        for edge in range(len(passable)):
            passable[edge] = open_word(graph, failed[word], edge, -1)
        here, first, count = reached[word], 0, 0
        for goal in goals:
            here[goal], queue[count], count = ALL, goal, count + 1
        while count:
            node = queue[first]
            first, count, waiting[node] = (first + 1) % nodes, count - 1, False
            for arc in range(graph.in_starts[node], graph.in_starts[node + 1]):
                tail = graph.in_node[arc]
                gained = here[node] & passable[graph.in_edge[arc]] & ~here[tail]
                if gained:
                    here[tail] |= gained
                    if not waiting[tail]:
                        queue[(first + count) % nodes] = tail
                        count, waiting[tail] = count + 1, True
    return reached
