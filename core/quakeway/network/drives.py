"""Runs of road that a crew would check in one trip."""

import math
from collections.abc import Collection, Iterator, Sequence

import numpy as np
import shapely

from quakeway.compute import Floats, Ints
from quakeway.scenario.region import Scenario

LONGEST_DRIVE_KM = 12.0

_STRAIGHT_ON = -0.7


def _headings(scenario: Scenario) -> Floats:
    """Return each arm's unit vector. Arm `2 x link` leaves its start, and the next its end."""
    lines = scenario.road_index.lines
    reach = np.minimum(shapely.length(lines), 0.03)
    start, after, end, before = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, km))
        for km in (0, reach, 1e9, -reach)
    )
    steps = np.stack([after - start, before - end], axis=1).reshape(-1, 2)
    return np.asarray(steps / np.maximum(np.hypot(*steps.T), 1e-9)[:, None])


def _meeting_arms(nodes: Ints) -> tuple[Ints, Ints]:
    """Return every pair of arms that leave the same node, given the node of each."""
    order = np.argsort(nodes, kind="stable")
    pairs = [np.zeros((2, 0), dtype=int)]
    for gap in range(1, np.bincount(nodes).max(initial=0)):
        pair = np.array([order[:-gap], order[gap:]])
        pairs.append(pair[:, nodes[pair[0]] == nodes[pair[1]]])
    first, second = np.hstack(pairs)
    return first, second


def _continuations(scenario: Scenario) -> list[list[int]]:
    """List the links that each link runs on into.

    Links are joined where only two meet, or where they share a name, or run straight on.
    """
    index, links = scenario.node_index, scenario.links
    nodes = np.array([index[name] for link in links for name in (link.start, link.end)], dtype=int)
    names = np.array([link.name for link in links], dtype=object).repeat(2)
    headings, (first, second) = _headings(scenario), _meeting_arms(nodes)
    bend = (headings[first] * headings[second]).sum(axis=1)
    bend -= (names[first] == names[second]) & (names[first] != "")
    bend -= 2 * (np.bincount(nodes)[nodes[first]] == 2)
    order = np.lexsort((second, first, bend))
    order = order[(bend[order] < _STRAIGHT_ON) & (first[order] // 2 != second[order] // 2)]

    neighbours: list[list[int]] = [[] for _ in links]
    is_joined = [False] * len(nodes)
    for a, b in zip(first[order].tolist(), second[order].tolist(), strict=True):
        if not (is_joined[a] or is_joined[b]):
            is_joined[a] = is_joined[b] = True
            neighbours[a // 2].append(b // 2)
            neighbours[b // 2].append(a // 2)
    return neighbours


def _roads(neighbours: Sequence[Sequence[int]]) -> Iterator[list[int]]:
    """Yield the links of each road in order. A link continues into at most one at either end."""
    is_taken = [False] * len(neighbours)
    # Roads are begun at an end, and so what is left for last are rings.
    for first in sorted(range(len(neighbours)), key=lambda link: len(neighbours[link])):
        road, ahead = [], [] if is_taken[first] else [first]
        while ahead:
            road.append(link := ahead[0])
            is_taken[link] = True
            ahead = [other for other in neighbours[link] if not is_taken[other]]
        if road:
            yield road


def drives_through(scenario: Scenario, exposed: Collection[int]) -> list[list[int]]:
    """Links in order, from one `exposed` link to another. Each exposed link is in one drive."""
    km = shapely.length(scenario.road_index.lines).tolist()
    runs: list[list[int]] = []
    for road in _roads(_continuations(scenario)):
        driven_km = math.inf
        for link in road:
            driven_km += km[link]
            if driven_km <= LONGEST_DRIVE_KM:
                runs[-1].append(link)
            elif link in exposed:
                runs.append([link])
                driven_km = km[link]
    for run in runs:
        while run[-1] not in exposed:
            run.pop()
    return runs
