"""RB-CE-AIS and RB-CE-SAIS (Lee, Byun and Song, section 4.2.3).

The proposal is a Gaussian mixture over the residuals of the demands, in the coordinates of their
principal components. The odds of each magnitude are adapted beside it.
"""

from dataclasses import replace

import numpy as np

from quakeway.compute import Floats, Ints, random_stream
from quakeway.inference.estimation.tally import batch_of_each
from quakeway.inference.gaussian.belief import Belief
from quakeway.inference.gaussian.completion import complete
from quakeway.inference.gaussian.draws import Draws
from quakeway.inference.gaussian.prior_draws import PriorDraws
from quakeway.inference.mcmc.mixture import Mixture, effective_count
from quakeway.inference.samplers.job import Job
from quakeway.inference.samplers.pool import Aimed, Pool, spread_evenly

_COMPONENTS = 2
_ROUND = 500
_FARTHEST_START = 3.0
_SETTLED_SHARE = 0.05
_MOST_ADAPTING_ROUNDS = 10
_REMEMBERED_ROUNDS = 12


class _Coordinates:
    """Standard normal coordinates of some exposures' residual demands, and how the rest follow."""

    def __init__(self, belief: Belief, exposures: Ints, axes: Floats | None) -> None:
        self.belief, covariance = belief, belief.demand_covariance(exposures)
        own = covariance[:, exposures] + 1e-8 * np.eye(len(exposures))
        variance, vectors = np.linalg.eigh(own)
        self.axes = vectors[-1] if axes is None else axes
        self.whiten = (
            self.axes.T
            @ (vectors / np.sqrt(np.maximum(variance, 1e-9))[:, None])
            @ vectors.swapaxes(1, 2)
        )
        self.loading = covariance @ self.whiten.swapaxes(1, 2)


class _CrossEntropy(Aimed):
    fits_covariances: bool

    def __init__(self, job: Job) -> None:
        super().__init__(job, job.required_circuits(self.method), pool_each=1)
        self._space = _Coordinates(job.belief, job.free, None)
        starts = random_stream(job.seed, "mixture").uniform(0.5, 1, (_COMPONENTS, 1))
        means = starts * self._space.whiten[-1].sum(axis=1)
        means /= np.maximum(np.linalg.norm(means, axis=1, keepdims=True) / _FARTHEST_START, 1)
        self._mixture = Mixture(np.full(_COMPONENTS, 1 / _COMPONENTS), means)
        self._appeal = np.ones(len(job.belief.source.magnitudes.values))
        self._history: list[tuple[Floats, Floats, Ints]] = []
        self._settled, self._rounds, self._widest = False, 0, self.longest
        self.first = self.longest = min(_ROUND if job.is_gaussian else 2 * _ROUND, self._widest)

    def aim(self, pool: Pool, prior: PriorDraws, p_fail: Floats) -> tuple[Draws, Draws]:
        belief, free, rng = pool.belief, self.job.free, random_stream(*prior.seed, "proposal")
        if not np.array_equal(belief.parts, self._space.belief.parts):
            self._space = _Coordinates(belief, free, self._space.axes)
        magnitude = pool.block.cells // belief.source.patch_count
        self._magnitude_chance = (
            np.bincount(magnitude, pool.weight, len(self._appeal)) / pool.weight.sum()
        )
        luck = spread_evenly(rng, prior.count)
        chosen, weight = pool.choose(self._appeal[magnitude], batch_of_each(prior.count), luck)
        draws = replace(complete(belief, prior, pool.members(chosen)), weight=weight)

        self._points = self._mixture.draw(rng, prior.count)
        demand = draws.demand.astype(float)
        residual = demand[free] - belief.mean_demand(draws.block.cells, draws.block.values)[free]
        for spread, rows in belief.by_spread(draws.block.cells):
            change = self._points[rows].T - self._space.whiten[spread] @ residual[:, rows]
            demand[:, rows] += self._space.loading[spread] @ change
        weight = weight * np.exp(self._mixture.log_weights(self._points))
        return draws, draws.moved(demand, prior.own, weight)

    def learn(self, draws: Draws, failing: Floats) -> bool:
        merit, self._rounds = draws.weight * failing, self._rounds + 1
        count, was_settled = effective_count(merit), self._settled
        self._settled |= (
            count >= _SETTLED_SHARE * len(merit) or self._rounds >= _MOST_ADAPTING_ROUNDS
        )
        if self._rounds >= _REMEMBERED_ROUNDS + _MOST_ADAPTING_ROUNDS:
            self.longest = min(2 * self.longest, self._widest)
        elif count:
            magnitude = draws.block.cells // draws.belief.source.patch_count
            latest = self._points, merit / merit.sum() * count, magnitude
            self._history = [*self._history[-_REMEMBERED_ROUNDS:], latest]
            points, merit, magnitude = (
                np.concatenate(each) for each in zip(*self._history, strict=True)
            )
            self._mixture = self._mixture.refitted(points, merit, self.fits_covariances)
            wanted = np.bincount(magnitude, merit, len(self._appeal)) / merit.sum()
            self._appeal = 0.2 + 0.8 * wanted / np.maximum(self._magnitude_chance, 1e-4)
        return not was_settled


class Adaptive(_CrossEntropy):
    method, fits_covariances = "rb-ce-ais", True


class SemiAdaptive(_CrossEntropy):
    method, fits_covariances = "rb-ce-sais", False
