"""From roads as drawn to nodes and links."""

import itertools
import re
from collections import Counter
from dataclasses import dataclass, replace

import networkx as nx
import numpy as np
import shapely

from quakeway.building.notes import Note
from quakeway.formats.roads import Road, RoadSource
from quakeway.network.travel import USUAL_SPEED_KMH
from quakeway.scenario.geography import LonLat, path_km
from quakeway.scenario.region import Link, Node

_SIMPLIFIED_DEGREES = 2e-5


@dataclass
class Network:
    """`roads` holds the piece of road that each link stands for."""

    nodes: dict[str, Node]
    links: list[Link]
    roads: list[Road]
    core: list[str]
    """The largest set of nodes that can all reach each other."""
    notes: list[Note]


def _usual_speed_kmh(kind: str) -> float:
    speeds = {"ramp|link": 60.0, "freeway|motorway|interstate": 100.0, "trunk|highway": 80.0}
    return next(
        (v for words, v in speeds.items() if re.search(words, kind.lower())), USUAL_SPEED_KMH
    )


def _cut_at_junctions(roads: list[Road]) -> tuple[list[Road], float]:
    """Lines meet where they share a vertex, to 0.1 m. Also returns the km drawn twice."""
    paths = [[(x, y) for x, y in road.path.round(6).tolist()] for road in roads]
    paths = [[point for point, _ in itertools.groupby(path)] for path in paths]
    owner: dict[tuple[LonLat, LonLat], int] = {}
    arcs = set()
    for index in sorted(range(len(roads)), key=lambda i: not roads[i].name):  # a name wins a tie
        for a, b in itertools.pairwise(paths[index]):
            owner.setdefault((min(a, b), max(a, b)), index)
            arcs.update([(a, b)] if roads[index].one_way else [(a, b), (b, a)])
    degree = Counter(point for segment in owner for point in segment)

    names: dict[LonLat, str] = {}
    pieces, doubled_km = [], 0.0
    for index, (road, path) in enumerate(zip(roads, paths, strict=True)):
        kinds, run = [], 0
        for a, b in itertools.pairwise(path):
            run += degree[a] != 2
            is_own = owner.get(key := (min(a, b), max(a, b))) == index
            owner[key] = -1 if is_own else owner[key]
            kinds.append((run, is_own, (b, a) not in arcs))
        start, whole_km = 0, path_km(road.path) if road.minutes else 0.0
        for (_, is_own, one_way), same in itertools.groupby(kinds):
            part = path[start : (start := start + len(list(same))) + 1]
            if not is_own:
                doubled_km += 0 if road.one_way and not one_way else path_km(np.array(part))
                continue
            tail, head = (names.setdefault(p, f"n{len(names) + 1}") for p in (part[0], part[-1]))
            minutes = road.minutes and road.minutes * path_km(np.array(part)) / whole_km
            pieces.append(
                replace(
                    road, path=np.array(part), one_way=one_way, minutes=minutes, ends=(tail, head)
                )
            )
    return pieces, doubled_km


def _paired(roads: list[Road]) -> list[Road]:
    """Two one-way roads that mirror each other become one two-way road, and repeats are dropped."""
    kept: dict[tuple[object, ...], Road] = {}
    for road in roads:
        assert road.ends is not None
        forward, backward = (
            (road.ends[::way], road.path[::way].round(6).tobytes(), road.minutes) for way in (1, -1)
        )
        if backward in kept:
            kept[backward] = replace(kept[backward], one_way=False)
        elif forward not in kept or not road.one_way:
            kept[forward] = road
    return list(kept.values())


def joined(source: RoadSource) -> Network:
    notes = [Note("roads", text) for text in source.notes]
    if source.roads[0].ends:
        roads = _paired(source.roads)
    else:
        roads, doubled_km = _cut_at_junctions(source.roads)
        notes += [
            Note("roads", f"{doubled_km:,.1f} km of road were drawn twice, and are kept once.")
        ] * (doubled_km > 0)
    nodes: dict[str, Node] = {}
    links, graph = [], nx.DiGraph()
    lines = shapely.simplify([shapely.LineString(road.path) for road in roads], _SIMPLIFIED_DEGREES)
    for number, (road, line) in enumerate(zip(roads, lines, strict=True), start=1):
        assert road.ends is not None
        path = tuple((x, y) for x, y in shapely.get_coordinates(line).tolist())
        for name, point in zip(road.ends, (path[0], path[-1]), strict=True):
            nodes.setdefault(name, Node(name, point))
        minutes = (
            60 * path_km(road.path) / (road.speed_kmh or _usual_speed_kmh(road.kind))
            if road.minutes is None
            else road.minutes
        )
        links.append(Link(f"l{number}", *road.ends, not road.one_way, minutes, road.name, path))
        graph.add_edges_from([road.ends] if road.one_way else [road.ends, road.ends[::-1]])

    if unknown := sum(road.minutes is None and road.speed_kmh is None for road in roads):
        speeds = "100 km/h on freeways, 80 on highways, 60 on ramps and 50 elsewhere"
        notes.append(Note("roads", f"{unknown:,} links give no speed, so {speeds} was assumed."))
    if not any(road.one_way for road in source.roads):
        notes.append(Note("roads", "No road is marked one-way, so all were taken as two-way."))
    core = max(nx.strongly_connected_components(graph), key=len)
    for piece in sorted(nx.weakly_connected_components(graph), key=len):
        if core.isdisjoint(piece):
            lon, lat = nodes[min(piece)].point
            notes.append(
                Note(
                    "road piece",
                    "is not connected to the main network",
                    min(piece),
                    f"{len(piece)} nodes near {lat:.5f}, {lon:.5f}",
                )
            )
    return Network(nodes, links, roads, sorted(core), notes)
