"""Runs of road that a crew would check in one trip."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations

import numpy as np
import shapely

from quakeway.scenario.region import Scenario

LONGEST_DRIVE_KM = 12.0

_STRAIGHT_ON = -0.7


def _continuations(scenario: Scenario) -> list[list[int]]:
    """List the links that each link runs on into.

    Links are joined where only two meet, or where they share a name, or run straight on.
    """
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
    neighbours: list[list[int]] = [[] for _ in scenario.links]
    for meeting in arms.values():
        pairs, used = [], set[int]()
        for (a, first), (b, second) in combinations(meeting, 2):
            is_named_alike = "" != scenario.links[a].name == scenario.links[b].name
            pairs.append(
                ((first * second.conjugate()).real - is_named_alike - 2 * (len(meeting) == 2), a, b)
            )
        for bend, a, b in sorted(pairs):
            if bend < _STRAIGHT_ON and a != b and used.isdisjoint((a, b)):
                neighbours[a].append(b)
                neighbours[b].append(a)
                used |= {a, b}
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
