"""Distances on the sphere, and a flat map for work with shapes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from quakeway.compute import Floats

if TYPE_CHECKING:
    from pyproj import Geod, Transformer

EARTH_RADIUS_KM = 6371.0088

LonLat: TypeAlias = tuple[float, float]


def unit_vectors(points: ArrayLike) -> Floats:
    """Rows of (lon, lat) as points on the unit sphere."""
    lon, lat = np.radians(np.asarray(points, dtype=float).reshape(-1, 2)).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def centre_of(points: ArrayLike) -> LonLat:
    """The mean position, which is right across the 180th meridian too."""
    x, y, z = unit_vectors(points).mean(axis=0)
    return float(np.degrees(np.arctan2(y, x))), float(np.degrees(np.arctan2(z, np.hypot(x, y))))


def unwrapped(points: ArrayLike) -> Floats:
    """Rows of (lon, lat), with longitudes running on past 180 where they would jump there.

    >>> unwrapped([(179, 0), (-179, 0)])[:, 0].tolist()
    [179.0, 181.0]
    """
    found = np.array(points, dtype=float).reshape(-1, 2)
    if np.ptp(found[:, 0]) > 180:
        found[:, 0] %= 360
    return found


def mercator(lat: ArrayLike) -> Floats:
    """Latitude as a web map stretches it, in degrees of longitude."""
    return np.asarray(np.degrees(np.arcsinh(np.tan(np.radians(np.clip(lat, -85, 85))))))


def distances_km(first: ArrayLike, second: ArrayLike) -> Floats:
    """Great-circle distance from each (lon, lat) in `first` to each in `second`.

    pyproj has no call for all pairs, and takes far longer when it is given them one by one.

    >>> round(float(distances_km([(0, 0)], [(0, 1)])[0, 0]), 3)
    111.195
    """
    from scipy.spatial.distance import cdist

    chord: Floats = cdist(unit_vectors(first), unit_vectors(second))
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1))


@cache
def _sphere() -> "Geod":
    from pyproj import Geod

    return Geod(a=EARTH_RADIUS_KM, f=0)


def km_between(first: LonLat, second: LonLat) -> float:
    """Great-circle distance between two points. It is NaN for a latitude beyond a pole."""
    return float(_sphere().inv(*first, *second)[2])


def path_km(points: ArrayLike) -> float:
    """The length of a line through rows of (lon, lat)."""
    lon, lat = np.asarray(points, dtype=float).reshape(-1, 2).T
    return _sphere().line_length(lon, lat)


def paths_km(paths: Sequence[Sequence[LonLat]]) -> Floats:
    """The length of each of many lines."""
    owner = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
    lon, lat = np.array([point for path in paths for point in path], dtype=float).reshape(-1, 2).T
    steps_km = _sphere().line_lengths(lon, lat)
    return np.bincount(owner[1:], np.where(np.diff(owner) == 0, steps_km, 0), len(paths)).astype(
        float
    )


@lru_cache(maxsize=256)
def _lambert(lon: float, lat: float) -> "Transformer":
    from pyproj import Transformer

    return Transformer.from_pipeline(f"+proj=laea +lon_0={lon} +lat_0={lat} +R={EARTH_RADIUS_KM}")


@dataclass(frozen=True)
class FlatMap:
    """Lambert's equal-area projection about a centre, in km east and north.

    Areas are exact, and lengths are within 0.1% up to 500 km from the centre.
    """

    centre: LonLat

    def to_km(self, points: ArrayLike) -> Floats:
        return self._transformed(points, "FORWARD")

    def to_degrees(self, points_km: ArrayLike) -> Floats:
        return self._transformed(points_km, "INVERSE")

    def _transformed(self, points: ArrayLike, direction: str) -> Floats:
        x, y = np.asarray(points, dtype=float).reshape(-1, 2).T
        return np.column_stack(_lambert(*self.centre).transform(x, y, direction=direction))
