"""A scenario as arrays: all that the samplers need and that no report can change."""

from functools import cached_property, lru_cache, partial

import numpy as np
from scipy.linalg import cholesky

from quakeway.compute import Floats
from quakeway.fragility.capacity import capacities
from quakeway.hazard.correlation import Field, PrincipalField
from quakeway.hazard.shaking import ShakingModel, Sites
from quakeway.network.reliability.places import PlaceCircuits
from quakeway.network.reliability.solver import OutOfReach
from quakeway.network.roads import Roads, Works
from quakeway.scenario.region import Scenario

JITTER = 1e-10
"""Added to variances before factoring, so that sites a hair apart stay positive definite."""


class Region:
    def __init__(self, scenario: Scenario, components: int | None = None) -> None:
        """With `components`, the shaking's field is cut down to that many principal ones."""
        self.scenario = scenario
        self._roads = lru_cache(maxsize=8)(partial(Roads, scenario))
        self.capacities = capacities(scenario)
        self.shaking = ShakingModel(scenario.earthquake, scenario.shaking)
        self.sites = Sites.of(map(scenario.ground_of, scenario.bridges))
        self.people = np.array([place.population for place in scenario.places], dtype=float)
        self.stakes = self.people if self.people.any() else np.ones(len(self.people))
        """What each place counts for in a decision: its people, or 1 if no place has any."""
        self.points, self.point_of = np.unique(self.sites.spots, axis=0, return_inverse=True)
        self.circuits: tuple[Works, PlaceCircuits | OutOfReach] | None = None
        """Compiled by the first sampler that needs them."""
        self.field = Field(scenario.shaking.correlation, scenario.shaking.period_s)
        if components and len(self.points):
            self.field = PrincipalField(self.field, self.points, components)

    def roads(self, works: Works | None = None) -> Roads:
        return self._roads(works or Works())

    @cached_property
    def field_factor(self) -> Floats:
        """The Cholesky factor of the within-event correlation among the distinct bridge sites."""
        correlation = self.field.correlation(self.points, self.points)
        correlation[np.diag_indices_from(correlation)] += JITTER
        return np.asarray(cholesky(correlation, lower=True, overwrite_a=True, check_finite=False))
