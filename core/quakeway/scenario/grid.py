"""Values on a regular grid of longitude and latitude, and a ShakeMap made of such grids."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from quakeway.compute import Floats


@dataclass(frozen=True, eq=False)
class Grid:
    """`values` runs from the north-west node, a row a latitude. `east` may pass 180."""

    west: float
    south: float
    east: float
    north: float
    values: Floats

    def _position(self, points: Floats) -> tuple[Floats, Floats]:
        rows, columns = self.values.shape
        middle = (self.west + self.east) / 2
        lon = middle + (points[:, 0] - middle + 180) % 360 - 180
        down = (self.north - points[:, 1]) / (self.north - self.south) * (rows - 1)
        return down, (lon - self.west) / (self.east - self.west) * (columns - 1)

    def at(self, points: Floats) -> Floats:
        """Bilinear interpolation at rows of (lon, lat). NaN off the grid."""
        from scipy.ndimage import map_coordinates

        position, last = np.array(self._position(points)), np.array(self.values.shape)[:, None] - 1
        inside = ((position > -1e-6) & (position < last + 1e-6)).all(axis=0)
        found = map_coordinates(self.values, position.clip(0, last), float, order=1, mode="nearest")
        return np.where(inside, found, np.nan)

    def around(self, corners: Floats) -> "Grid":
        """The part that covers these points, as far as the grid goes."""
        (down, across), (rows, columns) = self._position(corners), self.values.shape
        top = int(np.clip(down.min(), 0, rows - 2))
        left = int(np.clip(across.min(), 0, columns - 2))
        bottom = int(np.clip(np.ceil(down.max()), top + 1, rows - 1))
        right = int(np.clip(np.ceil(across.max()), left + 1, columns - 1))
        lon = np.linspace(self.west, self.east, columns)
        lat = np.linspace(self.north, self.south, rows)
        values = self.values[top : bottom + 1, left : right + 1]
        return replace(
            self, west=lon[left], south=lat[bottom], east=lon[right], north=lat[top], values=values
        )


@dataclass(frozen=True, eq=False)
class ShakeMap:
    """By period: ln(g) of the larger horizontal component, and where known its deviation."""

    ln_g: Mapping[float, Grid]
    sigma: Mapping[float, Grid]
    vs30: Grid | None = None
