"""Importance sampling guided by the network's likeliest cuts.

The best proposal is the posterior given that the system fails. When that is rare, it is nearly the
mixture of the posteriors given each cut, and those can be drawn directly: the cut's margins from a
truncated normal, and all else by Gaussian conditioning. So nothing is fitted, the number of bridges
does not matter, and distant ways to fail each get their share.

A draw made for cut c has a weight w whose mean is P(c). With K(c) the chance of cut c given the
demands, shares s and estimates E of each P, its final weight is w / E(c) / sum(s K / E). That is
unbiased whatever the shares, the estimates and the cuts that were missed. The empty cut keeps an
eighth of the draws, which bounds the weights.

After aftershocks a cut can fail in several ways, by the shock that closes each of its members. The
likeliest few ways are each taken as a cut.
"""

import math
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import log_ndtr, ndtr

from quakeway.compute import Floats, Ints, StoredNormals, kernel, ragged, random_stream
from quakeway.inference.estimation.tally import batch_of_each
from quakeway.inference.evidence.steps import normal_mass, truncated_normal
from quakeway.inference.gaussian.belief import Belief
from quakeway.inference.gaussian.completion import complete
from quakeway.inference.gaussian.draws import BATCHES, Draws
from quakeway.inference.gaussian.prior_draws import PriorDraws
from quakeway.inference.samplers.job import Job
from quakeway.inference.samplers.pool import Aimed, Pool, spread_evenly
from quakeway.network.cuts import Cut, CutFinder
from quakeway.network.graph import GOAL
from quakeway.network.reliability.places import PlaceCircuits

_SPARE = 1 / 8
_FOR_EVERY_PLACE = 0.3
_SEARCHES = 300
_MOST_CUTS = 400
_WAYS_A_CUT, _LEAST_WAY = 6, math.log(0.02)
_RARE = 1e-3
_TRIALS = 2 * BATCHES


@kernel
def _all_failing(
    rng: np.random.Generator, mean: Floats, factors: Floats, spread: Ints
) -> tuple[Floats, Floats]:
    """Margins that are all above 0, a row a draw, with weights whose mean is the chance of that.

    Each is drawn given those before it, under Botev's (2017) tilt, which makes the weights even.
    """
    count, size = mean.shape
    margins, log_weight = np.empty((count, size)), np.zeros(count)
    tilt, normal, hazard = np.empty(size), np.empty(size), np.empty(size)
    for draw in range(count):
        factor, tilt[:] = factors[spread[draw]], 0.0
        for sweep in range(7):
            for row in range(size):
                centre = mean[draw, row]
                for earlier in range(row):
                    centre += factor[row, earlier] * normal[earlier]
                low = -centre / factor[row, row] - tilt[row]
                mass = max(normal_mass(low, math.inf), 1e-300)
                if sweep < 6:
                    hazard[row] = max(math.exp(-low * low / 2) / mass / math.sqrt(2 * math.pi), low)
                    normal[row] = tilt[row] + hazard[row]
                else:
                    normal[row] = tilt[row] + truncated_normal(rng, low, math.inf)
                    margins[draw, row] = centre + factor[row, row] * normal[row]
                    log_weight[draw] += math.log(mass) + tilt[row] * (tilt[row] / 2 - normal[row])
            for row in range(size):
                pull = 0.0
                for later in range(row + 1, size):
                    pull += factor[later, row] / factor[later, later] * hazard[later]
                tilt[row] += (pull - tilt[row]) * (0.6 if size < 4 else 0.35)
    return margins, np.exp(log_weight)


class _Margins:
    """The law of some exposures' margins for each member of a pool, were nothing said of them."""

    def __init__(self, pool: Pool, exposures: Ints) -> None:
        belief, self.pool, self.exposures = pool.belief, pool, exposures
        self.own = belief.region.capacities.own[belief.exposures.component[exposures]]
        self.mean = belief.mean_demand(pool.block.cells, pool.block.values)[exposures]
        self.spread = belief.source.spread_of[pool.block.cells]
        self.with_demands = belief.demand_covariance(exposures)

    def covariance(self, cut: Ints) -> Floats:
        return np.asarray(
            self.with_demands[:, self.exposures[cut]][:, :, cut] + np.diag(self.own[cut] ** 2)
        )

    def draw(self, rng: np.random.Generator, cut: Ints, batch: Ints) -> tuple[Ints, Floats, Floats]:
        """Members of the pool, failing margins for each, and their weights."""
        covariance, appeal = self.covariance(cut), np.ones(len(self.spread))
        if len(cut):  # the chance that the margins' sum is above 0 follows that of the cut
            appeal = ndtr(
                self.mean[cut].sum(axis=0) / np.sqrt(covariance.sum(axis=(1, 2)))[self.spread]
            )
            appeal += 0.02 * np.average(appeal, weights=self.pool.weight) + 1e-200
        members, weight = self.pool.choose(appeal, batch, rng.random(len(batch)))
        mean = np.ascontiguousarray(self.mean[cut][:, members].T)
        margins, chance = _all_failing(
            rng, mean, np.linalg.cholesky(covariance), self.spread[members]
        )
        return members, margins, weight * chance


class _Way(NamedTuple):
    """A cut, with the exposures in which it is made to fail. The block settles the rest."""

    exposures: tuple[int, ...]
    settled: list[int]
    origins: list[int]


