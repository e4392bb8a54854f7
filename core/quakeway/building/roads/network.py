"""The roads on a flat map in metres: which meet where, and which carries on from which."""

import cmath
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import shapely
from numpy.typing import ArrayLike

from quakeway.compute import Floats
from quakeway.formats.regions.roads import Road
from quakeway.scenario.geography import FlatMap, LonLat, centre_of

End: TypeAlias = tuple[int, int]
"""A road's index, and 0 for its first point or 1 for its last."""

_SIGHT_M = 25.0
_SHARPEST_BEND, _LEAST_CROSSING, _LEAST_TURNING = map(math.radians, (40, 25, 45))


class Section(NamedTuple):
    """Part of a road, in metres from its first point."""

    road: int
    start: float
    end: float


class Stop(NamedTuple):
    """A node at which other roads cross a run or turn off it. Merging ramps do neither."""

    metres: float
    kind: Literal["crossing", "turning"]


@dataclass(frozen=True)
class Run:
    """A road followed straight on in both directions, measured from a point on it."""

    legs: list[tuple[int, float, float]]
    """Each road, with the measures of its first and last points."""
    stops: list[Stop]
    low: float
    high: float

    def sections(self, low: float, high: float) -> list[Section]:
        found = []
        for road, first, last in self.legs:
            ends = max(low, min(first, last)), min(high, max(first, last))
            if ends[1] - ends[0] > 0.01:
                found.append(Section(road, *sorted(abs(end - first) for end in ends)))
        return found


def angle(first: complex, second: complex) -> float:
    """Return the angle between two headings, from 0 to pi."""
    return abs(cmath.phase(first / second))


def angle_between_lines(first: complex, second: complex) -> float:
    return min(between := angle(first, second), math.pi - between)


