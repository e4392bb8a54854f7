"""One origin in one draw: is it cut off, and which parts prove it?"""

import numpy as np

from quakeway.compute import Flags, Floats, Ints, inner_kernel, kernel
from quakeway.network.graph import GOAL, Adjacency


@inner_kernel
def _blocker(graph: Adjacency, margin: Floats, limit: float, edge: int) -> int:
    for slot in range(graph.edge_starts[edge], graph.edge_starts[edge + 1]):
        if margin[graph.edge_part[slot]] >= limit:
            return int(graph.edge_part[slot])
    return -1


@inner_kernel
def is_cut_off(
    graph: Adjacency, origin: int, margin: Floats, limit: float, proof: Flags, scratch: Ints
) -> bool:
    """Search from `origin`, taking a part as failed where its margin reaches `limit`.

    `proof` is set to parts whose states alone settle the answer: those of one open route, or of one
    closed ring around the origin. `scratch` has three rows and a column a node.
    """
    queue, came_from, came_by = scratch[0], scratch[1], scratch[2]
    proof[:] = False
    came_from[:] = -1
    queue[0], came_from[origin], first, count = origin, origin, 0, 1
    while first < count and came_from[GOAL] < 0:
        node = queue[first]
        first += 1
        for arc in range(graph.out_starts[node], graph.out_starts[node + 1]):
            head, edge = graph.out_node[arc], graph.out_edge[arc]
            if came_from[head] < 0 and _blocker(graph, margin, limit, edge) < 0:
                came_from[head], came_by[head], queue[count] = node, edge, head
                count += 1
    if came_from[GOAL] >= 0:
        node = np.int64(GOAL)
        while node != origin:
            edge = came_by[node]
            for slot in range(graph.edge_starts[edge], graph.edge_starts[edge + 1]):
                proof[graph.edge_part[slot]] = True
            node = came_from[node]
        return False
    for node in queue[:count]:
        for arc in range(graph.out_starts[node], graph.out_starts[node + 1]):
            if came_from[graph.out_node[arc]] < 0:
                proof[_blocker(graph, margin, limit, graph.out_edge[arc])] = True
    return True


@kernel
def examined(graph: Adjacency, failed: Flags) -> Flags:
    """The parts that a search from each origin looks at, indexed like `failed`: [draw, part].

    They settle who is cut off, and which they are depends on no other part. So given them, the
    others are as uncertain as they were.
    """
    looked = np.zeros(failed.shape, dtype=np.bool_)
    nodes = len(graph.in_starts) - 1
    queue, seen = np.empty(nodes, dtype=np.int64), np.empty(nodes, dtype=np.bool_)
    for draw in range(len(failed)):
        for origin in graph.origins:
            seen[:] = False
            queue[0], seen[origin], first, count = origin, True, 0, 1
            while first < count:
                for arc in range(
                    graph.out_starts[queue[first]], graph.out_starts[queue[first] + 1]
                ):
                    head, edge = graph.out_node[arc], graph.out_edge[arc]
                    is_open = not (seen[head] or seen[GOAL])
                    for slot in range(graph.edge_starts[edge], graph.edge_starts[edge + 1]):
                        if is_open:
                            looked[draw, graph.edge_part[slot]] = True
                            is_open = not failed[draw, graph.edge_part[slot]]
                    if is_open:
                        seen[head], queue[count] = True, head
                        count += 1
                first += 1
    return looked
