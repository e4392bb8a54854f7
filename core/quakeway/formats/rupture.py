"""A USGS ShakeMap rupture.json."""

import math
from typing import Any

from quakeway.formats.files import InputFile
from quakeway.scenario.earthquake import Earthquake, Magnitudes, Mechanism, Rupture

_MECHANISMS: dict[str, Mechanism] = {"SS": "strike-slip", "RS": "reverse", "NM": "normal"}


def read_rupture(file: InputFile) -> Earthquake:
    """The earthquake as the file has it. A mechanism of ALL is unspecified, whatever the rake."""
    document = file.json()
    try:
        about = document["metadata"]
        lon, lat, depth_km = _corner([about["lon"], about["lat"], about.get("depth", 10)])
        magnitude = float(about["mag"])
        panels = [panel for each in document["features"] for panel in _panels(each["geometry"])]
        mechanism = _MECHANISMS.get(str(about.get("mech")).upper())
    except KeyError as missing:
        file.refuse(f"is not a ShakeMap rupture: it lacks {missing}")
    except (AttributeError, TypeError, ValueError) as error:
        file.refuse(f"is not a ShakeMap rupture: {error}")
    if not 0 < magnitude <= 10:
        file.refuse(f"the magnitude must be between 0 and 10, not {magnitude:g}")
    rupture = Rupture((lon, lat), tuple(panels))
    return Earthquake(Magnitudes(magnitude, magnitude), rupture, depth_km, mechanism)


def _corner(values: Any) -> tuple[float, float, float]:
    lon, lat, depth_km = map(float, values)
    if not (abs(lon) <= 360 and abs(lat) <= 90 and math.isfinite(depth_km)):
        raise ValueError(f"{lon:g}, {lat:g}, {depth_km:g} is not a longitude, latitude and depth")
    return lon, lat, depth_km


def _panels(geometry: Any) -> list[tuple[tuple[float, float, float], ...]]:
    """A ring is a segment, never a hole: its top edge, its bottom edge reversed, and its start."""
    if geometry["type"] == "Point":
        return []
    if geometry["type"] != "MultiPolygon":
        raise ValueError(f"its geometry is a {geometry['type']}, not a Point or a MultiPolygon")
    panels: list[tuple[tuple[float, float, float], ...]] = []
    for ring in (ring for polygon in geometry["coordinates"] for ring in polygon):
        corners = [_corner(corner) for corner in ring[:-1]]
        if len(corners) < 4 or len(corners) % 2:
            raise ValueError("a segment needs as many bottom corners as top ones, and two of each")
        top, bottom = corners[: len(corners) // 2], corners[: len(corners) // 2 - 1 : -1]
        panels += [(top[i], top[i + 1], bottom[i + 1], bottom[i]) for i in range(len(top) - 1)]
    return panels
