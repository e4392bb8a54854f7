"""Samplers that aim at the system's failure, starting from a pool of source cells and blocks.

Their draws say little about ordinary damage, so that comes from the pool: from plain draws, or from
an exact sum over the cells when only readings have been seen.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from quakeway.compute import Floats, Ints
from quakeway.inference.estimation.access_tally import compute_access, count_access
from quakeway.inference.estimation.damage_tally import exact_damage
from quakeway.inference.estimation.tally import batch_starts, batch_totals
from quakeway.inference.gaussian.belief import Belief
from quakeway.inference.gaussian.block import BlockDraws
from quakeway.inference.gaussian.draws import BATCHES, Draws, batches
from quakeway.inference.gaussian.prior_draws import PriorDraws
from quakeway.inference.mcmc.access_reports import remaining_likelihood
from quakeway.inference.samplers.job import Job, Round, Sampler
from quakeway.network.reliability.places import PlaceCircuits


@dataclass(frozen=True)
class Pool:
    """Batch b may use members `starts[b]` up to `stops[b]`. Their weights average to 1, or to the
    probability of the access reports once those are `honoured`."""

    belief: Belief
    block: BlockDraws
    weight: Floats
    starts: Ints
    stops: Ints
    honoured: bool = False

    def choose(self, appeal: Floats, batch: Ints, luck: Floats) -> tuple[Ints, Floats]:
        """A member of each batch, by weight x appeal; and the weight that undoes the appeal."""
        total = np.concatenate([[0.0], np.cumsum(self.weight * appeal)])
        start, stop = self.starts[batch], self.stops[batch]
        mass = total[stop] - total[start]
        member = np.searchsorted(total, total[start] + luck * mass, side="right") - 1
        member = np.clip(member, start, stop - 1)
        return member, mass / (stop - start) / appeal[member]

    def members(self, chosen: Ints) -> BlockDraws:
        return BlockDraws(self.block.cells[chosen], self.block.values[chosen])


def spread_evenly(rng: np.random.Generator, count: int) -> Floats:
    """Uniform numbers, evenly spaced within each batch."""
    sizes = [part.stop - part.start for part in batches(count)]
    return np.concatenate([(np.arange(size) + rng.random()) / size for size in sizes])


class Aimed(Sampler):
    """Without `circuits`, who is cut off is counted from drawn states."""

    def __init__(self, job: Job, circuits: PlaceCircuits | None, pool_each: int) -> None:
        super().__init__(job)
        self._circuits, self._pool_each = circuits, pool_each
        self.cost = 1 if job.is_gaussian else 1 + pool_each
        self.longest = min(self.longest, 4_000_000 // job.draw_size)
        if circuits:
            self.slowed_by(circuits)
        if not job.is_gaussian:
            self.longest = min(self.longest, job.usual // pool_each)
            self.usual = min(self.usual, job.usual // pool_each)

    @abstractmethod
    def aim(self, pool: Pool, prior: PriorDraws, p_fail: Floats) -> tuple[Draws, Draws]:
        """Weighted draws of the pool's members: as they came, and moved towards failure."""

    def learn(self, draws: Draws, failing: Floats) -> bool:
        """Hear each draw's chance of system failure. Returns whether it was still adapting."""
        return False

    def weighted_draws(self, number: int | str, count: int) -> tuple[Draws, Floats, Round | None]:
        """Aimed draws, what each batch of their weights should sum to, and the pool's own round."""
        job, closing = self.job, self.job.belief.region.capacities.closing_state
        sizes, background = np.diff(batch_starts(count)).astype(float), None
        if job.is_gaussian:
            cells, everyone = job.belief.source.cell_count, np.zeros(BATCHES, dtype=int)
            block = BlockDraws(np.arange(cells), np.empty((cells, 0)))
            pool = Pool(
                job.belief, block, job.belief.source.weight * cells, everyone, everyone + cells
            )
            states = job.exact_states
        else:
            prior = job.prior(f"pool {number}", self._pool_each * count)
            plain, spent = job.plain_draws(prior)
            background, edges = Round.counted(plain, spent), batch_starts(prior.count)
            honoured = plain.block.is_eased
            weight = plain.weight if honoured else np.ones(prior.count)
            pool = Pool(plain.belief, plain.block, weight, edges[:-1], edges[1:], honoured)
            sizes *= batch_totals(plain.weight) / np.diff(edges)
            states = background.damage.states.sum(axis=0) / plain.weight.sum()
        self._unmoved, draws = self.aim(
            pool, job.prior(f"aimed {number}", count), states[:, closing:].sum(axis=1)
        )
        if not pool.honoured:
            draws = replace(draws, weight=draws.weight * remaining_likelihood(draws))
        return draws, sizes, background

    def draw(self, number: int, count: int) -> Round:
        draws, expected, background = self.weighted_draws(number, count)
        access, failing = (
            compute_access(draws, self._circuits) if self._circuits else count_access(draws)
        )
        access, adapting = replace(access, weight=expected), self.learn(draws, failing)
        if background:
            return replace(
                background, access=access, spent=background.spent + count, adapting=adapting
            )
        return Round(
            exact_damage(draws, self.job.exact_states), access, self._unmoved, count, (), adapting
        )
