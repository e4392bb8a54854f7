"""The other lines of a bridge's crossing: those beside its span, and those beneath it."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely

from quakeway.building.roads.junctions import Parting
from quakeway.building.roads.network import Network, Section, angle, angle_between_lines
from quakeway.building.roads.road_names import words_of

_DRAWN_TWICE_M, _A_CARRIAGEWAY_M, _MEDIAN_M = 8.0, 20.0, 35.0
_PARALLEL = math.radians(22)
_UNDER_M, _APART_M = 8.0, 5.0


def _nearest_heading(
    network: Network, span: Sequence[Section], spot: shapely.Point
) -> tuple[int, complex]:
    road = min((section.road for section in span), key=lambda r: network.lines[r].distance(spot))
    return road, network.heading(road, network.lines[road].project(spot))


def _parts_within(network: Network, road: int, area: Any) -> Iterator[Section]:
    line = network.lines[road]
    for part in shapely.get_parts(line.intersection(area)):
        if part.length > 0.5:
            middle = line.project(part.interpolate(0.5, normalized=True))
            yield network.around(road, middle, part.length / 2)


def beside(network: Network, span: Sequence[Section], width_m: float) -> list[Section]:
    """Return the span, with the road's other carriageway and any copy of the same road.

    `width_m` is how far off another line may be where nothing says whether it is the same road.
    """
    shape = shapely.line_merge(network.shape(span))
    area = shape.buffer(max(width_m, _MEDIAN_M), cap_style="flat")
    own, found = {section.road for section in span}, list(span)
    for _, road in network.near(area, 0):
        for part in () if road in own else _parts_within(network, road, area):
            along = (part.start + part.end) / 2
            spot = network.lines[road].interpolate(along)
            first, heading = _nearest_heading(network, span, spot)
            one, other = network.roads[first].way, network.roads[road].way
            other_heading = network.heading(road, along)
            if angle_between_lines(heading, other_heading) > _PARALLEL:
                continue
            is_opposite = one.direction and other.direction and angle(heading, other_heading) > 2
            if one.is_bridge != other.is_bridge or one.level * other.level < 0:
                reach_m = 1.5
            elif words_of(one) & words_of(other) or (is_opposite and one.grade == other.grade):
                reach_m = max(width_m, _MEDIAN_M)
            elif one.is_bridge and "ramp" in (one.grade, other.grade):  # on a wide enough deck
                reach_m = max(width_m - _A_CARRIAGEWAY_M, _DRAWN_TWICE_M)
            elif (words_of(one) and words_of(other)) or one.grade != other.grade:
                reach_m = _DRAWN_TWICE_M
            else:
                reach_m = width_m
            if shape.distance(spot) <= reach_m:
                found.append(part)
    return found


def beneath(
    network: Network, carried: Sequence[Section], finds_overpasses: bool
) -> tuple[list[Section], list[Parting]]:
    """Find the roads that pass under, and the nodes that they wrongly share with the road above."""
    own, found = {section.road for section in carried}, []
    partings: list[Parting] = []
    nodes = {node for road in own for node in network.nodes[road]}
    for road, start, end in carried:
        for side, gap_m in enumerate((start, network.lengths[road] - end)):
            is_spanned = finds_overpasses and gap_m < _UNDER_M
            if is_spanned and (ways := network.crossing(network.nodes[road][side])):
                partings.append(ways)
                found += [
                    network.around(under, at * network.lengths[under], _UNDER_M)
                    for way in ways
                    for under, at in way
                    if (road, side) not in way and under not in own
                ]
    shape = network.shape(carried)
    top = max(network.roads[road].way.level for road in own)
    for _, road in network.near(shape, 0):
        way, line = network.roads[road].way, network.lines[road]
        is_above = way.is_bridge and way.level >= top
        if road in own or is_above or (way.level < 0 and line.length > 200):  # a deep tunnel
            continue
        for point in shapely.points(shapely.get_coordinates(line.intersection(shape))):
            along = line.project(point)
            gaps = zip(network.nodes[road], (along, line.length - along), strict=True)
            if not any(node in nodes and gap_m < 1 for node, gap_m in gaps):
                found.append(network.around(road, along, _UNDER_M))
    return found, partings


def share_out(
    network: Network,
    span: Sequence[Section],
    lines: Sequence[Section],
    twins: Sequence[shapely.Point],
) -> list[list[Section]] | None:
    """Return a carriageway for each of two twins; None if the map or their points leave a doubt."""

    def offset_m(spot: shapely.Point) -> float:
        road, heading = _nearest_heading(network, span, spot)
        foot = network.lines[road].interpolate(network.lines[road].project(spot))
        if angle(heading, forward) > math.pi / 2:
            heading = -heading
        return (complex(spot.x - foot.x, spot.y - foot.y) / heading).imag * abs(heading)

    forward = network.heading(span[0].road, span[0].start)
    offsets = [offset_m(network.lines[r].interpolate((a + b) / 2)) for r, a, b in lines]
    ordered, points = np.sort(offsets), [offset_m(spot) for spot in twins]
    gaps = np.diff(ordered)
    if (gaps >= _APART_M).sum() != 1 or abs(points[0] - points[1]) < _APART_M:
        return None
    median = ordered[gaps.argmax()] + gaps.max() / 2
    sides = [
        [line for line, offset in zip(lines, offsets, strict=True) if (offset > median) == is_left]
        for is_left in (points[0] > points[1], points[0] < points[1])
    ]
    lengths = [sum(end - start for _, start, end in side) for side in sides]
    return sides if min(lengths) > 0.4 * max(lengths) else None
