"""Where along the roads a bridge lies. An inventory gives one point, which may be at either end.

Each nearby road is a candidate, with a cost: its distance from the point, and how badly its tags,
its name and its junctions fit. A cost of 1 is worth about 25 m.
"""

import itertools
import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import shapely

from quakeway.building.roads.network import Network, Run, Section, angle
from quakeway.building.roads.road_names import words_of
from quakeway.building.structures.inventory import Structure

LONG_M = 800.0
"""A longer bridge is looked for as a long section of road that nothing joins."""

_USUAL_LENGTH_M = 20.0
_MOST_CANDIDATES = 14
_UNTAGGED, _SAME_NAME, _OTHER_NAME, _CROSSED_NAME, _OPEN_WATER = 4.5, -4.0, 1.5, 3.0, -3.0
_ONE_LANE_M, _WIDER_THAN_A_RAMP_M = 10.0, 18.0
_BESIDE_M = (45.0, 120.0)
_HALVED, _EITHER_END_M = 1.0, 500.0


@dataclass(frozen=True)
class Span:
    """The sections of road on which a bridge may lie.

    `is_distinct` if tags or open water mark it out, so that it is just one bridge's.
    """

    sections: list[Section]
    distance_m: float
    cost: float
    is_distinct: bool = False
    is_by_a_junction: bool = False

    @property
    def length_m(self) -> float:
        return sum(end - start for _, start, end in self.sections)


def overlap_m(first: list[Section], second: list[Section]) -> float:
    return sum(
        max(min(a.end, b.end) - max(a.start, b.start), 0)
        for a, b in itertools.product(first, second)
        if a.road == b.road
    )


def _is_tagged(network: Network, as_bridge: bool, road: int) -> bool:
    return network.roads[road].way.is_bridge == as_bridge


def _tagged(run: Run, length_m: float | None) -> tuple[float, float, float]:
    """Return the start, end and cost of a span that goes as far as the map's bridge tags.

    A viaduct of several structures is shared out by their lengths.
    """
    if length_m is None:
        return max(run.low, -LONG_M), min(run.high, LONG_M), 0.0
    misfit = math.log(max(run.high - run.low, 1) / length_m)
    cost = min(-misfit if misfit < 0 else misfit / 2, 1.5)
    return max(run.low, -1.3 * length_m), min(run.high, 1.3 * length_m), cost


def _between_junctions(
    run: Run, length_m: float, may_cross: bool, density: float
) -> tuple[float, float, float]:
    """Return the start, end and cost of the span of this length with the fewest side turnings.

    `density` is what one turning counts for: less on a long viaduct, which has ramps.
    """
    fitted = min(length_m, run.high - run.low)
    least, most = max(-fitted, run.low), min(0.0, run.high - fitted)
    starts = [
        -fitted / 2,
        *(s.metres + shift for s in run.stops for shift in (0, -fitted, -fitted / 2)),
    ]

    def cost(start: float) -> float:
        within = [
            stop.kind for stop in run.stops if start + 0.5 < stop.metres < start + fitted - 0.5
        ]
        crossings = within.count("crossing")
        blocked = within.count("turning") + crossings * (0.3 if may_cross else 1)
        off_centre = abs(start + fitted / 2) / max(fitted, 1)
        reward = 0.7 if may_cross and crossings else 0
        return 0.8 * min(blocked * density, 3) + off_centre - reward

    start = min(np.clip(starts, least, max(least, most)).tolist(), key=cost)
    return start, start + fitted, cost(start) + 3 * (1 - fitted / length_m)


def _open_sections(network: Network, run: Run, length_m: float) -> list[tuple[float, float]]:
    """Find sections that begin near the point, run fairly straight, and long have no junction.

    Three tenths of the length will do: two decks are counted twice, and the data may stop midway.
    """
    marks = [run.low, *(stop.metres for stop in run.stops), run.high]
    found = []
    for low, high in itertools.pairwise(marks):
        low, high = max(low, -length_m), min(high, length_m)
        if high - low > 0.3 * length_m and max(low, -high) < 0.35 * length_m:
            across = 2 * shapely.minimum_bounding_radius(network.shape(run.sections(low, high)))
            if across > 0.85 * (high - low) and _is_over_water(network, run, low, high):
                found.append((low, high))
    return found


