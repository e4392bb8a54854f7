"""Draws of all that is not in the block, made by correcting the stored prior draws.

By Matheron's rule, a prior draw plus gain x (what was seen - what that draw would have shown) has
exactly the conditional law. It costs one sparse product, and reused draws keep the map steady.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quakeway.compute import Flags, Floats, Ints, in_parallel, inner_kernel, kernel, single, slices
from quakeway.fragility.capacity import damage_states, grade
from quakeway.inference.gaussian.belief import Belief
from quakeway.inference.gaussian.draws import BlockDraws, Draws
from quakeway.inference.gaussian.prior_draws import PriorDraws
from quakeway.inference.gaussian.sparse_weights import SparseWeights, correct_trio


class _Bridges(NamedTuple):
    """A row a bridge, but for `field`. `own` is the deviation for one step of `own_normals`."""

    median: Floats
    within: Floats
    own: Floats
    thresholds: Floats
    point_of: Ints
    field: Floats
    own_normals: NDArray[np.int16]


class _Seen(NamedTuple):
    """Some seen variables, and the rows of the prior's errors and field that each would show."""

    sigma: Floats
    errors: NDArray[Any]
    error_of: Ints
    within: Floats
    field: Floats
    point_of: Ints


class _Run(NamedTuple):
    """Some consecutive draws, from `first`. `column` is that of each draw's median."""

    first: int
    column: Ints
    spread: Ints
    causes: Floats
    """As `Kriging` gives them, sorted by spread. Each spread's begin at its entry in `starts`."""
    starts: Ints
    place: Ints
    """The column of each draw among the causes."""


