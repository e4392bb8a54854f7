"""What one failed bridge costs: who would have a route, had it alone stood."""

import numpy as np

from quakeway.compute import Bits, Floats, Ints, kernel
from quakeway.network.graph import Adjacency
from quakeway.network.reach import ALL, NONE, open_word

_ONE = np.uint64(1)


@kernel
def rescues(
    graph: Adjacency, failed: Bits, reached: Bits, people: Floats, parts: Ints
) -> tuple[Ints, Floats]:
    """Every (part, draw) in which sparing that part reconnects some origin.

    Returns rows of (part, draw, 1 if no origin is then cut off), and the people reconnected in
    each. Routes only spread into what was cut off, so the cost follows the damage, not the network.
    """
    nodes = len(graph.in_starts) - 1
    gained = np.zeros(nodes, dtype=np.uint64)
    touched = np.empty(nodes, dtype=np.int64)
    queue = np.empty(nodes, dtype=np.int64)
    waiting = np.zeros(nodes, dtype=np.bool_)
    found = np.empty((1024, 3), dtype=np.int64)
    freed = np.empty(1024)
    total = 0
    for word in range(len(failed)):
        down, here = failed[word], reached[word]
        for part in parts:
            if not down[part]:
                continue
            first, count, marks = 0, 0, 0
            for edge in graph.part_edge[graph.part_starts[part] : graph.part_starts[part + 1]]:
                for side in range(1 + graph.arc_ends[edge, 2]):
                    head = graph.arc_ends[edge, 1 - side]
                    if not waiting[head]:
                        queue[count] = head
                        count, waiting[head] = count + 1, True
            while count:
                node = queue[first]
                first, count, waiting[node] = (first + 1) % nodes, count - 1, False
                for arc in range(graph.in_starts[node], graph.in_starts[node + 1]):
                    tail = graph.in_node[arc]
                    new = (here[node] | gained[node]) & ~(here[tail] | gained[tail])
                    if new:
                        new &= open_word(graph, down, graph.in_edge[arc], part)
                    if not new:
                        continue
                    if not gained[tail]:
                        touched[marks] = tail
                        marks += 1
                    gained[tail] |= new
                    if not waiting[tail]:
                        queue[(first + count) % nodes] = tail
                        count, waiting[tail] = count + 1, True
            if not marks:
                continue

            helped, whole = NONE, ALL
            for origin in graph.origins:
                helped |= gained[origin]
                whole &= here[origin] | gained[origin]
            if helped:
                if total + 64 > len(freed):
                    found, freed = np.concatenate((found, found)), np.concatenate((freed, freed))
                for draw in range(64):
                    bit = _ONE << np.uint64(draw)
                    if helped & bit:
                        found[total, 0], found[total, 1] = part, 64 * word + draw
                        found[total, 2] = 1 if whole & bit else 0
                        freed[total] = 0.0
                        for index in range(len(people)):
                            if gained[graph.origins[index]] & bit:
                                freed[total] += people[index]
                        total += 1
            for node in touched[:marks]:
                gained[node] = NONE
    return found[:total], freed[:total]