def _is_over_water(network: Network, run: Run, low: float, high: float) -> bool:
    """Whether a section of road seems to cross open water.

    Open water has no other road beside it, and a freeway on land has.
    """
    along = np.linspace(low, high, 12)[1:-1].tolist()
    spots = [network.shape(run.sections(at - 1, at + 1)).centroid for at in along]
    flanked = [any(m > _BESIDE_M[0] for m, _ in network.near(s, _BESIDE_M[1])) for s in spots]
    return sum(flanked) < len(spots) / 2


def _points_at(network: Network, road: int, along: float, spot: shapely.Point) -> bool:
    """Whether a road that could be a long bridge ends here, on its way to the spot."""
    way, side = network.roads[road].way, int(along > 0)
    foot = network.lines[road].interpolate(along)
    onward = complex(spot.x - foot.x, spot.y - foot.y)
    return (
        min(along, network.lengths[road] - along) < 1
        and (way.is_bridge or not network.tags_bridges)
        and angle(-network.leaving((road, side)), onward) < math.radians(30)
    )


def _name_cost(network: Network, structure: Structure, road: int) -> float:
    way = network.roads[road].way
    own = words_of(way)
    cost = float(way.grade == "ramp" and structure.facts.get("width", 0) > _WIDER_THAN_A_RAMP_M)
    cost += bool(way.grade == "freeway" and structure.facts.get("width", math.inf) < _ONE_LANE_M)
    cost += way.grade == "service"
    if own & structure.carried_words:
        return cost + _SAME_NAME * math.pow(len(own & structure.carried_words), 0.3)
    if own & structure.crossed_words:
        return cost + _CROSSED_NAME
    if own and structure.carried_words:
        return cost + _OTHER_NAME
    return cost


def spans_near(
    network: Network, structure: Structure, within_m: float, only: int | None = None
) -> list[Span]:
    """Return where the bridge might be, the likeliest first; or where it is on `only` one road."""
    spot, stated_m = network.spot(structure.point), structure.facts.get("length")
    length_m = stated_m or _USUAL_LENGTH_M
    radius_m, density = max(within_m, min(0.1 * length_m, 300)), min(1.0, 600 / length_m)
    near = network.near(spot, radius_m)
    # The data may stop in mid-channel, while the bridge's point is on the far shore.
    is_beyond = not near and length_m >= LONG_M
    near = network.near(spot, radius_m := length_m / 2) if is_beyond else near
    near = near if only is None else [(0.0, only)]
    seen: set[int] = set()
    found: list[Span] = []
    for distance_m, road in near:
        way = network.roads[road].way
        if road in seen or (only is None and way.level < 0 and not way.is_bridge):
            continue
        if len(found) >= _MOST_CANDIDATES and not way.is_bridge:
            continue
        along = network.lines[road].project(spot)
        if is_beyond and only is None and not _points_at(network, road, along, spot):
            continue
        run = network.run(
            road,
            along,
            1.5 * length_m + 30 if stated_m or not way.is_bridge else LONG_M,
            partial(_is_tagged, network, way.is_bridge),
        )
        cost = 2.4 * distance_m / radius_m + _name_cost(network, structure, road)
        if way.is_bridge:
            fits = [(*_tagged(run, stated_m), True)]
        else:
            if network.tags_bridges:
                cost += _UNTAGGED
            fits = [
                (*_between_junctions(run, length_m, structure.may_cross_a_road, density), False)
            ]
            if _EITHER_END_M <= length_m < 2 * LONG_M:  # its point may be at either end
                fits = [(max(run.low, -length_m), min(run.high, length_m), fits[0][2], False)]
            elif length_m >= 2 * LONG_M:  # the inventory adds up a viaduct's decks
                low, high, misfit = _between_junctions(run, length_m / 2, True, density)
                fits.append((low, high, misfit + _HALVED, False))
            fits *= not is_beyond
            if length_m >= LONG_M:
                fits += [
                    (low, high, _OPEN_WATER + max(low, -high, 0) / length_m, True)
                    for low, high in _open_sections(network, run, length_m)
                ]
        seen |= {road, *(section.road for section in run.sections(-radius_m, radius_m))}
        for low, high, misfit, is_distinct in fits:
            is_by = any(low - 10 < s.metres < high + 10 and s.kind == "turning" for s in run.stops)
            if sections := run.sections(low, high):
                found.append(
                    Span(
                        sections, distance_m, cost + misfit, is_distinct, is_by and not is_distinct
                    )
                )
    return sorted(found, key=lambda span: span.cost)
