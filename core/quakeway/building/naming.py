"""Names that people say. A bridge is its road, what it crosses and its town."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from quakeway.building.roads.links import road_name
from quakeway.building.roads.network import Network
from quakeway.building.structures.closures import Attachment
from quakeway.formats.regions.place_files import Site
from quakeway.formats.regions.roads import Feature
from quakeway.scenario.backdrop import Town
from quakeway.scenario.geography import FlatMap, LonLat, distances_km
from quakeway.scenario.region import Node
from quakeway.scenario.wording import in_title_case

_DISTRICT_KM, _CENTRAL_KM, _FARTHEST_KM = 1.2, 2.5, 30.0
_WITHIN_THE_TOWN = 2.3  # times its radius
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


class Namer:
    """Names a point by the town that it is in or near.

    A town's reach grows with its people. One within a far larger town is a district.
    """

    def __init__(self, towns: Sequence[Town], census: Sequence[Site] = ()) -> None:
        """Index the towns. The `census` says which county each is in."""
        self.towns = towns
        self._points = np.array([town.point for town in towns]).reshape(-1, 2)
        people = np.array([town.people for town in towns])
        self._radius_km = np.maximum(people / 5000, 0.01) ** 0.3
        self._is_district = people == 0
        for large in np.flatnonzero(people > 50_000):
            is_within = distances_km(self._points[large], self._points)[0] < self._radius_km[large]
            self._is_district |= is_within & (5 * people < people[large])
        # A gazetteer that has only a few of a city's districts must not section them.
        self._district_km = np.where(people > 0, _DISTRICT_KM / 2, _DISTRICT_KM)
        self._counties = np.array([""] * len(towns))
        if census and towns:
            nearest = distances_km(self._points, [site.node.point for site in census]).argmin(
                axis=1
            )
            self._counties = np.array([census[index].county for index in nearest])

    def town(self, point: LonLat, county: str = "") -> str:
        """Say where a point is, if that is known.

        Such as "Noe Valley", "San Francisco (NE)" or "6 km NW of Inverness".
        """
        km = distances_km(point, self._points)[0]
        districts = np.flatnonzero(self._is_district & (km < self._district_km))
        if len(districts):
            return self.towns[int(districts[km[districts].argmin()])].name
        fits = ~self._is_district & (km < _FARTHEST_KM)
        fits &= (self._counties == county) | (not (fits & (self._counties == county)).any())
        if not fits.any():
            return ""
        best = int(np.where(fits, km / self._radius_km, np.inf).argmin())
        name = self.towns[best].name
        if km[best] < _CENTRAL_KM:
            return name
        east, north = FlatMap(self.towns[best].point).to_km(point)[0]
        side = _COMPASS[round(math.atan2(east, north) / (math.pi / 4)) % 8]
        is_within = km[best] < _WITHIN_THE_TOWN * self._radius_km[best]
        return f"{name} ({side})" if is_within else f"{km[best]:.0f} km {side} of {name}"

    def people_of(self, place: Node) -> float:
        """Return the gazetteer's population for a town of this name near this point, or 0."""
        km = distances_km(place.point, self._points)[0]
        same = (t for t, d in zip(self.towns, km, strict=True) if d < 5 and t.is_counted)
        return next((t.people for t in same if t.name.casefold() == place.name.casefold()), 0.0)


class BridgeNamer:
    def __init__(self, network: Network, namer: Namer, features: Sequence[Feature]) -> None:
        self._network, self._namer, self._features = network, namer, features
        self._tree = shapely.STRtree(
            [shapely.LineString(network.to_metres(f.path)) for f in features]
        )

    def _crossed(self, each: Attachment) -> str:
        roads = [road_name(self._network.roads[section.road].way) for section in each.under]
        met = (
            self._tree.query(self._network.shape(each.carried), "intersects")
            if each.carried
            else []
        )
        features = [self._features[index] for index in sorted(met)]
        names = [feature.name for feature in features if feature.is_water] + roads
        names = list(dict.fromkeys(filter(None, names)))
        kinds = ["water" if feature.is_water else "the railway" for feature in features]
        return " and ".join(names[:2] or kinds[:1])

    def name(self, each: Attachment) -> str:
        """Name a bridge. A name that the inventory or the user gives is kept as it is."""
        structure, facts = each.structure, each.structure.facts
        if facts.get("name"):
            return " ".join(facts["name"].split())
        ways = [self._network.roads[section.road].way for section in each.carried]
        own = next((way.bridge_name for way in ways if way.bridge_name), "")
        road = in_title_case(facts.get("carried", "")) or next(
            filter(None, map(road_name, ways)), ""
        )
        crossed = in_title_case(facts.get("crossed", "")) or self._crossed(each)
        if not road:
            metres = facts.get("length")
            road = "Ramp" if ways and ways[0].grade == "ramp" else "Bridge"
            if metres and not crossed:
                road += f" of {metres / 1000:.1f} km" if metres >= 1000 else f" of {metres:.0f} m"
        elif not crossed and "bridge" not in road.lower():
            road += " bridge"
        parts = [
            own or " over ".join(filter(None, (road, crossed))),
            self._namer.town(structure.point),
        ]
        name = " ".join(", ".join(filter(None, parts)).split())
        return name if structure.is_listed else f"{name} [not in an inventory]"
