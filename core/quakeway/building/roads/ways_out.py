"""Roads that seem to go on beyond the edge of the data, and those marked as ways out."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from quakeway.building.roads.links import Links, road_name
from quakeway.building.roads.network import Network, angle
from quakeway.compute import Floats
from quakeway.scenario.backdrop import Town
from quakeway.scenario.geography import LonLat
from quakeway.scenario.region import Node

SAME_ROAD_M = 150.0

_OPEN_AHEAD_M, _TOWN_AHEAD_M, _THROUGH_ROAD_M = 3000.0, 30_000.0, 1500.0
_AHEAD = math.cos(math.radians(50))


class Exit(NamedTuple):
    node: str
    point: LonLat
    road: str


def _loose_ends(network: Network) -> list[tuple[str, int, int]]:
    """Find the nodes from which no road goes on. Two carriageways may end at one."""
    return [
        (node, *ends[0])
        for node, ends in network.meeting.items()
        if all(angle(network.leaving(ends[0]), network.leaving(end)) < 0.4 for end in ends)
    ]


def _any_ahead(steps_m: Floats, heading: complex) -> bool:
    steps = (steps_m @ [1, 1j]) / heading * abs(heading)
    is_within = (abs(steps) > SAME_ROAD_M) & (abs(steps) < _TOWN_AHEAD_M)
    return bool((is_within & (steps.real > _AHEAD * abs(steps))).any())


def exits(network: Network, on_bridges: Collection[int], towns: Sequence[Town]) -> list[Exit]:
    """Find the through roads that end with no road ahead of them, yet seem to go on.

    The reason is that the road is a freeway or a bridge, or points at a town with no roads here.
    """
    roads = KDTree(network.points)
    spots = network.to_metres([town.point for town in towns])
    beyond = spots[roads.query(spots)[0] > 1500] if len(towns) else spots
    low, high = network.points.min(axis=0), network.points.max(axis=0)
    found = []
    for node, index, side in _loose_ends(network):
        road, along = network.roads[index], side * network.lengths[index]
        if road.way.grade and not road.way.is_main and index not in on_bridges:
            continue
        at = shapely.get_coordinates(network.lines[index])[-side]
        outward = -network.leaving((index, side))

        if roads.query(at + 400 * np.array([outward.real, outward.imag]) / abs(outward))[0] < 240:
            continue  # as most do: this is only the quick way to see it
        nearby = (network.points[roads.query_ball_point(at, m)] for m in (1000, _OPEN_AHEAD_M))
        if any(_any_ahead(points - at, outward) for points in nearby):
            continue
        is_sure = road.way.grade == "freeway" or index in on_bridges
        run = network.run(index, along, _THROUGH_ROAD_M)
        is_through = road.way.is_main or run.high - run.low >= _THROUGH_ROAD_M
        is_outermost = road.way.is_main and min(*(at - low), *(high - at)) < 50
        if is_sure or (is_through and (is_outermost or _any_ahead(beyond - at, outward))):
            lon, lat = road.path[-side].tolist()
            found.append(Exit(node, (lon, lat), road_name(road.way)))
    return found


def open_way_out(links: Links, point: LonLat, name: str) -> bool:
    """Make the loose ends at this point hubs. False if there are none."""
    network, spot = links.network, links.network.spot(point)
    near = {road for _, road in network.near(spot, SAME_ROAD_M)}
    opened = False
    for node, road, side in _loose_ends(network):
        lon, lat = network.roads[road].path[-side].tolist()
        is_open = road in near and not links.pieces[road][-side].is_shut
        if is_open and network.spot((lon, lat)).distance(spot) < SAME_ROAD_M:
            called = name or road_name(network.roads[road].way) or "the edge of the map"
            links.roles[node], opened = Node(node, (lon, lat), f"Way out by {called}", "hub"), True
    return opened
