"""ShakeMap's rupture.json, and the fault.txt that came before it."""

import math
from dataclasses import replace
from typing import Any

from quakeway.errors import InputError
from quakeway.formats.files import InputFile
from quakeway.scenario.earthquake import Earthquake, Magnitudes, Mechanism, Rupture

_MECHANISMS: dict[str, Mechanism] = {"SS": "strike-slip", "RS": "reverse", "NM": "normal"}


def earthquake_at(lon: Any, lat: Any, depth_km: Any, magnitude: Any, mechanism: Any) -> Earthquake:
    """From ShakeMap's values. A mechanism of ALL is unspecified, whatever the rake."""
    lon, lat, depth_km = _corner([lon, lat, depth_km])
    if not 0 < (magnitude := float(magnitude)) <= 10:
        raise ValueError(f"the magnitude must be between 0 and 10, not {magnitude:g}")
    style = _MECHANISMS.get(str(mechanism).upper())
    return Earthquake(Magnitudes(magnitude, magnitude), Rupture((lon, lat), ()), depth_km, style)


def read_rupture(file: InputFile) -> Earthquake:
    document = file.json()
    try:
        about = document["metadata"]
        earthquake = earthquake_at(
            about["lon"], about["lat"], about.get("depth", 10), about["mag"], about.get("mech")
        )
        panels = [panel for each in document["features"] for panel in _panels(each["geometry"])]
    except KeyError as missing:
        file.refuse(f"is not a ShakeMap rupture: it lacks {missing}")
    except (AttributeError, TypeError, ValueError) as error:
        file.refuse(f"is not a ShakeMap rupture: {error}")
    return replace(earthquake, location=Rupture(earthquake.epicentre, tuple(panels)))


def read_fault_text(file: InputFile, earthquake: Earthquake) -> Earthquake:
    """Version 3 puts latitude first and version 4 longitude, so the epicentre must tell which."""
    rings: list[list[list[float]]] = [[]]
    for number, line in enumerate(file.text().splitlines(), start=1):
        if line.strip().startswith(">"):
            rings.append([])
        elif cells := line.partition("#")[0].replace(",", " ").split():
            try:
                first, second, depth_km = map(float, cells)
            except ValueError:
                raise InputError(
                    f"{file.name}, line {number}: is not a ShakeMap file, or a fault's "
                    "position and depth"
                ) from None
            rings[-1].append([first, second, depth_km])
    if not (rings := [ring for ring in rings if ring]):
        file.refuse("holds no fault")
    (lon, lat), (first, second, _) = earthquake.epicentre, rings[0][0]
    away, away_if_swapped = (
        math.hypot((x - lon + 180) % 360 - 180, y - lat)
        for x, y in ((first, second), (second, first))
    )
    if not min(away, away_if_swapped) < 15:
        file.refuse("lies nowhere near the epicentre")
    if away_if_swapped < away:
        rings = [[[y, x, depth_km] for x, y, depth_km in ring] for ring in rings]
    try:
        panels = _panels({"type": "MultiPolygon", "coordinates": [rings]})
    except ValueError as error:
        file.refuse(f"is not a ShakeMap fault: {error}")
    return replace(earthquake, location=Rupture(earthquake.epicentre, tuple(panels)))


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