class CutGuided(Aimed):
    method = "cuts"

    def __init__(self, job: Job) -> None:
        circuits = job.circuits if isinstance(job.circuits, PlaceCircuits) else None
        super().__init__(job, circuits, pool_each=10)
        self.first = min((16 if circuits else 400) * BATCHES, self.longest)
        self._origins_of: dict[Cut, list[int]] | None = None

    def _found(self, p_fail: Floats) -> dict[Cut, list[int]]:
        """Each cut, and the origins that it is known to cut off."""
        if self._origins_of is None:
            finder, self._origins_of = CutFinder(self.job.graph, np.maximum(p_fail, 1e-12)), {}
            origins = sorted(set(self.job.graph.origins) - {GOAL})
            for origin in origins:
                for cut in finder.likeliest(origin, max(_SEARCHES // len(origins), 10)):
                    self._origins_of.setdefault(cut, []).append(origin)
            self.spent += finder.searches
        return self._origins_of

    def _ways(self, belief: Belief, p_fail: Floats) -> list[_Way]:
        """The likeliest few ways in which each cut can fail."""
        free = self.job.free[belief.variable_of[self.job.free] < 0]
        components, log_chances = belief.exposures.component[free], self.job.rough_log_chances(free)
        options = defaultdict(list)
        for exposure, row, log_chance in zip(
            free.tolist(), components.tolist(), log_chances, strict=True
        ):
            options[row].append((exposure, log_chance))
        if not belief.exposures.are_one_each:  # then p_fail was counted, and misses what is rare
            rough = np.bincount(components, np.exp(log_chances), len(p_fail))
            p_fail = np.maximum(p_fail, np.minimum(rough, _RARE))

        ways = []
        for cut, origins in self._found(p_fail).items():
            best: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
            for row in filter(options.__contains__, cut):
                longer = [(a + b, (*way, more)) for a, way in best for more, b in options[row]]
                best = sorted(longer, reverse=True)[:_WAYS_A_CUT]
            settled = [row for row in cut if row not in options]
            ways += [_Way(way, settled, origins) for a, way in best if a >= best[0][0] + _LEAST_WAY]
        return ways

    def _shares(self, masses: Floats, origins_of: list[list[int]]) -> Floats:
        """Mostly by probability, but with a part for each place, however safe it is."""
        fair = np.zeros(len(masses))
        for origin in {origin for origins in origins_of for origin in origins}:
            own = masses * [origin in origins for origins in origins_of]
            fair += own / own.sum()
        shares = (1 - _FOR_EVERY_PLACE) * masses / masses.sum()
        shares += _FOR_EVERY_PLACE * fair / fair.sum()
        shares[np.argsort(-shares)[_MOST_CUTS:]] = 0
        return np.asarray(shares / shares.sum())

    def aim(self, pool: Pool, prior: PriorDraws, p_fail: Floats) -> tuple[Draws, Draws]:
        belief, count, ways = pool.belief, prior.count, self._ways(pool.belief, p_fail)
        rng, batch = random_stream(*prior.seed, "cuts"), batch_of_each(count)

        # 1. Estimate each cut's chance, and share the draws out. The empty cut comes first.
        law = _Margins(pool, np.unique([e for way in ways for e in way.exposures]).astype(int))
        cuts = [np.flatnonzero(np.isin(law.exposures, way.exposures)) for way in ways]
        cuts.insert(0, np.zeros(0, dtype=int))
        trials = [law.draw(rng, cut, np.arange(_TRIALS) % BATCHES)[2].mean() for cut in cuts]
        estimates, shares = np.maximum(trials, 1e-200), np.ones(1)
        if ways:
            settled = np.maximum([p_fail[way.settled].prod() for way in ways], 1e-12)
            of_cuts = self._shares(estimates[1:] * settled, [way.origins for way in ways])
            shares = np.append(_SPARE, (1 - _SPARE) * of_cuts)
        which = np.searchsorted(
            np.cumsum(shares) / shares.sum(), spread_evenly(rng, count), side="right"
        )

        # 2. Give each draw a member of the pool, and failing margins for its cut.
        members, weight, targets = np.empty(count, dtype=int), np.empty(count), {}
        for index in np.unique(which):
            rows = np.flatnonzero(which == index)
            members[rows], margins, weight[rows] = law.draw(rng, cuts[index], batch[rows])
            targets[index] = rows, margins
        draws = complete(belief, prior, pool.members(members))

        # 3. Condition every demand on those margins, by Matheron's rule.
        demand, spread = draws.demand.copy(), law.spread[members]
        for index, (rows, margins) in targets.items():
            cut = cuts[index]
            own = law.own[cut, None] * rng.standard_normal((len(cut), len(rows)))
            gap = margins.T - demand[np.ix_(law.exposures[cut], rows)] + own
            gain = law.with_demands[:, :, cut] @ np.linalg.inv(law.covariance(cut))
            for each in np.unique(spread[rows]):
                alike = spread[rows] == each
                demand[:, rows[alike]] += gain[each] @ gap[:, alike]

        # 4. Weight by the whole mixture, and draw the own capacities afresh.
        starts, items = ragged([cut.tolist() for cut in cuts])
        holds = csr_array((np.ones(len(items)), items, starts), (len(cuts), len(law.exposures)))
        chances = np.exp(holds @ log_ndtr(demand[law.exposures] / law.own[:, None]))
        weight /= estimates[which] * ((shares / estimates) @ chances)
        afresh = StoredNormals((*prior.seed, "afresh"), *prior.own.shape)
        return replace(draws, weight=1.0 * (which == 0)), draws.moved(demand, afresh, weight)
