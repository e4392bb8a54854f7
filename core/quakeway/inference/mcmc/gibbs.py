"""Draws of the source cell and the block: one independent Gibbs chain a batch."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from quakeway.compute import (
    Floats,
    Ints,
    Seed,
    in_parallel,
    kernel,
    product,
    random_stream,
    single,
    slices,
)
from quakeway.inference.evidence.histories import make_possible
from quakeway.inference.evidence.steps import Steps, draw_within
from quakeway.inference.gaussian.belief import Belief
from quakeway.inference.gaussian.block import BlockDraws, BlockLaw
from quakeway.inference.gaussian.draws import BATCHES, batches
from quakeway.inference.gaussian.source import systematic_sample
from quakeway.inference.mcmc.access_check import no_check
from quakeway.inference.mcmc.chain import run_chains
from quakeway.inference.mcmc.lockstep import run_in_lockstep
from quakeway.inference.mcmc.slides import long_directions
from quakeway.inference.mcmc.target import Target

Chain: TypeAlias = tuple[Ints, Floats]
"""Source cells and blocks, a row for each state that was kept."""

_DIRECTIONS = 24
_LOCKSTEP_FROM, _SIDE_BY_SIDE, _CHAINS_A_CALL = 600, 20, 5
_FIRST_BURN_IN, _LONGEST_BURN_IN = 40, 1280
_WORST_SCALE_REDUCTION = 1.1

POOR_MIXING = (
    "The calculation did not settle: separate runs disagree about the earthquake, so the figures "
    "may be off by more than their stated error. Check the reports for a mistake."
)


def chain_target(belief: Belief, law: BlockLaw, principal: int = _DIRECTIONS) -> Target:
    """`law` may be that of the block's last variables only."""
    size = law.mean.shape[1]
    directions, leading = long_directions(
        law, belief.seen.sites.shock[belief.readings + belief.size - size :], principal
    )
    pull = np.empty_like(law.mean)
    for spread, precision in enumerate(law.precisions):
        cells = law.spread_of == spread
        pull[cells] = product(law.mean[cells], precision)
    log_scale = np.log(law.factors.diagonal(axis1=1, axis2=2)).sum(axis=1)
    return Target(
        law.log_weight - log_scale[law.spread_of],
        law.log_weight,
        np.cumsum(law.weight),
        belief.source.patch_count,
        law.spread_of,
        law.mean,
        pull,
        np.ascontiguousarray(single(law.precisions)),
        directions,
        directions @ law.precisions,
        leading,
        Steps._make(each[belief.size - size :] for each in belief.steps),
        belief.histories_from(belief.size - size),
    )


@kernel
def _start(rng: np.random.Generator, steps: Steps, mean: Floats, factor: Floats) -> Floats:
    """A state within the steps: each variable drawn given only those before it."""
    values, normals = np.empty((1, len(mean))), np.empty(len(mean))
    for row in range(len(mean)):
        centre = mean[row]
        for earlier in range(row):
            centre += factor[row, earlier] * normals[earlier]
        values[0, row] = draw_within(rng, steps, row, centre, factor[row, row])
        normals[row] = (values[0, row] - centre) / factor[row, row]
    return values


