"""How the demands follow what was seen: through a few common factors, and through their neighbours.

The **factors** are the standard normals that reach everywhere: the event's terms, and the
capacities that bridges share. They are conditioned exactly, on everything. What they leave of each
seen variable is local, and is kriged onto the bridges a tile at a time. In a county a tile hears
every seen variable, which is exact. In a state it hears the nearest, so the cost grows only as the
bridges do.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve

from quakeway.compute import JITTER, Floats, Ints, aligned, in_parallel, slices
from quakeway.hazard.neighbours import Neighbours
from quakeway.hazard.shaking import Sites
from quakeway.inference.gaussian.block import inverse_of
from quakeway.inference.gaussian.source import Source
from quakeway.inference.gaussian.sparse_weights import correct, joined, sparse

_NEIGHBOURS = 64


class Tile(NamedTuple):
    """Its bridges' demands move by `weights[spread] @ causes[heard]`."""

    bridges: Ints
    heard: Ints
    weights: Floats
    variance: Floats
    """What is left of each demand's, indexed [spread, bridge]."""
    lesser_variance: Floats
    """The same for the demand less the rise of the lesser states' thresholds."""


def _loadings(source: Source, sites: Sites, deviations: Floats, shared: Floats) -> Floats:
    """On the factors, indexed [spread, site, factor]."""
    event = deviations[:, 0, :, None] * source.region.shaking.event_loadings(sites)
    return np.concatenate([event, np.broadcast_to(-shared, (len(event), *shared.shape))], axis=2)


class Kriging:
    """`factors` are the Cholesky factors of the seen variables' covariance, one a spread.

    The bridges of the `block` go last in each tile, since most work leaves them out.
    """

    def __init__(
        self,
        source: Source,
        seen: Sites,
        shared: Floats,
        noise: Floats,
        factors: Floats,
        block: Ints,
    ) -> None:
        region = source.region
        self._source, self._seen, self._noise = source, seen, noise
        deviations, seen_deviations = source.deviations(region.sites), source.deviations(seen)
        self.within, self.seen_within = deviations[:, 1], seen_deviations[:, 1]
        self._loading = _loadings(source, region.sites, deviations, region.capacities.shared)
        self.seen_loading = _loadings(source, seen, seen_deviations, shared)
        self.factor_gain = np.array(
            [
                cho_solve((factor.T, False), loading, check_finite=False).T
                for factor, loading in zip(factors, self.seen_loading, strict=True)
            ]
        )
        self._factor_covariance = (
            np.eye(self._loading.shape[2]) - self.factor_gain @ self.seen_loading
        )
        lesser = region.capacities.lesser
        self.lesser = np.pad(lesser, (self._loading.shape[2] - len(lesser), 0))
        is_last = np.isin(np.arange(len(region.sites)), block)
        groups = [rows[np.argsort(is_last[rows], kind="stable")] for rows in region.tiles]
        self.tiles = self._local_tiles(groups) if region.is_local else self._dense_tiles(groups)
        parts = in_parallel(lambda tile: sparse(tile.bridges, tile.heard, tile.weights), self.tiles)
        self.rough = joined(parts, len(factors))

    def _dense_tiles(self, groups: list[Ints]) -> list[Tile]:
        region = self._source.region
        inverses = self._inverses(np.arange(len(self._seen)))
        correlation = region.correlation_with(self._seen.spots)

        def tile(rows: Ints) -> Tile:
            return self._tile(rows, slice(None), correlation.take(rows, axis=1).T, inverses)

        return in_parallel(tile, groups)

    def _local_tiles(self, groups: list[Ints]) -> list[Tile]:
        region, neighbours = self._source.region, Neighbours(self._seen.spots)
        spots = region.sites.spots

        def tile(rows: Ints) -> Tile:
            near = neighbours.of(spots[rows], _NEIGHBOURS)
            correlation = region.field.correlation(spots[rows], self._seen.spots[near])
            return self._tile(rows, near, correlation, self._inverses(near))

        return in_parallel(tile, groups)

    def _inverses(self, near: Ints) -> Floats:
        """The inverse of the local covariance of some seen variables, for each spread."""
        spots = self._seen.spots[near]
        correlation = self._source.region.field.correlation(spots, spots)
        noise = np.diag(self._noise[near] ** 2 + JITTER)
        covariances = (
            np.outer(each, each) * correlation + noise for each in self.seen_within[:, near]
        )
        return np.array([inverse_of(np.linalg.cholesky(each)) for each in covariances])

    def _tile(self, rows: Ints, near: Ints | slice, correlation: Floats, inverses: Floats) -> Tile:
        loading = self._loading[:, rows]
        cross = self.within[:, rows, None] * self.seen_within[:, None, near] * correlation
        local = cross @ inverses
        unexplained = loading - local @ self.seen_loading[:, near]
        variance = self.within[:, rows] ** 2 - np.einsum("sij,sij->si", local, cross)
        whole, lesser = (
            np.maximum(variance + (part @ self._factor_covariance * part).sum(axis=2), 0)
            for part in (unexplained, unexplained - self.lesser)
        )
        seen, weights = len(self._seen), np.concatenate([local, loading], axis=2)
        heard = np.append(np.arange(seen)[near], seen + np.arange(loading.shape[2]))
        return Tile(rows, heard, weights, whole, lesser)

    @property
    def variance(self) -> Floats:
        """What is left of each demand's, indexed [spread, bridge]."""
        variance = np.empty(self.within.shape)
        for tile in self.tiles:
            variance[:, tile.bridges] = tile.variance
        return variance

    @property
    def lesser_variance(self) -> Floats:
        variance = np.empty(self.within.shape)
        for tile in self.tiles:
            variance[:, tile.bridges] = tile.lesser_variance
        return variance

    def causes(self, spread: int, gap: Floats, factors: Floats | None = None) -> Floats:
        """What the factors leave of each `gap`, and below that the factors, a column a draw.

        A gap is what was seen, less its median and any local part that was drawn for it. `factors`
        are draws of them from before anything was seen; without those, the result is a mean.
        """
        gain, loading = (m[spread].astype(gap.dtype) for m in (self.factor_gain, self.seen_loading))
        moved = gain @ gap
        if factors is not None:
            moved += self._factor_covariance[spread].astype(gap.dtype) @ factors
        causes = aligned(len(gap) + len(moved), gap.shape[1], gap.dtype)
        np.subtract(gap, loading @ moved, out=causes[: len(gap)])
        causes[len(gap) :] = moved
        return causes

    def mean(self, spread: int, misfit: Floats) -> Floats:
        """How far each demand's mean lies from its median, a column a draw."""
        causes = self.causes(spread, misfit)
        mean = np.empty((self.within.shape[1], misfit.shape[1]), dtype=misfit.dtype)

        def fill(tile: Tile) -> None:
            mean[tile.bridges] = tile.weights[spread] @ causes[tile.heard]

        if mean.dtype == np.float32:
            trios = np.arange(len(self.rough.trios))
            in_parallel(
                lambda some: correct(self.rough, trios[some], spread, causes, mean),
                slices(len(trios), 200),
            )
        else:
            in_parallel(fill, self.tiles)
        return mean
