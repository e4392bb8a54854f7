"""Sites in small tiles, each with the other sites that are near enough to matter to it."""

import numpy as np
from scipy.spatial import KDTree

from quakeway.compute import Floats, Ints
from quakeway.scenario.geography import unit_vectors


def tiles(spots: Floats, size: int) -> list[Ints]:
    """Rows of `spots`, halved across their longest side until each part has at most `size`."""
    positions = unit_vectors(spots[:, :2])

    def halved(rows: Ints) -> list[Ints]:
        if len(rows) <= size:
            return [np.sort(rows)] if len(rows) else []
        along = positions[rows, np.ptp(positions[rows], axis=0).argmax()]
        first, second = np.array_split(rows[np.argsort(along, kind="stable")], 2)
        return halved(first) + halved(second)

    return halved(np.arange(len(spots)))


class Neighbours:
    def __init__(self, spots: Floats) -> None:
        self._tree = KDTree(unit_vectors(spots[:, :2]), balanced_tree=False)

    def of(self, tile: Floats, each: int) -> Ints:
        """The rows that are among the `each` nearest to any spot of a tile."""
        if self._tree.n <= each:
            return np.arange(self._tree.n)
        return np.unique(self._tree.query(unit_vectors(tile[:, :2]), each)[1])
