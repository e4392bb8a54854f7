"""The Gaussian Bayesian network of Pozzi and Der Kiureghian, for one set of evidence.

Its variables are all linear in ln(shaking) and ln(capacity):

- each bridge's **demand**: its margin without the part of its capacity that is its own;
- the **readings**, which are observed and are conditioned on exactly;
- the **block**: shaking reported as a range, then the margins of some bridges. These have step
  likelihoods, so a sampler must draw them.

Given the source cell, the readings and the block, all the rest is Gaussian again.
"""

from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike
from scipy.linalg import cho_solve, cholesky, solve_triangular

from quakeway.compute import Floats, Ints, in_parallel, product, slices
from quakeway.hazard.shaking import Sites
from quakeway.inference.block import BlockLaw
from quakeway.inference.evidence import Evidence
from quakeway.inference.region import JITTER
from quakeway.inference.source import Source
from quakeway.inference.steps import stack, step_function


class Belief:
    """`bridges` are those whose margins join the block. Matrices lead with the source's spread."""

    def __init__(self, source: Source, evidence: Evidence, bridges: Ints) -> None:
        self.source, self.evidence, self.bridges = source, evidence, bridges
        self.region = region = source.region
        capacities, ranges = region.capacities, evidence.ranges
        self.size = len(ranges) + len(bridges)
        self.steps = stack(
            [said.step for said in ranges]
            + [step_function(capacities.thresholds[b], evidence.states[b]) for b in bridges]
        )

        # The seen variables are the readings followed by the block.
        self.readings = len(source.stations)
        self.instruments = source.stations + Sites.of(said.ground for said in ranges)
        self.seen_sites = self.instruments + region.sites[bridges]
        self.seen_noise = np.hstack(
            [source.noise, [r.sigma for r in ranges], capacities.own[bridges]]
        )
        unshared = np.zeros((len(self.instruments), capacities.shared.shape[1]))
        self.seen_shared = np.vstack([unshared, capacities.shared[bridges]])

    @cached_property
    def _factors(self) -> Floats:
        covariance = self.source.covariance(self.seen_sites, self.seen_sites)
        covariance += self.seen_shared @ self.seen_shared.T + np.diag(self.seen_noise**2 + JITTER)
        return np.array([cholesky(matrix, lower=True, check_finite=False) for matrix in covariance])

    @cached_property
    def _precisions(self) -> Floats:
        identity = np.eye(len(self.seen_sites))
        return np.array([cho_solve((factor, True), identity) for factor in self._factors])

    @cached_property
    def _block_median(self) -> Floats:
        """The block's mean before the readings, a row a cell."""
        cells = np.arange(self.source.cell_count)
        median = self.source.ln_median(self.seen_sites[self.readings :], cells)
        median[:, len(self.evidence.ranges) :] -= np.log(
            self.region.capacities.median_g[self.bridges]
        )
        return median

    @cached_property
    def block_law(self) -> BlockLaw:
        """Given the readings and the limit-state reports, before any step likelihood."""
        source, mean, count = self.source, self._block_median.copy(), self.readings
        for spread, factor in enumerate(self._factors if count else ()):
            cells = source.spread_of == spread
            gain = solve_triangular(factor[:count, :count].T, factor[count:, :count].T)
            mean[cells] += source.misfit[cells] @ gain
        factors, precisions = (m[:, count:, count:] for m in (self._factors, self._precisions))
        law = BlockLaw(source.log_weight, source.spread_of, mean, factors, precisions)
        ranges = (len(self.evidence.ranges), 0)
        value, precision = self.evidence.soft_margin, self.evidence.soft_precision
        return law.given(
            np.pad(value[self.bridges], ranges), np.pad(precision[self.bridges], ranges)
        )

    def misfit(self, cells: Ints, block: Floats, dtype: DTypeLike = float) -> Floats:
        """How far the seen variables lie above their medians, a column a draw."""
        misfit = np.empty((len(self.seen_sites), len(cells)), dtype=dtype)

        def fill(draws: slice) -> None:
            misfit[: self.readings, draws] = self.source.misfit[cells[draws]].T
            misfit[self.readings :, draws] = (block[draws] - self._block_median[cells[draws]]).T

        in_parallel(fill, slices(len(cells), 1 + 100_000 // (1 + len(misfit))))
        return misfit

    @cached_property
    def cross_covariance(self) -> Floats:
        """Of each demand with each seen variable."""
        shared = self.region.capacities.shared @ self.seen_shared.T
        return np.asarray(self.source.covariance(self.region.sites, self.seen_sites) + shared)

    def gain_for(self, cross_covariance: Floats) -> Floats:
        """How the means of any variables follow the misfit, from their covariance with the seen."""
        pairs = zip(cross_covariance, self._precisions, strict=True)
        return np.array([product(cross, precision) for cross, precision in pairs])

    @cached_property
    def gain(self) -> Floats:
        return self.gain_for(self.cross_covariance)

    @cached_property
    def margin_deviation(self) -> Floats:
        """The standard deviation left in each margin outside the block, once the seen are known."""
        capacities = self.region.capacities
        prior = (self.source.deviations(self.region.sites) ** 2).sum(axis=1)
        prior += (capacities.shared**2).sum(axis=1)
        left = np.maximum(prior - (self.gain * self.cross_covariance).sum(axis=2), 0)
        return np.asarray(np.sqrt(left + capacities.own**2))

    def reading_scores(self, cells: Ints, block: Floats) -> Floats:
        """How many deviations each reading lies from what all else that is seen predicts, by
        draw."""
        misfit, scores = self.misfit(cells, block), np.empty((self.readings, len(cells)))
        for spread, draws in self.by_spread(cells):
            precision = self._precisions[spread, : self.readings]
            scores[:, draws] = precision @ misfit[:, draws] / np.sqrt(precision.diagonal())[:, None]
        return scores

    def demand_covariance(self, bridges: Ints) -> Floats:
        """Of every demand with those of some bridges, once the seen are known."""
        sites, shared = self.region.sites, self.region.capacities.shared
        covariance = self.source.covariance(sites, sites[bridges]) + shared @ shared[bridges].T
        return np.asarray(covariance - self.gain @ self.cross_covariance[:, bridges].swapaxes(1, 2))

    def median_demand(self, cells: Ints) -> tuple[Floats, Ints]:
        """Median demands, a column for each distinct cell, and the column of each of `cells`."""
        distinct, column = np.unique(cells, return_inverse=True)
        median = self.source.ln_median(self.region.sites, distinct)
        median -= np.log(self.region.capacities.median_g)
        return np.ascontiguousarray(median.T), column

    def mean_demand(self, cells: Ints, block: Floats) -> Floats:
        """The mean demands given the seen variables, a column a draw."""
        median, column = self.median_demand(cells)
        mean, misfit = np.take(median, column, axis=1), self.misfit(cells, block)
        for spread, draws in self.by_spread(cells):
            mean[:, draws] += product(self.gain[spread], misfit[:, draws])
        return mean

    def by_spread(self, cells: Ints) -> list[tuple[int, Ints | slice]]:
        """Which of the draws share each covariance."""
        spread = self.source.spread_of[cells]
        used = np.unique(spread)
        if len(used) == 1:
            return [(int(used[0]), slice(None))]
        return [(int(each), np.flatnonzero(spread == each)) for each in used]
