"""Lee, Byun and Song (2025), section 3: the dual-graph network, after cycle decomposition."""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import networkx as nx
import numpy as np

from quakeway.compute import Flags, Floats, random_stream
from quakeway.network.graph import GOAL, Graph, directed, simplified
from quakeway.network.reliability.bayes_net import BayesNet, every, some
from quakeway.network.reliability.circuit import ONE, Builder, Circuit
from quakeway.network.reliability.junction_tree import MOST_ENTRIES, JunctionTree
from quakeway.network.reliability.reduction import grouped, joined_in_series
from quakeway.network.reliability.solver import CompiledSolver, OutOfReach, Solution, Tree
from quakeway.scenario.wording import rounded

MOST_SUBGRAPHS = 1000
_MOST_EDGES_HANDLED = 40_000
_PROBES = 5


def _leads_on(own: int, values: Sequence[Flags]) -> Flags:
    return every(values[:own]) & some(values[own:])


def dual_network(graph: Graph, members: Sequence[tuple[int, ...]]) -> BayesNet:
    """For a graph with no cycle: X for each component, and T for each arc (tables 1 to 3).

    T says that the arc is open and leads on to the goal. The paper looks back to its one origin;
    looking forward lets many origins share the arcs.
    """
    net = BayesNet()
    leaving: dict[int, list[int]] = defaultdict(list)
    order = nx.topological_sort(directed(graph.edges).reverse(copy=False))
    turn = {node: number for number, node in enumerate(order)}
    for edge in sorted(graph.edges, key=lambda edge: turn[edge.start]):
        own = [net.root(members[part]) for part in edge.parts]
        rule = every if edge.end == GOAL else partial(_leads_on, len(own))
        leaving[edge.start].append(net.add("T", own + leaving[edge.end], rule))
    origins = sorted(set(graph.origins) - {GOAL})
    return net.in_series([net.gate("O", leaving[origin], some) for origin in origins])


class _Subgraph(NamedTuple):
    """What is left once some components are known, each as (component, whether it stands)."""

    graph: Graph
    known: tuple[tuple[int, bool], ...]

    def cycle(self) -> list[int]:
        """The components of a short cycle, or none. A two-way edge is a cycle by itself."""
        edges = self.graph.edges
        if two_way := [edge for edge in edges if edge.two_way]:
            return list(min(two_way, key=lambda edge: min(edge[:2])).parts)
        arcs = directed(edges)
        try:
            tail, head = nx.find_cycle(arcs)[0]
        except nx.NetworkXNoCycle:
            return []
        parts = {(edge.start, edge.end): edge.parts for edge in edges}
        ring = itertools.pairwise([tail, *nx.shortest_path(arcs, head, tail)])
        return list(dict.fromkeys(part for arc in ring for part in parts[arc]))

    def given(self, cycle: list[int], standing: int) -> "_Subgraph":
        """The first `standing` components of the cycle stand, and the next, if any, has failed."""
        graph, stand, failed = self.graph, cycle[:standing], cycle[standing : standing + 1]
        edges = [
            edge._replace(parts=tuple(part for part in edge.parts if part not in stand))
            for edge in graph.edges
            if not any(part in edge.parts for part in failed)
        ]
        known = (*self.known, *((p, True) for p in stand), *((p, False) for p in failed))
        return _Subgraph(simplified(edges, graph.origins, [GOAL], graph.part_count), known)


