"""A scenario as arrays: all that the samplers need and that no report can change."""

from functools import cached_property

import numpy as np
from scipy.linalg import cholesky

from quakeway.compute import Floats
from quakeway.fragility.capacity import capacities
from quakeway.hazard.shaking import ShakingModel, Sites
from quakeway.network.graph import road_graph
from quakeway.scenario.region import Scenario

JITTER = 1e-10
"""Added to variances before factoring, so that sites a hair apart stay positive definite."""


class Region:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.graph = road_graph(scenario)
        self.capacities = capacities(scenario)
        self.shaking = ShakingModel(scenario.earthquake, scenario.shaking)
        self.sites = Sites.of((bridge.point, bridge.vs30) for bridge in scenario.bridges)
        self.people = np.array([place.population for place in scenario.places], dtype=float)
        self.points, self.point_of = np.unique(self.sites.points, axis=0, return_inverse=True)

    @cached_property
    def field_factor(self) -> Floats:
        """The Cholesky factor of the within-event correlation among the distinct bridge sites."""
        correlation = self.shaking.correlation(self.points, self.points)
        correlation[np.diag_indices_from(correlation)] += JITTER
        return np.asarray(cholesky(correlation, lower=True, overwrite_a=True, check_finite=False))
