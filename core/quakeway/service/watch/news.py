"""What is new at USGS for a scenario."""

from dataclasses import dataclass

import numpy as np

from quakeway.errors import InputError
from quakeway.formats.earthquakes.event_files import Event
from quakeway.formats.earthquakes.fetching import Deleted
from quakeway.formats.earthquakes.usgs import SAME_MAGNITUDE, Listing, Usgs
from quakeway.scenario.geography import FlatMap, distances_km
from quakeway.scenario.region import Scenario

FARTHEST_REACH_KM = 1000.0

_BEYOND_THE_ROADS_KM, _LEAST_REACH_KM = 150.0, 60.0


def recent_near(
    usgs: Usgs,
    scenario: Scenario,
    days: float,
    least_magnitude: float,
    beyond_km: float = _BEYOND_THE_ROADS_KM,
) -> list[Listing]:
    flat = FlatMap(scenario.nodes[0].point)
    points_km = flat.to_km([node.point for node in scenario.nodes])
    centre_km = (points_km.min(axis=0) + points_km.max(axis=0)) / 2
    radius_km = float(np.linalg.norm(points_km - centre_km, axis=1).max()) + beyond_km
    lon, lat = flat.to_degrees(centre_km)[0].tolist()
    return usgs.recent((lon, lat), radius_km, days, least_magnitude)


def reach_km(magnitude: float) -> float:
    """Return how far from the roads an epicentre may be and still matter, erring on the far side.

    >>> [round(reach_km(m)) for m in (5, 6, 7, 8)]
    [60, 126, 398, 1000]
    """
    return float(np.clip(10 ** (0.5 * magnitude - 0.9), _LEAST_REACH_KM, FARTHEST_REACH_KM))


def matters(listing: Listing, scenario: Scenario) -> bool:
    if listing.point is None:
        return True
    away_km = distances_km(listing.point, [node.point for node in scenario.nodes]).min()
    return bool(away_km <= reach_km(listing.magnitude))


@dataclass(frozen=True)
class News:
    """What one look at USGS found for a scenario.

    `revised` should replace the scenario's earthquake. `others` are for a person to judge, since
    an aftershock must not take the place of the earthquake that did the damage.
    """

    revised: Event | None
    others: list[Listing]
    remarks: list[str]
    failure: InputError | None


def news(usgs: Usgs, scenario: Scenario, least_magnitude: float) -> News:
    """Ask USGS for a revision of the scenario's earthquake, and for others near its roads.

    A scenario whose earthquake is not a real one takes up the largest of the last day.

    The list and the followed event are asked for apart, so that neither's failure hides the other.
    """
    listed, remarks, failure, revised = list[Listing](), [], None, None
    try:
        listed = recent_near(usgs, scenario, 1, least_magnitude)
    except InputError as error:
        failure = error
    is_real = scenario.earthquake.status == "actual" or scenario.stations_in(0)
    largest = max(listed, key=lambda each: each.magnitude).id if listed and not is_real else ""
    name, revision = (largest, -1) if largest else scenario.usgs or ("", -1)
    ids = {name}
    try:
        if name:
            ids.update((detail := usgs.detail(name)).listing.ids)
            resized_by = abs(detail.listing.magnitude - scenario.earthquake.magnitude)
            if detail.revision != revision or resized_by > SAME_MAGNITUDE:
                revised = usgs.event_of(detail, stations=bool(scenario.stations_in(0)))
    except Deleted:
        remarks.append(f"USGS has withdrawn {name}. The scenario keeps it until you load another.")
    except InputError as error:
        failure = error
    return News(revised, [each for each in listed if ids.isdisjoint(each.ids)], remarks, failure)
