"""How the demands follow what was seen: through a few common factors, and through their neighbours.

The **factors** are the standard normals that reach everywhere: the event's terms, and the
capacities that bridges share. They are conditioned exactly, on everything. What they leave of each
seen variable is local, and is kriged onto the exposures a tile at a time. In a county a tile
hears every seen variable, which is exact. In a state, or after thousands of reports, it hears the
nearest, so the cost grows only as the exposures do.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, cholesky

from quakeway.compute import JITTER, Floats, Ints, aligned, in_parallel, slices
from quakeway.hazard.neighbours import Neighbours
from quakeway.hazard.shaking import Sites
from quakeway.inference.gaussian.block import inverse_of
from quakeway.inference.gaussian.exposures import Exposures
from quakeway.inference.gaussian.source import Source
from quakeway.inference.gaussian.sparse_weights import SparseWeights, correct, joined, sparse

_NEIGHBOURS = 64
_SAME_OWNER = 0.99
"""At 1, the margins of two structures at one site would fix each other, and no chain could move."""
_MOST_DENSE_WORK = 2e10
"""Exposures times the square of the seen variables."""


@dataclass(frozen=True)
class Seen:
    """The readings and the block, a row a variable."""

    source: Source
    sites: Sites
    shared: Floats
    """Its loadings on the capacities that components share."""
    noise: Floats
    """The deviation of an instrument's error, or of a structure's own capacity."""
    owner: Ints
    """Variables with the same owner share their noise."""

    def noise_between(self, rows: Ints, columns: Ints) -> Floats:
        """The covariance of the noise."""
        is_same = self.owner[rows, None] == self.owner[columns]
        correlation = np.where(rows[:, None] == columns, 1.0, _SAME_OWNER * is_same)
        return np.asarray(correlation * self.noise[rows, None] ** 2)

    @cached_property
    def factors(self) -> Floats:
        """The Cholesky factors of the covariance, one a spread."""
        every = np.arange(len(self.sites))
        covariance = self.source.covariance(self.sites, self.sites, only_lower=True)
        for rows in slices(len(every), 100):  # a whole copy would be dear in a state
            before = slice(rows.stop)
            covariance[:, rows, before] += self.noise_between(every[rows], every[before])
            covariance[:, rows, before] += self.shared[rows] @ self.shared[before].T
        for matrix in covariance:
            matrix[np.diag_indices_from(matrix)] += JITTER
            matrix[:] = cholesky(matrix.T, overwrite_a=True, check_finite=False).T
        return covariance


class Tile(NamedTuple):
    """Some exposures in one shock, whose demands move by `weights[spread] @ causes[heard]`."""

    shock: int
    exposures: Ints
    heard: Ints
    weights: Floats
    variance: Floats
    """What would be left of each demand's if the factors were known: [spread, exposure]."""
    unexplained: Floats
    """Its loadings on the factors that the neighbours do not account for."""


def _loadings(source: Source, sites: Sites, deviations: Floats, shared: Floats) -> Floats:
    """On the factors, indexed [spread, site, factor]."""
    event = deviations[:, 0, :, None] * source.region.event_loadings(sites)
    return np.concatenate([event, np.broadcast_to(-shared, (len(event), *shared.shape))], axis=2)


