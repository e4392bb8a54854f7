"""Draws of all that is not in the block, made by correcting the stored prior draws.

By Matheron's rule, a prior draw plus gain x (what was seen - what that draw would have shown) has
exactly the conditional law. It costs one matrix product, and reused draws keep the map steady.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quakeway.compute import Flags, Floats, Ints, in_parallel, inner_kernel, single, slices
from quakeway.fragility.capacity import damage_states, grade
from quakeway.inference.gaussian.belief import Belief
from quakeway.inference.gaussian.draws import BlockDraws, Draws
from quakeway.inference.gaussian.kriging import Tile
from quakeway.inference.gaussian.prior_draws import PriorDraws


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
    """Some consecutive draws, and the causes of their corrections as `Kriging` gives them."""

    draws: slice
    by_spread: list[tuple[int, Ints | slice]]
    causes: Floats


class _Completion:
    """It keeps the causes and not the demands, which in a state are four times as many."""

    def __init__(self, belief: Belief, prior: PriorDraws, block: BlockDraws) -> None:
        region, kriging, capacities = belief.region, belief.kriging, belief.region.capacities
        median, self._column = belief.median_demand(block.cells)
        self._tiles, self._spreads = kriging.tiles, belief.source.spread_of[block.cells]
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
            _less_prior(instruments, draws.start, self._spreads[draws], gap[:count])
            _less_prior(inspected, draws.start, self._spreads[draws], gap[count:])
            factors = np.vstack([prior.between[:, draws], prior.shared[:, draws]])
            alike = belief.by_spread(block.cells[draws])
            causes = kriging.causes(alike[0][0], gap, factors)
            for spread, some in alike[1:]:
                causes[:, some] = kriging.causes(spread, gap[:, some], factors[:, some])
            return _Run(draws, alike, causes)

        size = max(1000, 300_000 // (1 + len(median) + len(belief.seen_sites)))
        self._runs = in_parallel(run_of, slices(prior.count, size))
        first = len(self._runs[0].causes) - len(prior.shared)
        self.shared = np.hstack([run.causes[first:] for run in self._runs])

    def _part(self, is_wanted: Flags) -> list[Tile]:
        """The tiles, with only some of their bridges."""
        pairs = ((tile, is_wanted[tile.bridges]) for tile in self._tiles)
        return [
            tile._replace(
                bridges=tile.bridges[some], rough_weights=tile.rough_weights[:, some].copy()
            )
            for tile, some in pairs
            if some.any()
        ]

    def _demands(self, run: _Run, tile: Tile) -> Floats:
        heard, weights = run.causes[tile.rough_heard], tile.rough_weights
        demand = weights[run.by_spread[0][0]] @ heard
        for spread, some in run.by_spread[1:]:
            demand[:, some] = weights[spread] @ heard[:, some]
        column, spread_of = self._column[run.draws], self._spreads[run.draws]
        _add_prior(self._bridges, tile.bridges, run.draws.start, column, spread_of, demand)
        return np.asarray(demand)

    def demands(self, bridges: Ints) -> Floats:
        distinct, order = np.unique(bridges, return_inverse=True)
        found = np.empty((len(distinct), len(self._column)), dtype=np.float32)
        tiles = self._part(np.isin(np.arange(len(self._is_free)), distinct))

        def fill(run: _Run) -> None:
            for tile in tiles:
                found[np.searchsorted(distinct, tile.bridges), run.draws] = self._demands(run, tile)

        in_parallel(fill, self._runs)
        return found if np.array_equal(distinct, bridges) else found[order]

    def states(self, lift: Floats) -> NDArray[np.uint8]:
        """The rows of the block's bridges are left to be filled in."""
        state = np.empty(self._bridges.own_normals.shape, dtype=np.uint8)
        tiles = self._part(self._is_free)

        def fill(run: _Run) -> None:
            for tile in tiles:
                demand = self._demands(run, tile)
                _grade(self._bridges, tile.bridges, run.draws.start, demand, lift[run.draws], state)

        in_parallel(fill, self._runs)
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
def _add_prior(
    bridges: _Bridges, rows: Ints, first: int, column: Ints, spread: Ints, demand: Floats
) -> None:
    """To the corrections of some bridges in a run of draws, add the median and the prior field."""
    last = first + demand.shape[1]
    for at, row in enumerate(rows):
        total, medians = demand[at], bridges.median[row]
        for draw in range(len(total)):
            total[draw] += medians[np.uint64(column[draw])]  # unsigned: no test for wrapping
        local = bridges.field[bridges.point_of[row], first:last]
        _add_field(total, 1, bridges.within[row], spread, local)


@inner_kernel
def _grade(
    bridges: _Bridges,
    rows: Ints,
    first: int,
    demand: Floats,
    lift: Floats,
    state: NDArray[np.uint8],
) -> None:
    """It overwrites each `demand` with its margin."""
    last = first + demand.shape[1]
    for at, row in enumerate(rows):
        margin, own, luck = demand[at], bridges.own[row], bridges.own_normals[row, first:last]
        for draw in range(len(margin)):
            margin[draw] -= own * np.float32(luck[draw])
        grade(margin, bridges.thresholds[row], lift, state[row, first:last])
