"""Draws made before any report, kept so that each update only has to correct them."""

import threading

import numpy as np

from quakeway.compute import Floats, Seed, StoredNormals, slices, standard_normals
from quakeway.inference.region import Region

_VALUES_AT_ONCE = 30_000_000


class PriorDraws:
    """Standard normal variables, a column a draw. They depend on the region and the seed alone."""

    def __init__(self, region: Region, seed: Seed, count: int) -> None:
        self._region, self.seed, self.count = region, seed, count
        events = region.event_loadings(region.sites[:0]).shape[1]
        self.between = standard_normals((*seed, "between"), events, count)
        self.shared = standard_normals((*seed, "shared"), region.capacities.shared.shape[1], count)
        self.own = StoredNormals((*seed, "own"), region.separate, count)
        self._lock = threading.RLock()
        self._fields: dict[int, StoredNormals] = {}
        self._instruments: dict[int, tuple[Floats, StoredNormals, StoredNormals]] = {}

    def _seed_of(self, purpose: str, shock: int) -> Seed:
        return (*self.seed, purpose, shock) if shock else (*self.seed, purpose)

    def _runs(self) -> list[slice]:
        """Of the draws, few enough to correlate in single precision at once."""
        return slices(self.count, max(2000, _VALUES_AT_ONCE // (1 + len(self._region.points))))

    def field(self, shock: int) -> StoredNormals:
        """The within-event residual at each distinct site. A shock's is made when first needed."""
        with self._lock:
            if shock not in self._fields:
                points = len(self._region.points)
                field = StoredNormals(self._seed_of("field", shock), points, self.count)
                for draws in self._runs():
                    values = field[:, draws]
                    self._region.field_draws.correlate(values)
                    field[:, draws] = values
                self._fields[shock] = field
            return self._fields[shock]

    def at_instruments(self, spots: Floats, shock: int) -> tuple[StoredNormals, StoredNormals]:
        """The same field at other spots, drawn given the sites'; and each instrument's error."""
        with self._lock:
            last = self._instruments.get(shock)
            if last is None or not np.array_equal(last[0], spots):
                last = self._instruments[shock] = spots, *self._extended(spots, shock)
            return last[1:]

    def _extended(self, spots: Floats, shock: int) -> tuple[StoredNormals, StoredNormals]:
        errors = StoredNormals(self._seed_of("instrument", shock), len(spots), self.count)
        distinct, row = np.unique(spots, axis=0, return_inverse=True)
        field = standard_normals(self._seed_of("station", shock), len(distinct), self.count)
        self._region.field_draws.extend(self.field(shock), distinct, field)
        return StoredNormals.of(field[row]), errors
