"""Positions that are too far from a region to be about it, and what was probably meant."""

from collections.abc import Sequence
from typing import NamedTuple

from quakeway.scenario.geography import LonLat, distances_km

FARTHEST_SPOT_KM = 300.0
"""For a reading or a team."""
FARTHEST_EPICENTRE_KM = 1500.0
"""The longest ruptures run over 1,000 km from their epicentres."""


class Doubt(NamedTuple):
    """Why a position is not believed. `meant` is given where one slip would explain it."""

    cause: str
    meant: LonLat | None


def doubt_about(point: LonLat, anchors: Sequence[LonLat], farthest_km: float) -> Doubt | None:
    """Doubt a point that is far from every anchor, or that one slip would bring far nearer.

    >>> doubt_about((118.5, 34.3), [(-118.4, 34.2)], 300).meant
    (-118.5, 34.3)
    """

    def away_km(position: LonLat) -> float:
        return float(distances_km(position, anchors).min())

    lon, lat = point
    given_km = away_km(point)
    if given_km <= farthest_km / 5:
        return None
    slips = {
        (-lon, lat): f"should the longitude be {-lon:g}, with the other sign (minus is west)?",
        (lon, -lat): f"should the latitude be {-lat:g}, with the other sign (minus is south)?",
        (-lon, -lat): "have both numbers the wrong sign (minus is south and west)?",
    }
    if abs(lon) <= 90:
        slips[lat, lon] = "are lon and lat swapped?"
    meant = min(slips, key=away_km)
    cause = f"latitude {lat:g}, longitude {lon:g} is far from the roads ({given_km:,.0f} km)"
    if away_km(meant) < farthest_km and given_km > 3 * away_km(meant) + farthest_km / 5:
        return Doubt(f"{cause}; {slips[meant]}", meant)
    if given_km > farthest_km:
        return Doubt(f"{cause}; the limit is {farthest_km:,.0f} km", None)
    return None
