"""Runs of road that a crew would check in one trip."""

from collections import defaultdict
from collections.abc import Collection
from itertools import combinations

import networkx as nx
import numpy as np
import shapely

from quakeway.scenario.region import Scenario

LONGEST_DRIVE_KM = 12.0

_STRAIGHT_ON = -0.7


def _continuations(scenario: Scenario) -> nx.Graph:
    """Links are joined where only two meet, or where they share a name, or run straight on."""
    lines, arms = scenario.road_index.lines, defaultdict(list)
    reach = np.minimum(shapely.length(lines), 0.03)
    ends = [
        shapely.get_coordinates(shapely.line_interpolate_point(lines, d))
        for d in (0, reach, 1e9, -reach)
    ]
    for near, far, side in ((ends[0], ends[1], "start"), (ends[2], ends[3], "end")):
        headings = (far - near) / np.maximum(np.hypot(*(far - near).T), 1e-9)[:, None]
        for row, (link, heading) in enumerate(zip(scenario.links, headings.tolist(), strict=True)):
            arms[getattr(link, side)].append((row, complex(*heading)))
    graph = nx.Graph()
    for meeting in arms.values():
        pairs, used = [], set[int]()
        for (a, first), (b, second) in combinations(meeting, 2):
            is_named_alike = "" != scenario.links[a].name == scenario.links[b].name
            pairs.append(
                ((first * second.conjugate()).real - is_named_alike - 2 * (len(meeting) == 2), a, b)
            )
        for bend, a, b in sorted(pairs):
            if bend < _STRAIGHT_ON and a != b and used.isdisjoint((a, b)):
                graph.add_edge(a, b)
                used |= {a, b}
    return graph


def drives_through(scenario: Scenario, exposed: Collection[int]) -> list[list[int]]:
    """Links in order, from one `exposed` link to another. Each exposed link is in one drive."""
    graph, km = _continuations(scenario), shapely.length(scenario.road_index.lines)
    graph.add_nodes_from(exposed)
    found: list[list[int]] = []
    for road in nx.connected_components(graph):
        if not any(link in exposed for link in road):
            continue
        run: list[int] = []
        first = min(road, key=lambda link: (graph.degree[link], link))
        for link in nx.dfs_preorder_nodes(graph, first):
            if run and km[[*run, link]].sum() > LONGEST_DRIVE_KM:
                found.append(run)
                run = []
            if run or link in exposed:
                run.append(link)
        found.append(run)
    ends = (
        max((n + 1 for n, link in enumerate(run) if link in exposed), default=0) for run in found
    )
    return [run[:end] for run, end in zip(found, ends, strict=True) if end]
