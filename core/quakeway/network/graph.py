"""The road network as connectivity sees it, with all that cannot matter taken out."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import networkx as nx
import numpy as np

from quakeway.compute import Flags, Ints, ragged
from quakeway.scenario.region import Scenario

GOAL = 0


class Edge(NamedTuple):
    """A road that is open while all its `parts` (indices of bridges) stand."""

    start: int
    end: int
    two_way: bool
    parts: tuple[int, ...]

    def arcs(self) -> list[tuple[int, int]]:
        forward = [(self.start, self.end)]
        return [*forward, (self.end, self.start)] if self.two_way else forward


class Adjacency(NamedTuple):
    """A graph as flat arrays for compiled code. Each `*_starts` indexes the arrays after it."""

    out_starts: Ints
    out_node: Ints
    out_edge: Ints
    in_starts: Ints
    in_node: Ints
    in_edge: Ints
    edge_starts: Ints
    edge_part: Ints
    part_starts: Ints
    part_edge: Ints
    arc_ends: Ints
    """A row an edge: start, end, and 1 if it is two-way."""
    origins: Ints


@dataclass(frozen=True)
class Graph:
    """Each of `origins` wants a route to node 0, the goal, which stands for every hub."""

    node_count: int
    part_count: int
    edges: tuple[Edge, ...]
    origins: tuple[int, ...]

    @cached_property
    def parts(self) -> Ints:
        """The parts that close some edge."""
        return np.array(sorted({part for edge in self.edges for part in edge.parts}), dtype=int)

    @cached_property
    def adjacency(self) -> Adjacency:
        ends = np.array([edge[:3] for edge in self.edges], dtype=np.int64).reshape(-1, 3)
        edge_starts, edge_part = ragged([edge.parts for edge in self.edges])
        edge, is_back = np.nonzero(np.column_stack([np.ones(len(ends)), ends[:, 2]]))
        tail, head = ends[edge, is_back], ends[edge, 1 - is_back]
        owner = np.repeat(np.arange(len(ends)), np.diff(edge_starts))
        arrays = _grouped(tail, self.node_count, head, edge)
        arrays += [*_grouped(head, self.node_count, tail, edge), edge_starts, edge_part]
        arrays += [*_grouped(edge_part, self.part_count, owner), ends]
        return Adjacency._make([*arrays, np.array(self.origins, dtype=np.int64)])

    def given(self, failed: Flags, standing: Flags) -> "Graph":
        """The smaller graph without the parts whose state is known. Failed outranks standing."""
        edges = [
            edge._replace(parts=tuple(part for part in edge.parts if not standing[part]))
            for edge in self.edges
            if not any(failed[part] for part in edge.parts)
        ]
        return simplified(edges, self.origins, [GOAL], self.part_count)

    def renumbered(self) -> "Graph":
        """With part `parts[i]` as part i."""
        return self.renamed(np.arange(len(self.parts)), len(self.parts))

    def renamed(self, names: Ints, part_count: int) -> "Graph":
        """With part `parts[i]` as part `names[i]`."""
        number = dict(zip(self.parts.tolist(), names.tolist(), strict=True))
        edges = (
            edge._replace(parts=tuple(map(number.__getitem__, edge.parts))) for edge in self.edges
        )
        return Graph(self.node_count, part_count, tuple(edges), self.origins)

    def for_origins(self, chosen: Iterable[int]) -> "Graph":
        """The smaller graph that serves only some origins, given by their place in `origins`."""
        return simplified(self.edges, [self.origins[i] for i in chosen], [GOAL], self.part_count)


def _grouped(group: Ints, count: int, *columns: Ints) -> list[Ints]:
    """Where each group starts, and the columns sorted by group."""
    order = np.argsort(group, kind="stable")
    return [np.searchsorted(group[order], np.arange(count + 1)), *(each[order] for each in columns)]


def directed(edges: Iterable[Edge], nodes: Iterable[int] = ()) -> nx.DiGraph:
    graph = nx.DiGraph()
    graph.add_nodes_from(nodes)
    graph.add_edges_from(arc for edge in edges for arc in edge.arcs())
    return graph


def nearest_parts(graph: Graph, count: int) -> list[int]:
    """The first `count` that are met in going out from the origins, a step at a time."""
    leaving: dict[int, list[int]] = defaultdict(list)
    for edge in graph.edges:
        for tail, _ in edge.arcs():
            leaving[tail] += edge.parts
    layers = nx.bfs_layers(directed(graph.edges, graph.origins), list(dict.fromkeys(graph.origins)))
    met = dict.fromkeys(part for layer in layers for node in layer for part in leaving[node])
    return list(met)[:count]


def road_edges(scenario: Scenario) -> list[Edge]:
    """One edge a link, between indices of the scenario's nodes."""
    index = scenario.node_index
    return [
        Edge(index[link.start], index[link.end], link.two_way, bridges)
        for link, bridges in zip(scenario.links, scenario.link_bridges, strict=True)
    ]


def simplified(
    edges: Sequence[Edge], origins: Sequence[int], goals: Sequence[int], part_count: int
) -> Graph:
    """A smaller graph in which every origin is cut off by exactly the same failures.

    Nodes that can always reach each other become one, and all that can always reach a goal become
    the goal. Edges on no simple route from an origin to the goal are dropped, which includes
    section 3.1.2 of Lee, Byun and Song (2025). The cost is linear in the size of the graph.
    """
    nodes = {*origins, *goals, *(node for edge in edges for node in edge[:2])}
    sure = directed((edge for edge in edges if not edge.parts), nodes)
    safe = {n for layer in nx.bfs_layers(sure.reverse(copy=False), list(set(goals))) for n in layer}
    merged = dict.fromkeys(safe, -1)
    for component in nx.strongly_connected_components(sure.subgraph(nodes - safe)):
        merged.update(dict.fromkeys(component, min(component)))

    kept = []
    for edge in edges:
        start, end = merged[edge.start], merged[edge.end]
        if start == -1 and edge.two_way:
            start, end = end, start
        if start not in (end, -1):
            kept.append(Edge(start, end, edge.two_way and end != -1, edge.parts))
    starts = [merged[origin] for origin in origins]
    kept = _on_routes(kept, starts, -1)

    ordered = sorted({-1, *starts, *(node for edge in kept for node in edge[:2])})
    number = {node: index for index, node in enumerate(ordered)}
    renamed = (edge._replace(start=number[edge.start], end=number[edge.end]) for edge in kept)
    return Graph(len(number), part_count, tuple(renamed), tuple(number[s] for s in starts))


def _on_routes(edges: list[Edge], origins: list[int], goal: int) -> list[Edge]:
    """Keep edges that follow an origin, lead to the goal, and lie in no dead-end district."""
    above = goal - 1
    arcs = directed(edges, [goal, above])
    arcs.add_edges_from((above, origin) for origin in origins)
    useful = nx.descendants(arcs, above) & (nx.ancestors(arcs, goal) | {goal})
    if goal not in useful:
        return []
    # With one more edge from the goal back to the origins, every simple route lies on a cycle.
    ring = nx.Graph(arcs.subgraph(useful | {above}))
    ring.add_edge(above, goal)
    block = next(b for b in nx.biconnected_components(ring) if above in b and goal in b)
    return [edge for edge in edges if edge.start in block and edge.end in block]
