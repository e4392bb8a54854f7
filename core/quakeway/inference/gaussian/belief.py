"""The Gaussian Bayesian network of Pozzi and Der Kiureghian, for one set of evidence.

Its variables are all linear in ln(shaking) and ln(capacity):

- each bridge's **demand**: its margin without the part of its capacity that is its own;
- the **readings**, which are observed and are conditioned on exactly;
- the **block**: shaking reported as a range, then the margins of some bridges. These have step
  likelihoods, so a sampler must draw them.

Given the source cell, the readings and the block, all the rest is Gaussian again.
"""

from functools import cache, cached_property

import numpy as np
from numpy.typing import DTypeLike
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.linalg.lapack import strtri

from quakeway.compute import JITTER, Floats, Ints, single, slices
from quakeway.hazard.shaking import Sites
from quakeway.inference.evidence.evidence import Evidence
from quakeway.inference.evidence.steps import stack, step_function
from quakeway.inference.gaussian.block import BlockLaw, inverse_of
from quakeway.inference.gaussian.kriging import Kriging
from quakeway.inference.gaussian.source import Source


class Belief:
    """`bridges` are those whose margins join the block. Matrices lead with the source's spread."""

    def __init__(self, source: Source, evidence: Evidence, bridges: Ints) -> None:
        self.source, self.evidence, self.bridges = source, evidence, bridges
        self.region = region = source.region
        capacities, ranges = region.capacities, evidence.ranges
        self.size = len(ranges) + len(bridges)
        rows = capacities.thresholds[bridges], evidence.states[bridges]
        self.steps = stack(
            [said.step for said in ranges]
            + list(map(cache(step_function), *(map(tuple, each.tolist()) for each in rows)))
        )

        # The seen variables are the readings followed by the block.
        self.readings = len(source.stations)
        self.instruments = source.stations + Sites.of(said.ground for said in ranges)
        self.seen_sites = self.instruments + region.sites[bridges]
        source.check_size(len(self.seen_sites))
        self.seen_noise = np.hstack(
            [source.noise, [r.sigma for r in ranges], capacities.own[bridges]]
        )
        lifts = np.pad([said.lift for said in ranges], (self.readings, 0))
        # For a bridge graded as open, the block holds its margin less the lesser states' own bias.
        share = capacities.lesser_share(evidence.sure_grades[bridges])
        shared = capacities.shared[bridges] + np.outer(share, capacities.lesser)
        self.seen_shared = np.vstack([np.outer(lifts, capacities.lesser), shared])

    @cached_property
    def _factors(self) -> Floats:
        covariance = self.source.covariance(self.seen_sites, self.seen_sites)
        for matrix in covariance:
            matrix[np.diag_indices_from(matrix)] += self.seen_noise**2 + JITTER
            for rows in slices(len(matrix), 100):  # a whole copy would be dear in a state
                matrix[rows, : rows.stop] += (
                    self.seen_shared[rows] @ self.seen_shared[: rows.stop].T
                )
            matrix[:] = cholesky(matrix.T, overwrite_a=True, check_finite=False).T
        return covariance

    @cached_property
    def kriging(self) -> Kriging:
        seen = self.seen_sites, self.seen_shared, self.seen_noise
        return Kriging(self.source, *seen, self._factors, self.bridges)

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
    def _block_mean(self) -> Floats:
        """Given the readings, a row a cell."""
        source, mean, count = self.source, self._block_median.copy(), self.readings
        for spread, factor in enumerate(self._factors if count else ()):
            cells = source.spread_of == spread
            surprise = solve_triangular(factor[:count, :count], source.misfit[cells].T, lower=True)
            mean[cells] += (factor[count:, :count] @ surprise).T
        return mean

    def _law(self, log_weight: Floats, spread_of: Ints, mean: Floats) -> BlockLaw:
        """Of the block's last variables, as many as `mean` has columns."""
        skipped, ranges = self.size - mean.shape[1], len(self.evidence.ranges)
        first = self.readings + skipped
        factors = np.ascontiguousarray(self._factors[:, first:, first:])
        precisions = np.array([inverse_of(factor) for factor in factors])
        soft = self.evidence.soft_margin, self.evidence.soft_precision
        padding = ranges, self.size - ranges - len(self.bridges)
        law = BlockLaw(log_weight, spread_of, mean, factors, precisions)
        return law.given(*(np.pad(each[self.bridges], padding)[skipped:] for each in soft))

    @cached_property
    def block_law(self) -> BlockLaw:
        """Given the readings and the limit-state reports, before any step likelihood."""
        return self._law(self.source.log_weight, self.source.spread_of, self._block_mean)

    def law_given(self, cells: Ints, first: Floats) -> BlockLaw:
        """Of the rest of the block, with a cell for each draw of its `first` variables."""
        count = first.shape[1]
        mean, known = self._block_mean[cells, count:], slice(self.readings, self.readings + count)
        for spread, draws in self.by_spread(cells) if count and mean.size else ():
            factor = self._factors[spread]
            gain = solve_triangular(factor[known, known].T, factor[known.stop :, known].T)
            mean[draws] += (first[draws] - self._block_mean[cells[draws], :count]) @ gain
        even = np.full(len(cells), -np.log(len(cells)))
        return self._law(even, self.source.spread_of[cells], mean)

    def misfit(self, cells: Ints, block: Floats, dtype: DTypeLike = float) -> Floats:
        """How far the seen variables lie above their medians, a column a draw."""
        misfit = np.empty((self.readings + self.size, len(cells)), dtype=dtype)
        for draws in slices(len(cells), 1 + 100_000 // (1 + len(misfit))):
            misfit[: self.readings, draws] = self.source.misfit[cells[draws]].T
            misfit[self.readings :, draws] = (block[draws] - self._block_median[cells[draws]]).T
        return misfit

    @cached_property
    def margin_deviation(self) -> Floats:
        """The standard deviation left in each margin outside the block, once the seen are known."""
        return np.asarray(np.sqrt(self.kriging.variance + self.region.capacities.own**2))

    def reading_scores(self, cells: Ints, block: Floats, weight: Floats) -> Floats:
        """How many deviations each reading lies from what all else predicts, over some draws."""
        misfit, scores = self.misfit(cells, block), np.zeros(self.readings)
        for spread, draws in self.by_spread(cells) if self.readings else ():
            whiten = strtri(single(self._factors[spread]).T, overwrite_c=True)[0].T
            own, total = (
                whiten[:, : self.readings],
                single(misfit[:, draws] @ weight[draws] / weight.sum()),
            )
            scores += whiten @ total @ own / np.sqrt(np.einsum("ij,ij->j", own, own))
        return scores

    @cached_property
    def _cross_covariance(self) -> Floats:
        """Of each demand with each seen variable. Only the samplers that move demands need it."""
        shared = self.region.capacities.shared @ self.seen_shared.T
        return np.asarray(self.source.covariance(self.region.sites, self.seen_sites) + shared)

    @cached_property
    def gain(self) -> Floats:
        """How the demands' means follow the misfit."""
        pairs = zip(self._factors, self._cross_covariance, strict=True)
        return np.array([cho_solve((factor, True), cross.T).T for factor, cross in pairs])

    def demand_covariance(self, bridges: Ints) -> Floats:
        """Of every demand with those of some bridges, once the seen are known."""
        sites, shared = self.region.sites, self.region.capacities.shared
        covariance = self.source.covariance(sites, sites[bridges]) + shared @ shared[bridges].T
        return np.asarray(
            covariance - self.gain @ self._cross_covariance[:, bridges].swapaxes(1, 2)
        )

    def shared_covariance(self, bridges: Ints) -> Floats:
        """Of each shared capacity with the demands of some bridges, once the seen are known."""
        explained = self.gain[:, bridges] @ self.seen_shared
        return np.asarray(explained - self.region.capacities.shared[bridges]).swapaxes(1, 2)

    def median_demand(self, cells: Ints) -> tuple[Floats, Ints]:
        """Median demands, a column for each distinct cell, and the column of each of `cells`."""
        distinct, column = np.unique(cells, return_inverse=True)
        median = self.source.ln_median(self.region.sites, distinct)
        median -= np.log(self.region.capacities.median_g)
        return np.ascontiguousarray(median.T), column

    def mean_demand(self, cells: Ints, block: Floats) -> Floats:
        """The mean demands given the seen variables, a column a draw, as precise as `block`."""
        median, column = self.median_demand(cells)
        mean, misfit = np.take(median, column, axis=1), self.misfit(cells, block, block.dtype)
        for spread, draws in self.by_spread(cells):
            mean[:, draws] += self.kriging.mean(spread, misfit[:, draws])
        return mean

    def mean_lift(self, cells: Ints, block: Floats) -> Floats:
        """The mean rise of the lesser states' thresholds given the seen variables, in each draw."""
        misfit, lift = self.misfit(cells, block), np.empty(len(cells))
        for spread, draws in self.by_spread(cells):
            lift[draws] = self.kriging.lesser @ self.kriging.factor_gain[spread] @ misfit[:, draws]
        return lift

    def by_spread(self, cells: Ints) -> list[tuple[int, Ints | slice]]:
        """Which of the draws share each covariance."""
        spread = self.source.spread_of[cells]
        used = np.unique(spread)
        if len(used) == 1:
            return [(int(used[0]), slice(None))]
        return [(int(each), np.flatnonzero(spread == each)) for each in used]
