"""Draws of the source cell and the block: one independent Gibbs chain a batch."""

import numpy as np
from scipy.linalg import eigh

from quakeway.compute import Floats, Ints, Seed, in_parallel, kernel, random_stream
from quakeway.inference.belief import Belief
from quakeway.inference.block import BlockLaw
from quakeway.inference.chain import Target, Watch, run_chains
from quakeway.inference.draws import BATCHES, BlockDraws, batches
from quakeway.inference.prior_draws import single
from quakeway.inference.source import systematic_sample
from quakeway.inference.steps import Steps, draw_within
from quakeway.network.graph import Graph

_DIRECTIONS = 24
_BURN_IN_SWEEPS = (40, 40, 80, 160, 320, 640, 1280)
_WORST_SCALE_REDUCTION = 1.1

POOR_MIXING = (
    "The calculation did not settle: separate runs disagree about the earthquake, so the figures "
    "may be off by more than their stated error. Check the reports for a mistake."
)


def chain_target(belief: Belief, law: BlockLaw) -> Target:
    directions, pull = [], np.empty_like(law.mean)
    for spread, covariance in enumerate(law.covariances):
        largest = max(belief.size - _DIRECTIONS, 0), belief.size - 1
        variance, vectors = eigh(covariance, subset_by_index=largest, check_finite=False)
        directions.append((vectors * np.sqrt(variance)).T[::-1])
        cells = law.spread_of == spread
        pull[cells] = law.mean[cells] @ law.precisions[spread]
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
        np.ascontiguousarray(directions),
        belief.steps,
    )


def _no_watch(size: int) -> Watch:
    none, nothing = np.zeros(0, dtype=np.int64), np.zeros(0)
    graph = Graph(1, 0, (), ()).adjacency
    return Watch(graph, np.full(size, -1), nothing, none, none > 0, nothing, nothing)


@kernel
def _start(rng: np.random.Generator, steps: Steps, mean: Floats, factor: Floats) -> Floats:
    """A possible state: each variable drawn given only those before it."""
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
    sizes = [part.stop - part.start for part in batches(count)]
    streams = [random_stream(*seed, "chain", batch) for batch in range(BATCHES)]
    if belief.size == 0:
        cells = [source.draw_cells(rng, size) for rng, size in zip(streams, sizes, strict=True)]
        return BlockDraws(np.concatenate(cells), np.empty((count, 0)))

    law = law or belief.block_law
    target, watch = chain_target(belief, law), _no_watch(belief.size)
    factors = np.ascontiguousarray(law.factors)
    chains = []
    for rng in streams:
        cell = systematic_sample(rng, law.weight, 1)
        factor = factors[source.spread_of[cell[0]]]
        chains.append((cell, _start(rng, belief.steps, target.mean[cell[0]], factor)))

    def advance(records: list[int]) -> list[tuple[Ints, Floats]]:
        def run(batch: int) -> tuple[Ints, Floats]:
            cells, values = chains[batch]
            return run_chains(
                streams[batch], target, watch, cells[-1:], values[-1:], records[batch]
            )

        return in_parallel(run, range(BATCHES))

    for stage, sweeps in enumerate(_BURN_IN_SWEEPS):
        chains = advance([sweeps] * BATCHES)
        if stage and _scale_reduction(belief, chains) < _WORST_SCALE_REDUCTION**2:
            break
    settled = _scale_reduction(belief, chains) < _WORST_SCALE_REDUCTION**2
    # A large block is slow to sweep and adds little of an answer's noise, so a sweep serves several
    # draws of the rest. The batch errors see this like any other memory in the chain.
    reuse = min(1 + belief.size // 100, 4)
    chains = advance([-(-size // reuse) for size in sizes])
    rows = [np.arange(size) // reuse for size in sizes]
    return BlockDraws(
        np.concatenate([cells[kept] for (cells, _), kept in zip(chains, rows, strict=True)]),
        np.vstack([values[kept] for (_, values), kept in zip(chains, rows, strict=True)]),
        () if settled else (POOR_MIXING,),
    )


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
