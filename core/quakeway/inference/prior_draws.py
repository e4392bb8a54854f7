"""Draws made before any report, kept so that each update only has to correct them."""

from functools import lru_cache

import numpy as np
from scipy.linalg import cho_solve, cholesky

from quakeway.compute import Floats, Seed, product, slices, standard_normals
from quakeway.inference.region import JITTER, Region


class PriorDraws:
    """Standard normal variables, a column a draw. They depend on the region and the seed alone."""

    def __init__(self, region: Region, seed: Seed, count: int) -> None:
        self._region, self.seed, self.count = region, seed, count
        events = region.shaking.event_loadings(region.sites[:0]).shape[1]
        self.between = standard_normals((*seed, "between"), events, count)
        self.shared = standard_normals((*seed, "shared"), region.capacities.shared.shape[1], count)
        self.own = standard_normals((*seed, "own"), len(region.sites), count)
        self.field = standard_normals((*seed, "field"), len(region.points), count)
        """The within-event residual at each distinct bridge site."""
        factor = single(region.field_factor)
        for rows in reversed(slices(len(factor), 256)):  # in place, and skipping the zeros
            self.field[rows] = product(factor[rows, : rows.stop], self.field[: rows.stop])
        self.instruments = lru_cache(maxsize=1)(self._instruments)

    def _instruments(self, points: tuple[tuple[float, ...], ...]) -> tuple[Floats, Floats]:
        """The same field at other points, drawn given the bridges', and each instrument's error."""
        region = self._region
        noise = standard_normals((*self.seed, "instrument"), len(points), self.count)
        if not points:
            return noise, noise
        distinct, row = np.unique(np.array(points), axis=0, return_inverse=True)
        cross = region.field.correlation(region.points, distinct)
        kriging = cho_solve((region.field_factor, True), cross, check_finite=False)
        left = region.field.correlation(distinct, distinct) - cross.T @ kriging
        factor = cholesky(left + JITTER * np.eye(len(left)), lower=True).astype(np.float32)
        field = product(single(kriging.T), self.field)
        field += factor @ standard_normals((*self.seed, "station"), len(distinct), self.count)
        return field[row], noise


def single(matrix: Floats) -> Floats:
    """In single precision, without the vanishing entries on which processors crawl."""
    return np.where(np.abs(matrix) < 1e-12, 0, matrix).astype(np.float32)
