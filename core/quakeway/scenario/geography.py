"""Distances on the sphere, and a flat map for work with shapes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from quakeway.compute import Floats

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

    >>> round(float(distances_km([(0, 0)], [(0, 1)])[0, 0]), 3)
    111.195
    """
    from scipy.spatial.distance import cdist

    chord: Floats = cdist(unit_vectors(first), unit_vectors(second))
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1))


def km_between(first: LonLat, second: LonLat) -> float:
    """As `distances_km` for one pair, without the cost of making arrays."""
    (lon, lat), (to_lon, to_lat) = (map(math.radians, point) for point in (first, second))
    across = math.cos(lat) * math.cos(to_lat) * math.sin((to_lon - lon) / 2) ** 2
    haversine = min(max(math.sin((to_lat - lat) / 2) ** 2 + across, 0), 1)
    return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(haversine))


def path_km(points: Floats) -> float:
    """The length of a line of short steps."""
    return float(
        np.linalg.norm(np.diff(unit_vectors(points), axis=0), axis=1).sum() * EARTH_RADIUS_KM
    )


def paths_km(paths: Sequence[Sequence[LonLat]]) -> Floats:
    """As `path_km`, for many lines at once."""
    owner = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
    steps = np.diff(unit_vectors([point for path in paths for point in path]), axis=0)
    lengths = np.linalg.norm(steps, axis=1) * (np.diff(owner) == 0)
    return np.bincount(owner[1:], lengths, len(paths)) * EARTH_RADIUS_KM


@dataclass(frozen=True)
class FlatMap:
    """Lambert's equal-area projection about a centre, in km east and north.

    Areas are exact, and lengths are within 0.1% up to 500 km from the centre.
    """

    centre: LonLat

    def _axes(self) -> Floats:
        up = unit_vectors(self.centre)[0]
        lon = np.radians(self.centre[0])
        east = np.array([-np.sin(lon), np.cos(lon), 0.0])
        return np.array([east, np.cross(up, east), up])

    def to_km(self, points: ArrayLike) -> Floats:
        local = unit_vectors(points) @ self._axes().T
        scale = EARTH_RADIUS_KM * np.sqrt(2 / np.maximum(1 + local[:, 2:], 1e-12))
        return np.asarray(local[:, :2] * scale)

    def to_degrees(self, points_km: ArrayLike) -> Floats:
        flat = np.asarray(points_km, dtype=float).reshape(-1, 2) / EARTH_RADIUS_KM
        squared = (flat**2).sum(axis=1, keepdims=True)
        x, y, z = (np.hstack([flat * np.sqrt(1 - squared / 4), 1 - squared / 2]) @ self._axes()).T
        angles: Floats = np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
        return np.degrees(angles)
