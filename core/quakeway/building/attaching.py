"""Which links a bridge's failure closes: those that it carries, and those that pass beneath it."""

import re
from collections import defaultdict

import numpy as np
import shapely

from quakeway.building.joining import Network
from quakeway.building.structures import Structure
from quakeway.scenario.geography import FlatMap

_SIDE_BY_SIDE_KM = 0.035
_FARTHEST_NAMED_KM = 2.0
_PARALLEL, _CROSSING = 0.94, 0.8  # cosines
_FILLER = re.compile(
    "st|street|ave?|avenue|rd|road|blvd|boulevard|dr|drive|hwy|highway|fr?wy|freeway|way|ln|lane|"
    "route|rte|sr|state|interstate|i|us|[nsew]b?|north|south|east|west|the|of|and|old|ramp|on|off|"
    "brg|bridge"
)
_NOT_A_ROAD = re.compile(
    r"\b(creek|cr|crk|river|wash|channel|canal|slough|drain|bay|lake|rr|railroad|railway)\b"
)


def _words(name: str) -> set[str]:
    return {word for word in re.findall(r"[a-z]+|\d+", name.lower()) if not _FILLER.fullmatch(word)}


class Attacher:
    def __init__(self, network: Network, within_km: float) -> None:
        self._links, self._within_km = network.links, within_km
        self._flat = FlatMap(network.nodes[network.core[0]].point)
        shapes = [
            shapely.LineString(link.path) if road.is_real else None
            for link, road in zip(network.links, network.roads, strict=True)
        ]
        self._shapes = shapely.transform(np.array(shapes), self._flat.to_km)
        self._tree = shapely.STRtree(self._shapes)
        self._by_source = defaultdict(list)
        for index, road in enumerate(network.roads):
            self._by_source[road.id].append(index)

    def _heading(self, link: int, point: shapely.Point) -> complex:
        line = self._shapes[link]
        along = line.project(point)
        a, b = line.interpolate(max(along - 0.02, 0)), line.interpolate(along + 0.02)
        step = complex(b.x - a.x, b.y - a.y)
        return step / abs(step) if step else 1

    def links(self, structure: Structure) -> tuple[str, ...]:
        point, known = shapely.Point(self._flat.to_km(structure.point)[0]), structure.facts
        named = [
            i
            for name in re.split(r"[,|;\s]+", known.get("road_ids", ""))
            for i in self._by_source.get(name, [])
        ]
        named = [i for i in named if shapely.distance(self._shapes[i], point) < _FARTHEST_NAMED_KM]
        return tuple(
            self._links[index].id for index in sorted(set(named or self._nearby(structure, point)))
        )

    def _nearby(self, structure: Structure, point: shapely.Point) -> list[int]:
        near = self._tree.query(point, "dwithin", self._within_km)
        km = dict(
            zip(near.tolist(), shapely.distance(self._shapes[near], point).tolist(), strict=True)
        )
        if not km:
            return []
        carried_name, crossed_name = (
            structure.facts.get(key, "").lower() for key in ("carried", "crossed")
        )
        under = structure.facts.get("under", "").lower()
        says_road = under in ("1", "4", "6", "8") or under.startswith("highway")

        def called(name: str) -> list[int]:
            return [link for link in km if _words(name) & _words(self._links[link].name)]

        carried = called(carried_name)
        beneath = (
            called(crossed_name)
            if says_road or not (under or _NOT_A_ROAD.search(crossed_name))
            else []
        )
        beneath = [link for link in beneath if link not in carried]
        others = carried or [link for link in km if link not in beneath]
        found = []
        if others:
            found = self._abreast(
                min(others, key=km.__getitem__),
                km,
                point,
                bool(re.search(r"\d[LR]$", structure.id)),
            )
        if says_road and found and not beneath:
            heading = self._heading(found[0], point)
            beneath = [
                link
                for link in km
                if abs((self._heading(link, point) / heading).real) < _CROSSING
                and self._shapes[link].crosses(self._shapes[found[0]])
            ]
        if beneath:
            found += self._abreast(min(beneath, key=km.__getitem__), km, point, one_side=False)
        return found

    def _abreast(
        self, first: int, km: dict[int, float], point: shapely.Point, one_side: bool
    ) -> list[int]:
        """A link, and the other carriageway of its road unless that has a bridge of its own."""
        link, heading, found = self._links[first], self._heading(first, point), [first]
        for index in sorted(km, key=km.__getitem__):
            other = self._links[index]
            is_close = km[index] - km[first] < _SIDE_BY_SIDE_KM
            is_twin = is_close and (other.start, other.end) == (link.end, link.start)
            is_beside = (
                is_close
                and other.name == link.name != ""
                and {other.start, other.end}.isdisjoint({link.start, link.end})
                and abs((self._heading(index, point) / heading).real) > _PARALLEL
            )
            if index != first and not one_side and (is_twin or is_beside):
                return [*found, index]
        return found
