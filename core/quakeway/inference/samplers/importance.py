"""Self-normalised importance sampling with shifted margins (Pozzi and Der Kiureghian, 5.4 and 5.5).

Shifting the mean is the same as tilting the density by exp(tilt . margins), and a tilt serves every
source cell at once. The block feels it through its covariance with the margins, and is then drawn
by rejection or, where that would accept too few, by Gibbs. After aftershocks, each component is
shifted in the one shock that is likeliest to close it.
"""

from copy import deepcopy
from dataclasses import replace

import numpy as np

from quakeway.compute import Floats
from quakeway.inference.estimation.access_tally import count_access
from quakeway.inference.estimation.damage_tally import exact_damage
from quakeway.inference.gaussian.completion import complete
from quakeway.inference.gaussian.draws import Draws
from quakeway.inference.gaussian.prior_draws import PriorDraws
from quakeway.inference.mcmc.access_reports import are_enough, remaining_likelihood
from quakeway.inference.mcmc.gibbs import draw_block
from quakeway.inference.samplers.job import FEWEST_DRAWS, Job, Round, Sampler
from quakeway.inference.samplers.plain import accepted

SHIFTS = ("scaling", "eigenvector")

_LENGTHS = (0.5, 1.0, 1.5, 2.0, 2.4)
_FEWEST_EFFECTIVE = 500
_TRIES_EACH = 5


class Importance(Sampler):
    """A pilot run chooses the kind of shift, unless `shift` names it, and its length."""

    method = "importance"

    def __init__(self, job: Job, samples: int | None, shift: str | None) -> None:
        super().__init__(job)
        belief, free, budget = job.belief, job.leading, min(samples or job.usual, job.usual)
        self._covariance = belief.demand_covariance(free)
        self._components = belief.exposures.component[free]
        self._own = belief.region.capacities.own[self._components]
        self._own_free = self._own * (belief.anchor_of[free] < 0)
        """It is 0 where the block settles the own capacity, which then cannot be shifted."""
        self._by_block = belief.gain[:, free, belief.readings :]
        self._tilt: Floats = np.zeros(len(free))

        pilot = job.prior("pilot", max(budget // 40, FEWEST_DRAWS))
        tries = accepted(
            belief, belief.block_law, pilot.seed, pilot.count, _TRIES_EACH * pilot.count
        )[1]
        self._by_rejection = tries < _TRIES_EACH * pilot.count
        plain, self.spent = self._tilted(pilot, self._tilt)
        self.why = "the pilot run found no shift better than none"
        if not len(free) or not are_enough(plain.weight):
            return
        best = self._relative_variance(plain, 0.0)
        for name, direction in self._directions(plain).items():
            for length in _LENGTHS if shift in (None, name) else ():
                if length > _LENGTHS[0] and np.exp(length**2) * _FEWEST_EFFECTIVE > budget:
                    break
                draws, spent = self._tilted(pilot, length * direction)
                self.spent += spent
                if (variance := self._relative_variance(draws, length)) <= best:
                    best, self._tilt = variance, length * direction
                    self.why = (
                        f"the pilot run chose a {name} shift of {length:g} standard deviations"
                    )

    def _directions(self, draws: Draws) -> dict[str, Floats]:
        """The tilts that move the margins one standard deviation: towards 0, or by equation 21."""
        belief, free = self.job.belief, self.job.leading
        spread = int(np.bincount(belief.source.spread_of[draws.block.cells]).argmax())
        gain = self._by_block[spread]
        total = self._covariance[spread, free] + np.diag(self._own**2)
        total += gain @ belief.block_law.covariances[spread] @ gain.T
        principal = np.linalg.eigh(total)[1][:, -1]
        mean = belief.mean_demand(draws.block.cells, draws.block.values)[free].mean(axis=1)
        tilts = np.linalg.solve(
            total, np.column_stack([-mean, principal * np.sign(principal.sum())])
        ).T
        return {
            name: t / max(np.sqrt(t @ total @ t), 1e-300)
            for name, t in zip(SHIFTS, tilts, strict=True)
        }

    @staticmethod
    def _relative_variance(draws: Draws, length: float) -> float:
        """Equation 18, with the weights' own second moment known instead of estimated."""
        hits = count_access(draws)[1] * draws.weight
        if np.count_nonzero(hits) < 5:
            return np.inf
        p = min(hits.sum() / draws.weight.sum(), 0.5)
        return float((1 - 2 * p) * (hits**2).mean() / hits.mean() ** 2 + np.exp(length**2))

    def _tilted(self, prior: PriorDraws, tilt: Floats) -> tuple[Draws, int]:
        belief = self.job.belief
        free = self.job.leading
        law = self.job.belief.block_law
        count = prior.count
        block_tilt = tilt @ self._by_block
        block_shift = np.einsum("sij,sj->si", law.covariances, block_tilt)
        block, spent = None, 0
        if self._by_rejection and belief.size:
            block, spent = accepted(
                belief, law.shifted(block_shift), prior.seed, count, 2 * _TRIES_EACH * count
            )
        if block is None or len(block.cells) < count:
            block = draw_block(belief, prior.seed, count, law.shifted(block_shift))
            spent = spent + count
        draws, spread = complete(belief, prior, block), law.spread_of[block.cells]

        shift, own = self._covariance @ tilt, deepcopy(prior.own)
        margins = draws.demand[free] - self._own_free[:, None] * own[self._components]
        residual = margins - belief.mean_demand(block.cells, block.values)[free]
        own[self._components] -= (self._own_free * tilt)[:, None].astype(np.float32)
        variance = shift[:, free] @ tilt + ((self._own_free * tilt) ** 2).sum()
        away = block.values - law.mean[block.cells] - block_shift[spread] / 2
        log_weight = (
            -tilt @ residual - variance[spread] / 2 - (block_tilt[spread] * away).sum(axis=1)
        )
        draws = draws.moved(draws.demand + shift[spread].T, own, np.exp(log_weight))
        shared = draws.shared + (belief.shared_covariance(free) @ tilt)[spread].T
        return replace(
            draws, shared=shared, weight=draws.weight * remaining_likelihood(draws)
        ), spent

    def draw(self, number: int, count: int) -> Round:
        prior = self.job.prior(number, count)
        draws, spent = (
            self._tilted(prior, self._tilt) if self._tilt.any() else self.job.plain_draws(prior)
        )
        if self.job.is_gaussian:
            return Round(
                exact_damage(draws, self.job.exact_states), count_access(draws)[0], draws, spent
            )
        return Round.counted(draws, spent)
