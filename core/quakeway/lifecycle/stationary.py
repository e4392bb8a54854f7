"""CE-SP-IS: one proposal fitted by cross-entropy to every problem, then reweighted for each."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from quakeway.compute import Floats, own_threads, random_stream, slices
from quakeway.errors import InputError, check_seed
from quakeway.lifecycle.checkpoint import Checkpoint
from quakeway.lifecycle.problem import NormalProblem, Problem
from quakeway.lifecycle.proposal import Proposal, Trial, defended, first_proposal, improved
from quakeway.lifecycle.workers import Workers, workers_for

FEWEST_SAMPLES = 1000

_ROUNDS = 5
_FITTING_SHARE = 0.2
_LONGEST_ROUND, _MOST_VALUES_A_ROUND = 20_000, 20_000_000


@dataclass(frozen=True)
class Chances:
    """Indexed [case, limit state]. Where no sample failed, `p_fail` is 0 and `cov` is NaN."""

    samples: int
    p_fail: Floats
    cov: Floats


class Run(NamedTuple):
    seed: tuple[int | str, ...]
    size: int


def check_effort(samples: int, seed: int) -> None:
    if samples < FEWEST_SAMPLES:
        raise InputError(f"samples must be at least {FEWEST_SAMPLES:,}, not {samples}")
    check_seed(seed)


@dataclass(frozen=True)
class Effort:
    """`progress` hears the share that is done."""

    samples: int
    seed: int
    workers: Workers
    checkpoint: Checkpoint
    progress: Callable[[float], object] | None = None

    def runs(self, label: str, count: int, size: int) -> list[Run]:
        parts = slices(count, size)
        return [Run((self.seed, label, n), part.stop - part.start) for n, part in enumerate(parts)]

    def report(self, done: int) -> None:
        if self.progress:
            self.progress(done / self.samples)

    def estimate(self, work: Callable[..., Floats], shared: Any, count: int, size: int) -> Chances:
        """Equations 6 and 7, from runs that each give the sums of their terms and of the squares.

        As elsewhere, two typical hits are added to the error, since a few can agree by chance.
        """
        kept = self.checkpoint
        try:
            for sums in self.workers(work, shared, self.runs("estimate", count, size)[kept.runs :]):
                kept.add_run(sums)
                self.report(self.samples - max(count - kept.runs * size, 0))
        finally:
            kept.save()
        assert kept.sums is not None
        total, squares = kept.sums
        per_hit = squares / np.where(total**2 > 0, total**2, np.nan)
        cov = np.sqrt(np.maximum(count * per_hit - 1, 0) / (count - 1) + 4 * per_hit**2)
        return Chances(self.samples, np.minimum(total / count, 1), cov)


def _trial(problem: Problem, proposal: Proposal, run: Run) -> Trial:
    return proposal.trial(problem, random_stream(*run.seed), run.size)


def _sums(problem: Problem, proposal: Proposal, run: Run) -> Floats:
    trial = _trial(problem, proposal, run)
    weights, hit = np.exp(trial.log_weights).T, 1.0 * (trial.limit_states <= 0)
    return np.array([weights @ hit, weights**2 @ hit])


@own_threads
def ce_sp_is(problem: Problem, effort: Effort) -> Chances:
    longest = min(_LONGEST_ROUND, _MOST_VALUES_A_ROUND // problem.centres.shape[1])
    each = min(int(_FITTING_SHARE * effort.samples / _ROUNDS), longest)
    first, kept = first_proposal(problem, each), effort.checkpoint
    for number in range(kept.rounds, _ROUNDS):
        proposal = kept.proposal or first
        runs = effort.runs(f"round {number}", each, min(problem.run, -(-each // 4)))
        trial = Trial(*map(np.vstack, zip(*effort.workers(_trial, proposal, runs), strict=True)))
        kept.add_round(improved(proposal, trial, is_last=number == _ROUNDS - 1))
        effort.report(kept.rounds * each)
    final = defended(kept.proposal or first, first)
    return effort.estimate(_sums, final, effort.samples - _ROUNDS * each, problem.run)


def stationary_sampling(
    limit_state: Callable[[Floats], ArrayLike],
    means: ArrayLike,
    deviations: ArrayLike = 1.0,
    *,
    samples: int = 100_000,
    seed: int = 0,
) -> Chances:
    """The chance that each limit state is 0 or less in each case, from one set of samples.

    The variables are independent normals, whose `means` and `deviations` have a row a case: an age
    under a scenario of deterioration. `limit_state` is given a row a point and returns a number, or
    a row of them, for each. It sees `samples` points in all, from several threads at once.

    >>> found = stationary_sampling(lambda x: 5 - x[:, 0], means=[[0], [1]], samples=20_000)
    >>> [f"{p:.0e}" for p in found.p_fail[:, 0]]
    ['3e-07', '3e-05']
    """
    check_effort(samples, seed)
    problem = NormalProblem(limit_state, means, deviations)
    with workers_for(problem, None) as workers:
        return ce_sp_is(problem, Effort(samples, seed, workers, Checkpoint()))
