"""Plain sampling of the parts, for networks too wide for anything that is proved."""

import numpy as np

from quakeway.compute import Floats, in_parallel, random_stream
from quakeway.network.graph import Graph
from quakeway.network.reach import cut_off
from quakeway.network.reliability.solver import Solution, Solver

_PART_DRAWS = 1_000_000_000
_PART_DRAWS_AT_ONCE = 8_000_000


class Sampling(Solver):
    """Half a hit is added to the count, so that no hits give a small number and never 0."""

    method = "sampling"
    exact = False

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        parts = max(graph.part_count, 1)
        self._each = int(np.clip(_PART_DRAWS_AT_ONCE // parts, 64, 25_000))
        self._runs = max(min(_PART_DRAWS // parts, 1_000_000) // self._each, 1)
        self.complexity = {"samples": self._each * self._runs}

    def solve(self, p_fail: Floats) -> Solution:
        def hits(run: int) -> list[int]:
            luck = random_stream(0, "parts", run).random((len(p_fail), self._each))
            return [cut_off(self._graph, luck < p[:, None]).any(axis=0).sum() for p in p_fail.T]

        count = self.complexity["samples"]
        value = (np.sum(in_parallel(hits, range(self._runs)), axis=0) + 0.5) / (count + 1)
        return Solution(value, se=np.hypot(np.sqrt(value * (1 - value) / count), 2 / count))