class Kriging:
    """The tiles are made at once. What concerns the factors is worked out when it is first used."""

    def __init__(self, source: Source, exposures: Exposures, seen: Seen) -> None:
        self._region, self._exposures, self._seen = source.region, exposures, seen
        deviations, seen_deviations = map(source.deviations, (exposures.sites, seen.sites))
        self.within, self.seen_within = deviations[:, 1], seen_deviations[:, 1]
        self._loading = _loadings(source, exposures.sites, deviations, exposures.shared)
        self.seen_loading = _loadings(source, seen.sites, seen_deviations, seen.shared)
        lesser = self._region.capacities.lesser
        self.lesser = np.pad(lesser, (self._loading.shape[2] - len(lesser), 0))

        is_local = self._region.is_local or len(exposures) * len(seen.sites) ** 2 > _MOST_DENSE_WORK
        groups = self._local_tiles() if is_local else self._dense_tiles()
        self.tiles = sorted(chain(*groups), key=lambda tile: tile.shock)
        self.rough: dict[int, SparseWeights] = {}
        """By shock, in order."""
        for shock, tiles in groupby(self.tiles, key=lambda tile: tile.shock):
            parts = in_parallel(lambda t: sparse(t.exposures, t.heard, t.weights), tiles)
            self.rough[shock] = joined(parts, len(source.spreads))

    def _groups(self) -> list[Ints]:
        """The exposures at each of the region's tiles of sites, with neighbours together.

        The special ones go last in each, since most work leaves them out.
        """
        region, exposures = self._region, self._exposures
        rank = region.site_rank[exposures.site]
        tile = np.searchsorted(np.cumsum([len(sites) for sites in region.tiles]), rank, "right")
        order = np.lexsort([rank, ~exposures.is_plain, tile])
        groups = np.split(order, np.flatnonzero(np.diff(tile[order])) + 1)
        return [group for group in groups if len(group)]

    def _dense_tiles(self) -> list[list[Tile]]:
        every = np.arange(len(self._seen.sites))
        inverses = self._inverses(every)
        correlation = self._region.correlation_with(self._seen.sites.spots)

        def tiles(rows: Ints) -> list[Tile]:
            alike = correlation.take(self._exposures.site[rows], axis=1).T
            return self._tiles(rows, every, alike, inverses)

        return in_parallel(tiles, self._groups())

    def _local_tiles(self) -> list[list[Tile]]:
        region, spots = self._region, self._seen.sites.spots
        distinct, spot_of = np.unique(spots, axis=0, return_inverse=True)
        neighbours = Neighbours(distinct)

        def tiles(rows: Ints) -> list[Tile]:
            sites, site_of = np.unique(self._exposures.site[rows], return_inverse=True)
            nearest = neighbours.of(region.sites.spots[sites], _NEIGHBOURS)
            near = np.flatnonzero(np.isin(spot_of, nearest))
            alike = region.field.correlation(region.sites.spots[sites], spots[near])[site_of]
            return self._tiles(rows, near, alike, self._inverses(near))

        return in_parallel(tiles, self._groups())

    def _inverses(self, near: Ints) -> Floats:
        """The inverse of the local covariance of some seen variables, for each spread."""
        sites = self._seen.sites[near]
        correlation = self._region.correlation(sites, sites)
        noise = self._seen.noise_between(near, near) + JITTER * np.eye(len(near))
        covariances = (
            np.outer(each, each) * correlation + noise for each in self.seen_within[:, near]
        )
        return np.array([inverse_of(np.linalg.cholesky(each)) for each in covariances])

    def _tiles(self, rows: Ints, near: Ints, alike: Floats, inverses: Floats) -> list[Tile]:
        """One for each shock. `alike` is the correlation that the sites have within any shock."""
        shocks = self._exposures.shock[rows]
        return [
            self._tile(shock, rows[shocks == shock], near, alike[shocks == shock], inverses)
            for shock in np.unique(shocks).tolist()
        ]

    def _tile(self, shock: int, rows: Ints, near: Ints, alike: Floats, inverses: Floats) -> Tile:
        is_in_it = self._seen.sites.shock[near] == shock
        same = slice(None) if is_in_it.all() else np.flatnonzero(is_in_it)
        cross = self.within[:, rows, None] * self.seen_within[:, None, near[same]] * alike[:, same]
        local, loading = cross @ inverses[:, same], self._loading[:, rows]
        unexplained = loading - local @ self.seen_loading[:, near]
        variance = self.within[:, rows] ** 2 - np.einsum("sij,sij->si", local[:, :, same], cross)
        heard = np.append(near, len(self._seen.sites) + np.arange(loading.shape[2]))
        return Tile(
            shock, rows, heard, np.concatenate([local, loading], axis=2), variance, unexplained
        )

    @cached_property
    def factor_gain(self) -> Floats:
        """How the factors' means follow the misfit, one matrix a spread."""
        pairs = zip(self._seen.factors, self.seen_loading, strict=True)
        return np.array([cho_solve((f.T, False), each, check_finite=False).T for f, each in pairs])

    @cached_property
    def _factor_covariance(self) -> Floats:
        return np.asarray(np.eye(self._loading.shape[2]) - self.factor_gain @ self.seen_loading)

    def variance(self, less_the_lift: bool = False) -> Floats:
        """What is left of each demand's, indexed [spread, exposure].

        It may be that of the demand less the rise of the lesser states' thresholds.
        """
        variance = np.empty(self.within.shape)
        for tile in self.tiles:
            loading = tile.unexplained - self.lesser if less_the_lift else tile.unexplained
            of_factors = (loading @ self._factor_covariance * loading).sum(axis=2)
            variance[:, tile.exposures] = np.maximum(tile.variance + of_factors, 0)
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
            mean[tile.exposures] = tile.weights[spread] @ causes[tile.heard]

        if mean.dtype != np.float32:
            in_parallel(fill, self.tiles)
            return mean
        for weights in self.rough.values():
            some = partial(correct, weights, spread, causes, mean)
            in_parallel(some, np.array_split(np.arange(len(weights.trios)), 1 + len(mean) // 600))
        return mean