class DualJunctionTree(CompiledSolver):
    """Equation 3 over all the acyclic subgraphs; or over the likeliest, which gives bounds.

    Those are taken, by the parts' `typical` failure probabilities, until they hold `coverage`.
    """

    method = "junction-tree"

    def __init__(self, graph: Graph, coverage: float = 1.0, typical: Floats | None = None) -> None:
        self._parts = graph.parts
        reduced, self._members = grouped(graph)
        if _Subgraph(reduced, ()).cycle():
            reduced, self._members = grouped(joined_in_series(graph))
        stands = np.full(graph.part_count, 0.5) if typical is None else 1 - typical
        self._stands = [float(stands[list(parts)].prod()) for parts in self._members]
        whole = _Subgraph(reduced, ())
        if coverage == 1:
            _refuse_many_subgraphs(whole)
        self._solved, self._unsolved = self._decompose(whole, coverage)
        self.exact = not self._unsolved
        self.trees: list[JunctionTree] = []
        entries = 0
        for subgraph in self._solved:
            self.trees.append(JunctionTree(dual_network(subgraph.graph, self._members)))
            if (entries := entries + self.trees[-1].table_size) > MOST_ENTRIES:
                raise OutOfReach(f"its junction trees have over {MOST_ENTRIES:,} entries in all")
        self.complexity = {
            "subgraphs": len(self.trees),
            "largest_clique": max((tree.largest_clique for tree in self.trees), default=0),
            "table_size": entries,
        }

    def _decompose(
        self, whole: _Subgraph, coverage: float
    ) -> tuple[list[_Subgraph], list[_Subgraph]]:
        """Split the likeliest subgraph on one cycle at a time, so that cycles may overlap."""
        ticket = itertools.count()
        queue, covered, handled = [(-1.0, 0, whole)], 0.0, 0
        solved: list[_Subgraph] = []
        while queue and (coverage == 1 or covered < coverage):
            if len(solved) >= MOST_SUBGRAPHS or handled > _MOST_EDGES_HANDLED:
                if coverage < 1 and solved:
                    break
                raise OutOfReach(
                    f"cycle decomposition gives over {len(solved) + len(queue):,} subgraphs of "
                    f"its {len(whole.graph.edges):,} links, which is too many"
                )
            minus_chance, _, subgraph = heapq.heappop(queue)
            if not (cycle := subgraph.cycle()):
                solved.append(subgraph)
                covered -= minus_chance
                continue
            for standing in range(len(cycle) + 1):
                child = subgraph.given(cycle, standing)
                chance = math.prod(
                    self._stands[c] if up else 1 - self._stands[c] for c, up in child.known
                )
                heapq.heappush(queue, (-chance, -next(ticket), child))
                handled += len(subgraph.graph.edges)
        return solved, [subgraph for _, _, subgraph in queue]

    def compile(self) -> Circuit:
        builder = Builder(self._parts)
        slots: dict[tuple[tuple[int, bool], ...], int] = {(): ONE}

        def chance(subgraph: _Subgraph) -> int:
            for count, (component, up) in enumerate(subgraph.known, start=1):
                if (key := subgraph.known[:count]) not in slots:
                    own = builder.series(self._members[component])[up]
                    slots[key] = builder.sum_of_products([slots[key[:-1]]], own)
            return slots[subgraph.known]

        failures = [tree.failure(builder) for tree in self.trees]
        failure = builder.sum_of_products([*map(chance, self._solved)], failures)
        return builder.finish(
            [failure, builder.sum_of_products([*map(chance, self._unsolved)], ONE)]
        )

    def tree(self) -> Tree:
        """Of the most complex subgraph."""
        return max(self.trees, key=lambda tree: tree.table_size).outline()

    def solve(self, p_fail: Floats) -> Solution:
        lower, unsolved = self.circuit.values(p_fail).clip(0, 1)
        if self.exact:
            return Solution(lower)
        upper = np.minimum(lower + unsolved, 1)
        return Solution((lower + upper) / 2, lower, upper)


def _refuse_many_subgraphs(whole: _Subgraph) -> None:
    """Knuth's estimate of a tree's size, from random descents that favour the larger branches."""
    rng, counts = random_stream(0, "cycles"), []
    for _ in range(_PROBES):
        subgraph, count, handled = whole, 1.0, 0
        while count < 100 * MOST_SUBGRAPHS and (cycle := subgraph.cycle()):
            if (
                handled := handled + (len(cycle) + 1) * len(subgraph.graph.edges)
            ) > _MOST_EDGES_HANDLED / 2:
                raise OutOfReach(f"its {len(whole.graph.edges):,} links hold too many cycles")
            branches = [subgraph.given(cycle, standing) for standing in range(len(cycle) + 1)]
            size = np.array([len(branch.graph.edges) for branch in branches])
            odds = 1.4 ** np.maximum(size - size.max(), -20)
            pick = rng.choice(len(branches), p=odds / odds.sum())
            subgraph, count = branches[pick], count * odds.sum() / odds[pick]
        counts.append(count)
        if sum(counts) / _PROBES > 2 * MOST_SUBGRAPHS:
            raise OutOfReach(
                f"cycle decomposition would give roughly {rounded(np.mean(counts).item(), 1)} "
                f"subgraphs or more, where the limit is {MOST_SUBGRAPHS:,}"
            )
