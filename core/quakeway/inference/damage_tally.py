"""The sums that give the source, the bridges and the links."""

import numpy as np
from numpy.typing import NDArray

from quakeway.compute import Flags, Floats, Ints, Seed, in_parallel, kernel, random_stream, slices
from quakeway.fragility.normal import upper_tail
from quakeway.inference.belief import Belief
from quakeway.inference.draws import BATCHES, Draws, batches
from quakeway.inference.margins import failure_chances
from quakeway.inference.tally import DamageTally, batch_starts, batch_sums, batch_totals, item_sums

_INTEGRATED_BRIDGE_DRAWS = 1_200_000


def count_damage(draws: Draws, seed: Seed) -> DamageTally:
    belief, weight = draws.belief, draws.weight
    region, source, count = belief.region, belief.source, len(weight)
    starts, total = batch_starts(count), batch_totals(weight)

    def state_sums(of: Floats) -> Floats:
        rows = slices(len(draws.state), 1 + 1_000_000 // count)
        counts = in_parallel(lambda r: _count_states(draws.state[r], of, starts), rows)
        return np.concatenate([np.zeros((BATCHES, 0, 5)), *counts], axis=1)

    states, is_even = state_sums(weight), (weight == 1).all()
    squares = states.copy() if is_even else state_sums(weight**2)
    closing = region.capacities.closing_state
    failures, failure_squares = (
        states[:, :, closing:].sum(axis=2),
        squares[:, :, closing:].sum(axis=2),
    )
    counted = np.ones(len(draws.state), dtype=bool)
    if is_even and not belief.evidence.access:
        counted = np.isin(np.arange(len(counted)), belief.bridges)
        states[:, ~counted] = _integrated_states(draws, ~counted, seed) * total[:, None, None]

    shares = [np.zeros((BATCHES, 0))]
    for bridges in belief.evidence.roads.link_bridges:
        if len(bridges) > 1:
            down = draws.state[list(bridges)] >= closing
            share = weight / np.maximum(down.sum(axis=0, dtype=np.int16), 1)
            shares.append(np.add.reduceat(down * share, starts[:-1], axis=1).T)

    every, (magnitude, patch) = np.arange(count), np.divmod(draws.block.cells, source.patch_count)
    by_magnitude = item_sums(weight, every, magnitude, len(source.magnitudes.values))
    return DamageTally(
        weight=total,
        weight_squared=batch_totals(weight**2),
        cells=np.hstack([by_magnitude, item_sums(weight, every, patch, source.patch_count)]),
        states=states,
        states_squared=squares,
        counted=np.outer(total, counted),
        failures=failures,
        failures_squared=failure_squares,
        shares=np.hstack(shares),
    )


def exact_states(belief: Belief) -> Floats:
    """Each bridge's state probabilities, summed over every cell. The block must be empty."""
    cells = np.arange(belief.source.cell_count)
    every = np.ones(len(belief.region.sites), dtype=bool)
    states = _states(belief, every, cells, np.empty((len(cells), 0)), belief.source.weight[None])
    return states.reshape(-1, 5)


def exact_damage(draws: Draws, states: Floats) -> DamageTally:
    """With `exact_states`, the draws are needed only for the overlap of a link's bridges."""
    belief, weight = draws.belief, draws.weight
    total, chance = batch_totals(weight), failure_chances(belief, draws.demand)
    shares: list[Floats] = [np.zeros((BATCHES, 0))]
    for bridges in belief.evidence.roads.link_bridges:
        if len(bridges) > 1:
            own = chance[list(bridges)]
            closed = -np.expm1(np.log1p(-np.minimum(own, 1 - 1e-16)).sum(axis=0))
            shares.append(batch_sums(own * closed / np.maximum(own.sum(axis=0), 1e-300), weight))
    grid = belief.source.weight.reshape(-1, belief.source.patch_count)
    return DamageTally(
        weight=total,
        weight_squared=batch_totals(weight**2),
        cells=np.outer(total, np.hstack([grid.sum(axis=1), grid.sum(axis=0)])),
        states=total[:, None, None] * states,
        states_squared=np.zeros((BATCHES, *states.shape)),
        counted=np.zeros((BATCHES, len(states))),
        failures=batch_sums(chance, weight),
        failures_squared=batch_sums(chance**2, weight**2),
        shares=np.hstack(shares),
    )


@kernel
def _count_states(state: NDArray[np.uint8], weight: Floats, starts: Ints) -> Floats:
    sums = np.zeros((len(starts) - 1, len(state), 5))
    for row in range(len(state)):
        for batch in range(len(starts) - 1):
            for draw in range(starts[batch], starts[batch + 1]):
                sums[batch, row, state[row, draw]] += weight[draw]
    return sums


def _integrated_states(draws: Draws, bridges: Flags, seed: Seed) -> Floats:
    """Each state's exact probability given the cell and the block, averaged over each batch.

    This resolves probabilities far below one in the number of draws. Successive draws of a chain
    are alike, so an evenly spaced part of each batch serves.
    """
    belief, rng = draws.belief, random_stream(*seed, "thinning")
    each = max(1, min(len(draws.weight), _INTEGRATED_BRIDGE_DRAWS // (1 + len(bridges))) // BATCHES)
    chosen = np.concatenate(
        [
            part.start + (np.arange(each) + rng.random()) / each * (part.stop - part.start) // 1
            for part in batches(len(draws.weight))
        ]
    ).astype(int)
    weight = np.full((BATCHES, each), 1 / each)
    return _states(belief, bridges, draws.block.cells[chosen], draws.block.values[chosen], weight)


def _states(belief: Belief, bridges: Flags, cells: Ints, block: Floats, weight: Floats) -> Floats:
    """`weight` has a row for each run of draws that is to be summed."""
    mean = belief.mean_demand(cells, block)[bridges]
    deviation = np.ascontiguousarray(belief.margin_deviation[:, bridges].T)
    thresholds, spread = (
        belief.region.capacities.thresholds[bridges],
        belief.source.spread_of[cells],
    )
    parts = in_parallel(
        lambda r: _integrate_states(mean[r], deviation[r], spread, thresholds[r], weight),
        slices(len(mean), 1 + 100_000 // len(cells)),
    )
    return np.concatenate([np.zeros((len(weight), 0, 5)), *parts], axis=1)


@kernel
def _integrate_states(
    mean: Floats, deviation: Floats, spread: Ints, thresholds: Floats, weight: Floats
) -> Floats:
    runs, each = weight.shape
    sums = np.zeros((runs, len(mean), 5))
    for row in range(len(mean)):
        scale = 1 / deviation[row]
        for run in range(runs):
            above, beyond = 1.0, 1.0
            for state in range(4):
                limit = thresholds[row, state]
                if state == 0 or limit > thresholds[row, state - 1]:
                    beyond = 0.0
                    for draw in range(run * each, (run + 1) * each):
                        tail = upper_tail((limit - mean[row, draw]) * scale[spread[draw]])
                        beyond += weight[run, draw - run * each] * tail
                    beyond = min(beyond, above)
                sums[run, row, state] = above - beyond
                above = beyond
            sums[run, row, 4] = above
    return sums
