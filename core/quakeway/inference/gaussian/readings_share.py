"""The readings' share of the correction, which stays the same when an inspection arrives.

Kriging from the readings and the block together is kriging from the readings alone, plus kriging
from what the readings leave unexplained of the block. Only the second part is new in an update.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from quakeway.compute import JITTER, Floats, in_parallel, single, slices
from quakeway.hazard.shaking import Sites
from quakeway.inference.gaussian.belief import Belief
from quakeway.inference.gaussian.prior_draws import PriorDraws

_FEWEST_READINGS = 30


class ReadingsShare:
    """`field` is the prior's within-event field at each bridge, scaled and kriged to the readings.

    It leaves out what differs from update to update: the readings' misfit, and the factors.
    """

    def __init__(self, belief: Belief, prior: PriorDraws) -> None:
        self._source = source = belief.source
        region, count = source.region, belief.readings
        self._within = source.deviations(source.stations)[0, 1]
        noise = np.diag(source.noise**2 + JITTER)
        self._solver = cho_factor(self._covariance(source.stations) + noise)
        self.gain = self.gain_at(region.sites)
        local, errors = (each[:count] for each in prior.at_instruments(belief.instruments))
        gap = single(source.noise[:, None]) * errors - single(self._within[:, None]) * local
        gain, within = single(self.gain), single(source.deviations(region.sites)[0, 1, :, None])
        self.field = np.empty(prior.own.steps.shape, dtype=np.float32)

        def fill(rows: slice) -> None:
            np.matmul(gain[rows], gap, out=self.field[rows])
            self.field[rows] += within[rows] * prior.field[region.point_of[rows]]

        in_parallel(fill, slices(len(gain), 64))

    def _covariance(self, sites: Sites) -> Floats:
        source = self._source
        correlation = source.region.field.correlation(source.stations.spots, sites.spots)
        return np.asarray(np.outer(self._within, source.deviations(sites)[0, 1]) * correlation)

    def gain_at(self, sites: Sites) -> Floats:
        """How the local field follows the readings, a row a site."""
        return np.asarray(cho_solve(self._solver, self._covariance(sites), check_finite=False).T)


def readings_share(belief: Belief, prior: PriorDraws) -> ReadingsShare | None:
    """Kept with the prior draws. A state's tiles hear few readings, and have no room for it."""
    source = belief.source
    if source.region.is_local or len(source.spreads) > 1 or belief.readings < _FEWEST_READINGS:
        return None
    key = source, belief.instruments.spots.tobytes()
    return prior.kept("readings", key, lambda: ReadingsShare(belief, prior))
