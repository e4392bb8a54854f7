"""A region's time zone and its unit of distance."""

from functools import cache
from importlib.resources import files
from typing import NamedTuple

from quakeway.scenario.geography import LonLat

_COUNTRIES_WITH_MILES = ("US", "PR", "GU", "VI", "AS", "MP", "GB")


class Locality(NamedTuple):
    time_zone: str
    uses_miles: bool


@cache
def zone_countries() -> dict[str, str]:
    """The two-letter code of each time zone's country, from the IANA database."""
    table = files("tzdata.zoneinfo").joinpath("zone.tab").read_text(encoding="utf-8")
    rows = (line.split("\t") for line in table.splitlines() if not line.startswith("#"))
    return {zone: country for country, _position, zone, *_ in rows}


def locality_at(point: LonLat) -> Locality:
    """The time zone that a position lies in, and whether that zone's country signs roads in miles.

    >>> locality_at((-157.9, 21.4))
    Locality(time_zone='Pacific/Honolulu', uses_miles=True)
    """
    from tzfpy import get_tz

    zone = get_tz(*point)
    return Locality(zone, zone_countries().get(zone) in _COUNTRIES_WITH_MILES)
