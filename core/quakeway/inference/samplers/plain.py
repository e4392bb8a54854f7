"""Draws from the posterior itself: by Gibbs, by rejection, and with exact connectivity."""

from dataclasses import replace

import numpy as np

from quakeway.compute import Floats, Seed, inner_kernel, random_stream
from quakeway.errors import InputError
from quakeway.inference.estimation.access_tally import compute_access
from quakeway.inference.estimation.damage_tally import count_damage
from quakeway.inference.evidence.histories import history_likelihoods
from quakeway.inference.evidence.steps import Steps, height_at
from quakeway.inference.gaussian.belief import Belief
from quakeway.inference.gaussian.block import BlockDraws, BlockLaw
from quakeway.inference.gaussian.completion import complete
from quakeway.inference.mcmc.access_reports import remaining_likelihood
from quakeway.inference.samplers.job import FEWEST_DRAWS, Job, Round, Sampler

_PROPOSED_VALUES = 100_000_000
_FEWEST_ACCEPTED = 30


class Gibbs(Sampler):
    """Pozzi and Der Kiureghian, section 5.2."""

    method = "gibbs"

    def draw(self, number: int, count: int) -> Round:
        prior = self.job.prior(number, count)
        draws, spent = self.job.plain_draws(prior)
        return Round.counted(draws, spent)


class RaoBlackwell(Sampler):
    """Lee, Byun and Song, equation 11."""

    method = "rb"

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._circuits = job.required_circuits(self.method)
        self.slowed_by(self._circuits)

    def draw(self, number: int, count: int) -> Round:
        prior = self.job.prior(number, count)
        draws, spent = self.job.plain_draws(prior)
        access, _ = compute_access(draws, self._circuits)
        return Round(count_damage(draws), access, draws, spent, draws.block.warnings)


@inner_kernel
def _apply_steps(steps: Steps, values: Floats, likelihood: Floats) -> None:
    for draw in range(len(values)):
        for variable in range(values.shape[1]):
            likelihood[draw] *= height_at(steps, variable, values[draw, variable])


def accepted(
    belief: Belief, law: BlockLaw, seed: Seed, wanted: int, most: int
) -> tuple[BlockDraws, int]:
    """Up to `wanted` draws of the block by rejection, from at most `most` tries; and the tries."""
    rng, cells, values, tries = random_stream(*seed, "rejection"), [], [], 0
    while wanted and tries < most:
        count = min(max(wanted, tries), most - tries, 2_000_000 // (1 + belief.size))
        cell = rng.choice(len(law.weight), count, p=law.weight / law.weight.sum())
        value = rng.standard_normal((count, belief.size))
        for spread, rows in belief.by_spread(cell):
            value[rows] = value[rows] @ law.factors[spread].T
        value += law.mean[cell]
        likelihood = history_likelihoods(belief.histories, value)
        _apply_steps(belief.steps, value, likelihood)
        kept = np.flatnonzero(rng.random(count) < likelihood)[:wanted]
        cells.append(cell[kept])
        values.append(value[kept])
        wanted -= len(kept)
        tries += count if wanted else int(kept[-1]) + 1
    return BlockDraws(np.concatenate(cells), np.vstack(values)), tries


class Rejection(Sampler):
    """Pozzi and Der Kiureghian, section 5.1. Rejected draws count as samples."""

    method = "rejection"

    def __init__(self, job: Job, samples: int | None) -> None:
        super().__init__(job)
        self._tries = samples or _PROPOSED_VALUES // (1 + job.belief.size)

    def draw(self, number: int, count: int) -> Round:
        belief, seed = self.job.belief, (self.job.seed, number)
        block, tries = accepted(belief, belief.block_law, seed, count, max(self._tries, count))
        self._tries -= tries
        if (passed := len(block.cells)) >= FEWEST_DRAWS / 2:
            prior = self.job.prior(number, passed)
            draws = complete(belief, prior, block)
            weight = 1.0 * (
                random_stream(*seed, "access").random(passed) < remaining_likelihood(draws)
            )
            if number or (passed := int(weight.sum())) >= _FEWEST_ACCEPTED:
                self._last = Round.counted(replace(draws, weight=weight), tries)
                return self._last
        if number:  # too few to share among the batches, so they add nothing
            return replace(
                self._last,
                damage=self._last.damage.emptied(),
                access=self._last.access.emptied(),
                spent=tries,
            )
        raise InputError(
            f"rejection accepted only {passed} of {tries:,} draws, too few for an answer. "
            "Use gibbs instead."
        )
