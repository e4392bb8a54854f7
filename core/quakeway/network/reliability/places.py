"""Exact connectivity for every origin of a graph, and for all of them together."""

import numpy as np

from quakeway.compute import Floats
from quakeway.network.graph import GOAL, Graph
from quakeway.network.reliability.exact import Exact


class PlaceCircuits:
    """Raises `OutOfReach` if any of them is expected to need more than `most_terms`."""

    def __init__(self, graph: Graph, most_terms: float) -> None:
        self._origins = np.array(graph.origins, dtype=int)
        self._system = Exact(graph, most_terms).circuit
        first = {node: index for index, node in enumerate(graph.origins) if node != GOAL}
        self._places = {
            node: Exact(graph.for_origins([index]), most_terms).circuit
            if len(first) > 1
            else self._system
            for node, index in first.items()
        }
        self.terms = len(self._system.terms) + sum(len(c.terms) for c in self._places.values())

    def people_cut_off(self, p_fail: Floats, people: Floats) -> Floats:
        each = (
            people[self._origins == node].sum() * c.values(p_fail)[0]
            for node, c in self._places.items()
        )
        return sum(each, np.zeros(p_fail.shape[1]))

    def evaluate(self, p_fail: Floats, people: Floats) -> tuple[Floats, Floats, Floats]:
        """The chance that each origin is cut off, and last that any is; then the derivatives, by
        each part's probability, of that last chance and of the number of people cut off."""
        cut = np.zeros((len(self._origins) + 1, p_fail.shape[1]))
        cut[-1], by_system = self._system.gradient(p_fail)
        by_people = np.zeros(p_fail.shape)
        for node, circuit in self._places.items():
            here = np.flatnonzero(self._origins == node)
            cut[here], slopes = (
                (cut[-1], by_system) if circuit is self._system else circuit.gradient(p_fail)
            )
            by_people += people[here].sum() * slopes
        return cut, np.maximum(by_system, 0), np.maximum(by_people, 0)
