"""The likeliest ways for each origin to be cut off, found as minimum cuts."""

import heapq
import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from quakeway.compute import Floats
from quakeway.network.graph import GOAL, Graph

Cut = tuple[int, ...]
"""Parts that cut an origin off by all failing."""

_UNBREAKABLE = 1_000_000
_UNITS_PER_LN = 20


class CutFinder:
    """`searches` counts the minimum cuts that it has solved."""

    def __init__(self, graph: Graph, p_fail: Floats) -> None:
        self.searches = 0
        self._graph = graph
        surprise = np.rint(-_UNITS_PER_LN * np.log(np.maximum(p_fail, 1e-100))) + 1
        self._cost = np.append(np.where(p_fail > 0, surprise, _UNBREAKABLE), _UNBREAKABLE).astype(
            np.int32
        )
        arcs = [(*arc, edge.parts) for edge in graph.edges for arc in edge.arcs()]
        self._ends = np.array([arc[:2] for arc in arcs], dtype=np.int32).reshape(-1, 2).T
        self._parts = np.full((len(arcs), max((len(arc[2]) for arc in arcs), default=0) + 1), -1)
        for row, (_, _, parts) in enumerate(arcs):
            self._parts[row, : len(parts)] = parts

    def likeliest(self, origin: int, most_searches: int) -> Iterator[Cut]:
        """By Lawler's method: each cut is followed by the best that spare one of its parts.

        It stops at the square of the best one's probability, since shared shaking can make a cut
        that much likelier than its parts suggest.
        """
        last, best, seen = self.searches + most_searches, math.inf, set()
        queue = self._solved(origin, (), ())
        while queue:
            cost, cut, failed, spared = heapq.heappop(queue)
            if cost > 2 * (best := min(best, cost)) + 3 * _UNITS_PER_LN:
                return
            if cut not in seen:
                seen.add(cut)
                yield cut
            free = tuple(part for part in cut if part not in failed)
            for index, part in enumerate(free[: max(last - self.searches, 0)]):
                for entry in self._solved(origin, failed + free[:index], (*spared, part)):
                    heapq.heappush(queue, entry)

    def _solved(self, origin: int, failed: Cut, spared: Cut) -> list[tuple[int, Cut, Cut, Cut]]:
        self.searches += 1
        cost = self._cost.copy()
        cost[list(failed)], cost[list(spared)] = 0, _UNBREAKABLE
        weakest = self._parts[np.arange(len(self._parts)), cost[self._parts].argmin(axis=1)]
        size = self._graph.node_count
        capacity = csr_array((cost[weakest], tuple(self._ends)), shape=(size, size))
        flow = maximum_flow(capacity, origin, GOAL)
        if flow.flow_value >= _UNBREAKABLE:
            return []
        inside = np.zeros(size, dtype=bool)
        reached = breadth_first_order(capacity - flow.flow > 0, origin, return_predecessors=False)
        inside[reached] = True
        cut = tuple(np.unique(weakest[inside[self._ends[0]] & ~inside[self._ends[1]]]).tolist())
        return [(int(self._cost[list({*cut, *failed})].sum()), cut, failed, spared)]
