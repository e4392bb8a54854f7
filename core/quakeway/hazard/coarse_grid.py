"""A grid over many points, so that those in one square can share one draw of the shaking."""

import numpy as np

from quakeway.compute import Floats, Ints
from quakeway.scenario.geography import FlatMap, centre_of

FINEST_KM, MOST_SQUARES = 1.5, 1500


def coarse_grid(points: Floats) -> tuple[Ints, Ints]:
    """The point nearest the middle of those in each square, and the square of each point."""
    if not len(points):
        return np.zeros(0, dtype=int), np.zeros(0, dtype=int)
    km, side_km = FlatMap(centre_of(points)).to_km(points), FINEST_KM
    corner_km = km - km.min(axis=0)
    while True:
        squares, square_of = np.unique(corner_km // side_km, axis=0, return_inverse=True)
        if len(squares) <= MOST_SQUARES:
            break
        side_km *= 1.25
    sums = np.column_stack([np.bincount(square_of, axis) for axis in km.T])
    middles = sums / np.bincount(square_of)[:, None]
    nearest_first = np.argsort(np.linalg.norm(km - middles[square_of], axis=1), kind="stable")
    _, first = np.unique(square_of[nearest_first], return_index=True)
    return nearest_first[first], square_of