def draw_block(belief: Belief, seed: Seed, count: int, law: BlockLaw | None = None) -> BlockDraws:
    """`count` draws given all the evidence but the access reports; or from a shifted `law`."""
    source = belief.source
    if belief.size == 0:
        sizes = [part.stop - part.start for part in batches(count)]
        drawn = [source.draw_cells(rng, n) for rng, n in zip(_streams(seed), sizes, strict=True)]
        return BlockDraws(np.concatenate(drawn), np.empty((count, 0)))

    law = law or belief.block_law
    is_large = belief.size >= _LOCKSTEP_FROM
    target = chain_target(belief, law, 0 if is_large else _DIRECTIONS)
    check = no_check(belief.size)

    def start(rng: np.random.Generator) -> Chain:
        cell = systematic_sample(rng, law.weight, 1)
        factor = law.factors[source.spread_of[cell[0]]]
        values = _start(rng, belief.steps, target.mean[cell[0]], factor)
        make_possible(belief.histories, values)
        return cell, values

    def run(rng: np.random.Generator, cells: Ints, values: Floats, records: int) -> list[Chain]:
        if is_large:
            return list(zip(*run_in_lockstep(rng, target, cells, values, records), strict=True))
        kept = run_chains(rng, target, check, cells, values, records)
        return list(zip(*(np.split(each, len(cells)) for each in kept), strict=True))

    together = _SIDE_BY_SIDE if is_large else _CHAINS_A_CALL
    return settled_draws(belief, seed, count, start, run, together)


def draws_a_sweep(belief: Belief) -> int:
    """A large block is slow to sweep and adds little of an answer's noise, so a sweep is reused.

    The batch errors see this like any other memory in the chain.
    """
    return min(1 + belief.size // 100, 4)


def _streams(seed: Seed) -> list[np.random.Generator]:
    return [random_stream(*seed, "chain", batch) for batch in range(BATCHES)]


def settled_draws(
    belief: Belief,
    seed: Seed,
    count: int,
    start: Callable[[np.random.Generator], Chain],
    run: Callable[[np.random.Generator, Ints, Floats, int], list[Chain]],
    together: int = 1,
) -> BlockDraws:
    """A chain a batch, run until they agree and then recorded. `run` advances a group of them."""
    parts, streams = batches(count), _streams(seed)
    sizes = [part.stop - part.start for part in parts]

    def advance(records: int) -> list[Chain]:
        def run_group(group: slice) -> list[Chain]:
            cells, values = (np.array([each[n][-1] for each in chains[group]]) for n in (0, 1))
            return run(streams[group.start], cells, values, records)

        groups = in_parallel(run_group, slices(BATCHES, together))
        return [chain for group in groups for chain in group]

    chains = in_parallel(start, streams)
    reuse = draws_a_sweep(belief)
    # Short chains agree only if they forget quickly, so a large block may try shorter ones first.
    sweeps = _FIRST_BURN_IN // reuse
    chains = advance(sweeps)
    while True:
        chains, sweeps = advance(sweeps), 2 * sweeps
        settled = _scale_reduction(belief, chains) < _WORST_SCALE_REDUCTION**2
        if settled or sweeps > _LONGEST_BURN_IN:
            break
    records = -(-max(sizes) // reuse)
    if len(chains[0][0]) < records:  # otherwise the second half of the burn-in will do
        chains = advance(records)
    chains = [(cells[-records:], values[-records:]) for cells, values in chains]
    cells, values = np.empty(count, dtype=np.int64), np.empty((count, belief.size), np.float32)

    def repeat(batch: int) -> None:
        (kept_cells, kept), record = chains[batch], np.arange(sizes[batch]) // reuse
        cells[parts[batch]] = kept_cells[record]
        kept.astype(np.float32).take(record, 0, values[parts[batch]], "clip")

    in_parallel(repeat, range(BATCHES))
    return BlockDraws(cells, values, () if settled else (POOR_MIXING,))


def _scale_reduction(belief: Belief, chains: list[tuple[Ints, Floats]]) -> float:
    """Gelman and Rubin's R, at its worst over the magnitude, the epicentre and the mean margin."""
    source, worst = belief.source, 1.0
    magnitude, patch = np.divmod(np.array([cells for cells, _ in chains]), source.patch_count)
    level = np.array([values.mean(axis=1) for _, values in chains])
    for trace in (level, magnitude, *source.patches.points[patch].transpose(2, 0, 1)):
        if np.ptp(trace) > 0:
            within = max(trace.var(axis=1).mean(), 1e-12 * trace.var())
            worst = max(worst, float(np.sqrt(trace.var() / within)))
    return worst