class Network:
    def __init__(self, roads: Sequence[Road]) -> None:
        self.roads = roads
        points = np.concatenate([road.path for road in roads])
        self.flat = FlatMap(centre_of(points))
        owner = np.repeat(np.arange(len(roads)), [len(road.path) for road in roads])
        self.points = self.to_metres(points)
        self.lines: Any = shapely.linestrings(self.points, indices=owner)
        self.lengths: list[float] = shapely.length(self.lines).tolist()
        self.tree = shapely.STRtree(self.lines)
        self.nodes = [list(road.ends or ()) for road in roads]
        """The names of the two ends of each road."""
        self.meeting: dict[str, list[End]] = {}
        for road, names in enumerate(self.nodes):
            for side, name in enumerate(names):
                self.meeting.setdefault(name, []).append((road, side))
        self.tags_bridges = any(road.way.is_bridge for road in roads)
        sight = np.minimum(self.lengths, _SIGHT_M)
        tips = [
            shapely.get_coordinates(shapely.line_interpolate_point(self.lines, along)) @ [1, 1j]
            for along in (0 * sight, sight, np.array(self.lengths), self.lengths - sight)
        ]
        steps = np.column_stack([tips[1] - tips[0], tips[3] - tips[2]])
        self._leaving = np.where(steps == 0, 1, steps).tolist()

    def to_metres(self, points: ArrayLike) -> Floats:
        return 1000 * self.flat.to_km(points)

    def spot(self, point: LonLat) -> shapely.Point:
        return shapely.Point(self.to_metres(point)[0])

    def to_degrees(self, spot: shapely.Point) -> LonLat:
        lon, lat = self.flat.to_degrees([spot.x / 1000, spot.y / 1000])[0].tolist()
        return lon, lat

    def near(self, shape: Any, within_m: float) -> list[tuple[float, int]]:
        """Return the real roads within reach, each with its distance, the nearest first."""
        found = self.tree.query(shape, "dwithin", within_m)
        pairs = zip(
            shapely.distance(self.lines[found], shape).tolist(), found.tolist(), strict=True
        )
        return sorted(pair for pair in pairs if self.roads[pair[1]].is_real)

    def shape(self, sections: Iterable[Section]) -> Any:
        from shapely.ops import substring

        parts = [substring(self.lines[road], start, end) for road, start, end in sections]
        return shapely.multilinestrings([part for part in parts if part.length])

    def around(self, road: int, along: float, half_m: float) -> Section:
        return Section(road, max(along - half_m, 0), min(along + half_m, self.lengths[road]))

    def leaving(self, end: End) -> complex:
        """Return the heading of a road as it leaves one of its nodes."""
        return complex(self._leaving[end[0]][end[1]])

    def heading(self, road: int, along: float) -> complex:
        _, start, end = self.around(road, along, _SIGHT_M / 2)
        a, b = self.lines[road].interpolate(start), self.lines[road].interpolate(end)
        return complex(b.x - a.x, b.y - a.y) or 1

    def _bend(self, first: End, second: End) -> float:
        """Score how unlike one road two ends are: their angle, and more for what differs."""
        one, other = self.roads[first[0]], self.roads[second[0]]
        bend = angle(-self.leaving(first), self.leaving(second))
        is_head_on = one.one_way and other.one_way and first[1] == second[1]
        differences = (one.way.grade != other.way.grade) + (one.way.name != other.way.name)
        bend += 0.15 * differences
        if is_head_on:
            bend += 0.3
        if one.id == other.id:
            bend -= 0.3
        return bend

    def onward(self, end: End, allowed: Callable[[int], bool]) -> End | None:
        """Return the end of the road that carries on from this one."""
        others = [each for each in self.meeting[self.nodes[end[0]][end[1]]] if each != end]
        best = min(
            (e for e in others if allowed(e[0])), key=lambda e: self._bend(end, e), default=None
        )
        return (
            best if best and (len(others) == 1 or self._bend(end, best) < _SHARPEST_BEND) else None
        )

    def crossing(self, node: str) -> list[list[End]]:
        """Return the roads that cross at a node, each as its ends; or none, if any stops there."""
        left = set(self.meeting[node])
        if len(left) < 4 or len(left) % 2:
            return []
        pairs = itertools.combinations(sorted(left), 2)
        ways: list[list[End]] = []
        for bend, first, second in sorted((self._bend(*pair), *pair) for pair in pairs):
            if bend < _SHARPEST_BEND + 0.3 and {first, second} <= left:
                left -= {first, second}
                along = self.leaving(first) - self.leaving(second)
                for way in ways:  # a line drawn twice is one road
                    other = self.leaving(way[0]) - self.leaving(way[1])
                    if angle_between_lines(along, other) < _LEAST_CROSSING:
                        way += [first, second]
                        break
                else:
                    ways.append([first, second])
        return ways if len(ways) > 1 and not left else []

    def _stop(self, end: End, metres: float) -> list[Stop]:
        node = self.nodes[end[0]][end[1]]
        if self.crossing(node):
            return [Stop(metres, "crossing")]
        angles = (
            angle_between_lines(self.leaving(end), self.leaving(e)) for e in self.meeting[node]
        )
        is_turning = len(self.meeting[node]) > 2 and max(angles) > _LEAST_TURNING
        return [Stop(metres, "turning")] if is_turning else []

    def run(
        self,
        road: int,
        along: float,
        reach_m: float,
        allowed: Callable[[int], bool] = lambda _: True,
    ) -> Run:
        legs = [(road, -along, self.lengths[road] - along)]
        stops, limits, seen = [], [], {road}
        for side, sign in ((0, -1), (1, 1)):
            end, metres = (road, side), legs[0][1 + side]
            while abs(metres) < reach_m:
                stops += self._stop(end, metres)
                entered = self.onward(end, lambda each: each not in seen and allowed(each))
                if entered is None:
                    break
                seen.add(entered[0])
                near, metres = metres, metres + sign * self.lengths[entered[0]]
                first, last = (metres, near) if entered[1] else (near, metres)
                legs.append((entered[0], first, last))
                end = entered[0], 1 - entered[1]
            limits.append(metres)
        return Run(legs, sorted(stops), *limits)

    def detach(self, ends: Sequence[End]) -> None:
        """Give these ends, which share a node, another node of their own at the same point."""
        old = self.nodes[ends[0][0]][ends[0][1]]
        new = next(n for count in itertools.count(2) if (n := f"{old}.{count}") not in self.meeting)
        self.meeting[old] = [end for end in self.meeting[old] if end not in ends]
        self.meeting[new] = list(ends)
        for road, side in ends:
            self.nodes[road][side] = new
