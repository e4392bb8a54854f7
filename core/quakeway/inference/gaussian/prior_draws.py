"""Draws made before any report, kept so that each update only has to correct them."""

import numpy as np

from quakeway.compute import Floats, Seed, StoredNormals, standard_normals
from quakeway.hazard.shaking import Sites
from quakeway.inference.region import Region


class PriorDraws:
    """Standard normal variables, a column a draw. They depend on the region and the seed alone."""

    def __init__(self, region: Region, seed: Seed, count: int) -> None:
        self._region, self.seed, self.count = region, seed, count
        events = region.shaking.event_loadings(region.sites[:0]).shape[1]
        self.between = standard_normals((*seed, "between"), events, count)
        self.shared = standard_normals((*seed, "shared"), region.capacities.shared.shape[1], count)
        self.own = StoredNormals((*seed, "own"), len(region.sites), count)
        self.field = standard_normals((*seed, "field"), len(region.points), count)
        """The within-event residual at each distinct bridge site."""
        region.field_draws.correlate(self.field)
        self._last: tuple[Floats, tuple[Floats, Floats]] | None = None
        self._later: dict[int, tuple[Floats, Floats]] = {}

    def in_later_shock(self, number: int) -> tuple[Floats, Floats]:
        """Its own `between` and `field`."""
        if number not in self._later:
            between = standard_normals((*self.seed, "later between", number), *self.between.shape)
            field = standard_normals((*self.seed, "later field", number), *self.field.shape)
            self._region.field_draws.correlate(field)
            self._later[number] = between, field
        return self._later[number]

    def at_instruments(self, sites: Sites) -> tuple[Floats, Floats]:
        """The same field at other sites, drawn given the bridges', and each instrument's error."""
        last = self._last
        if last is None or not np.array_equal(last[0], sites.spots):
            last = self._last = sites.spots, self._extended(sites.spots)
        return last[1]

    def _extended(self, spots: Floats) -> tuple[Floats, Floats]:
        noise = standard_normals((*self.seed, "instrument"), len(spots), self.count)
        if not len(spots):
            return noise, noise
        distinct, row = np.unique(spots, axis=0, return_inverse=True)
        field = standard_normals((*self.seed, "station"), len(distinct), self.count)
        self._region.field_draws.extend(self.field, distinct, field)
        return field[row], noise