class _Completion:
    """It keeps the causes and not the demands, which in a state are four times as many."""

    def __init__(self, belief: Belief, prior: PriorDraws, block: BlockDraws) -> None:
        region, kriging, capacities = belief.region, belief.kriging, belief.region.capacities
        median, column = belief.median_demand(block.cells)
        self._weights, spreads = kriging.rough, belief.source.spread_of[block.cells]
        self._is_free = ~np.isin(np.arange(len(median)), belief.bridges)
        self._bridges = _Bridges(
            single(median),
            single(kriging.within.T.copy()),
            single(capacities.own * prior.own.STEP),
            single(capacities.thresholds),
            region.point_of,
            prior.field,
            prior.own.steps,
        )
        count, in_block = len(belief.instruments), region.point_of[belief.bridges]
        field, errors = prior.at_instruments(belief.instruments)
        sigma, within = single(belief.seen_noise), single(kriging.seen_within.T.copy())
        every = np.arange(count)
        instruments = _Seen(sigma[:count], errors, every, within[:count], field, every)
        inspected = _Seen(
            sigma[count:] * prior.own.STEP,
            prior.own.steps,
            belief.bridges,
            within[count:],
            prior.field,
            in_block,
        )

        def run_of(draws: slice) -> _Run:
            gap = belief.misfit(block.cells[draws], block.values[draws], np.float32)
            _less_prior(instruments, draws.start, spreads[draws], gap[:count])
            _less_prior(inspected, draws.start, spreads[draws], gap[count:])
            factors = np.vstack([prior.between[:, draws], prior.shared[:, draws]])
            parts = [
                kriging.causes(spread, gap[:, some], factors[:, some])
                for spread, some in belief.by_spread(block.cells[draws])
            ]
            causes = np.ascontiguousarray(np.hstack(parts)) if len(parts) > 1 else parts[0]
            order = np.argsort(spreads[draws], kind="stable")
            starts = np.searchsorted(spreads[draws][order], np.arange(len(kriging.within) + 1))
            return _Run(draws.start, column[draws], spreads[draws], causes, starts, order.argsort())

        size = max(1000, 300_000 // (1 + len(median) + len(belief.seen_sites)))
        self._runs = in_parallel(run_of, slices(prior.count, size))
        first = len(self._runs[0].causes) - len(prior.shared)
        self.shared = np.hstack([run.causes[first:].take(run.place, axis=1) for run in self._runs])

    def demands(self, bridges: Ints) -> Floats:
        distinct, order = np.unique(bridges, return_inverse=True)
        found = np.empty((len(distinct), self.shared.shape[1]), dtype=np.float32)
        row_of = np.full(len(self._is_free), -1)
        row_of[distinct] = np.arange(len(distinct))
        in_parallel(
            lambda run: _fill_demands(self._bridges, self._weights, run, row_of, found), self._runs
        )
        return found if np.array_equal(distinct, bridges) else found[order]

    def states(self, lift: Floats) -> NDArray[np.uint8]:
        """The rows of the block's bridges are left to be filled in."""
        state = np.empty(self._bridges.own_normals.shape, dtype=np.uint8)
        in_parallel(
            lambda run: _fill_states(self._bridges, self._weights, run, self._is_free, lift, state),
            self._runs,
        )
        return state


def complete(belief: Belief, prior: PriorDraws, block: BlockDraws) -> Draws:
    completion, capacities = _Completion(belief, prior, block), belief.region.capacities
    lift = single(capacities.lesser) @ completion.shared
    state = completion.states(lift)
    open_states = belief.evidence.states[belief.bridges, : capacities.closing_state]
    # One that was seen only as standing has no grade of its own, so the lift moves its thresholds.
    is_lifted = (np.ptp(open_states, axis=1) == 0) & capacities.lesser.any()
    margins = block.values[:, len(belief.evidence.ranges) :].T

    def fill(draws: slice) -> None:
        for among, rise in ((is_lifted, lift[draws]), (~is_lifted, 0 * lift[draws])):
            rows, own = belief.bridges[among], np.ascontiguousarray(margins[among, draws])
            state[rows, draws] = damage_states(own, capacities.thresholds[rows], rise.astype(float))

    in_parallel(fill, slices(prior.count, 1 + 200_000 // (1 + len(margins))))
    weight = np.ones(prior.count)
    return Draws(belief, block, completion.demands, completion.shared, prior.own, state, weight)


@inner_kernel
def _less_prior(seen: _Seen, first: int, spread: Ints, gap: Floats) -> None:
    """From the misfit in a run of draws, take the local part that the prior drew."""
    last = first + gap.shape[1]
    for row in range(len(gap)):
        total, sigma, errors = (
            gap[row],
            seen.sigma[row],
            seen.errors[seen.error_of[row], first:last],
        )
        for draw in range(len(total)):
            total[draw] += sigma * np.float32(errors[draw])
        _add_field(total, -1, seen.within[row], spread, seen.field[seen.point_of[row], first:last])


@inner_kernel
def _add_field(total: Floats, sign: int, scale: Floats, spread: Ints, local: Floats) -> None:
    if len(scale) > 1:
        for draw in range(len(total)):
            total[draw] += sign * scale[spread[draw]] * local[draw]
    else:
        only = np.float32(sign * scale[0])
        for draw in range(len(total)):
            total[draw] += only * local[draw]


@inner_kernel
def _correct(weights: SparseWeights, trio: int, run: _Run, corrections: Floats) -> None:
    for spread in range(len(run.starts) - 1):
        draws = slice(run.starts[spread], run.starts[spread + 1])
        if draws.stop > draws.start:
            correct_trio(weights, trio, spread, run.causes, draws, corrections)


@inner_kernel
def _set_demand(bridges: _Bridges, row: int, run: _Run, correction: Floats, demand: Floats) -> None:
    """One bridge's correction, plus its median and the prior field."""
    medians, column, place = bridges.median[row], run.column, run.place
    if len(run.starts) > 2:
        for draw in range(len(demand)):  # the indices are unsigned: no test for wrapping
            demand[draw] = correction[np.uint64(place[draw])] + medians[np.uint64(column[draw])]
    else:
        for draw in range(len(demand)):
            demand[draw] = correction[draw] + medians[np.uint64(column[draw])]
    local = bridges.field[bridges.point_of[row], run.first : run.first + len(demand)]
    _add_field(demand, 1, bridges.within[row], run.spread, local)


@kernel
def _fill_demands(
    bridges: _Bridges, weights: SparseWeights, run: _Run, row_of: Ints, found: Floats
) -> None:
    """`row_of` is each bridge's in `found`, or -1."""
    corrections = np.empty((3, len(run.place)), dtype=np.float32)
    for trio, rows in enumerate(weights.trios):
        if max(row_of[rows[0]], row_of[rows[1]], row_of[rows[2]]) >= 0:
            _correct(weights, trio, run, corrections)
        for member, row in enumerate(rows):
            if row_of[row] >= 0:
                demand = found[row_of[row], run.first : run.first + len(run.place)]
                _set_demand(bridges, row, run, corrections[member], demand)


@kernel
def _fill_states(
    bridges: _Bridges,
    weights: SparseWeights,
    run: _Run,
    is_free: Flags,
    lift: Floats,
    state: NDArray[np.uint8],
) -> None:
    corrections = np.empty((3, len(run.place)), dtype=np.float32)
    margin = np.empty(len(run.place), dtype=np.float32)
    draws = slice(run.first, run.first + len(margin))
    for trio, rows in enumerate(weights.trios):
        if is_free[rows[0]] or is_free[rows[1]] or is_free[rows[2]]:
            _correct(weights, trio, run, corrections)
        for member, row in enumerate(rows):
            if is_free[row]:
                _set_demand(bridges, row, run, corrections[member], margin)
                own, luck = bridges.own[row], bridges.own_normals[row, draws]
                for draw in range(len(margin)):
                    margin[draw] -= own * np.float32(luck[draw])
                grade(margin, bridges.thresholds[row], lift[draws], state[row, draws])
