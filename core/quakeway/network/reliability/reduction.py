"""Smaller graphs with the same reliability: roads end to end, and parts that act as one."""

from collections import defaultdict
from dataclasses import replace

from quakeway.network.graph import GOAL, Edge, Graph


def joined_in_series(graph: Graph) -> Graph:
    """Make one edge of every two that meet at a node with no other role."""
    edges = dict(enumerate(graph.edges))
    meeting = defaultdict(list)
    for index, edge in edges.items():
        meeting[edge.start].append(index)
        meeting[edge.end].append(index)
    ends = {GOAL, *graph.origins}
    for node, pair in meeting.items():
        if len(pair) != 2 or node in ends:
            continue
        first, second = edges[pair[0]], edges[pair[1]]
        a, b = first.start + first.end - node, second.start + second.end - node
        forward = (a, node) in first.arcs() and (node, b) in second.arcs()
        backward = (b, node) in second.arcs() and (node, a) in first.arcs()
        if a == b or not (forward or backward):
            continue
        parts = tuple(dict.fromkeys(first.parts + second.parts))
        edges[pair[0]] = Edge(*((a, b) if forward else (b, a)), forward and backward, parts)
        del edges[pair[1]]
        meeting[b][meeting[b].index(pair[1])] = pair[0]
    return replace(graph, edges=tuple(edges.values()))


def grouped(graph: Graph) -> tuple[Graph, list[tuple[int, ...]]]:
    """Make one **component** of the parts that close the very same edges.

    Returns the graph over components, and the parts of each.
    """
    closes = defaultdict(list)
    for index, edge in enumerate(graph.edges):
        for part in edge.parts:
            closes[part].append(index)
    alike = defaultdict(list)
    for part, edges in sorted(closes.items()):
        alike[tuple(edges)].append(part)
    number = {part: index for index, parts in enumerate(alike.values()) for part in parts}
    renamed = tuple(
        edge._replace(parts=tuple(sorted({number[part] for part in edge.parts})))
        for edge in graph.edges
    )
    return replace(graph, part_count=len(alike), edges=renamed), [*map(tuple, alike.values())]
