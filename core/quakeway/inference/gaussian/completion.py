"""Draws of all that is not in the block, made by correcting the stored prior draws.

By Matheron's rule, a prior draw plus gain x (what was seen - what that draw would have shown) has
exactly the conditional law. It costs one sparse product, and reused draws keep the map steady.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quakeway.compute import (
    Floats,
    Ints,
    StoredNormals,
    in_parallel,
    inner_kernel,
    kernel,
    single,
    slices,
)
from quakeway.fragility.sequence import shake
from quakeway.inference.gaussian.belief import Belief
from quakeway.inference.gaussian.block import BlockDraws
from quakeway.inference.gaussian.damage import damage_after
from quakeway.inference.gaussian.draws import Draws
from quakeway.inference.gaussian.margins import Margins, own_steps
from quakeway.inference.gaussian.prior_draws import PriorDraws
from quakeway.inference.gaussian.sparse_weights import SparseWeights, correct_trio


class _Shock(NamedTuple):
    """What gives the demands in one shock. The arrays after `field` have a row an exposure."""

    weights: SparseWeights
    median: Floats
    """A row a site, and a column for each distinct source cell. It is 0 in an aftershock."""
    field: NDArray[np.int16]
    site: Ints
    point: Ints
    """Its row of `field`."""
    offset: Floats
    within: Floats
    """The deviation for one step of `field`, a column a spread."""


class _Capacities(NamedTuple):
    """A row a component. `own` is the deviation for one step of `own_normals`."""

    own: Floats
    own_normals: NDArray[np.int16]
    thresholds: Floats
    weakening: float


class _Seen(NamedTuple):
    """Some `rows` of the seen variables, with the prior's errors and field for them.

    `sigma` and `within` are the deviations for one step of those.
    """

    rows: Ints
    sigma: Floats
    errors: NDArray[np.int16]
    within: Floats
    field: NDArray[np.int16]
    point: Ints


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


def complete(belief: Belief, prior: PriorDraws, block: BlockDraws) -> Draws:
    """Draws of everything, one for each draw of the block, all with a weight of 1."""
    completion = _Completion(belief, prior, block)
    parts = belief, block, completion.demands, completion.shared, prior.own, prior.seed
    margins = Margins(*parts)
    plain = completion.plain_states(margins.lift)
    damage = damage_after(margins, belief.region.shock_count - 1, plain)
    return Draws(*parts, damage, np.ones(prior.count))


def _seen_in_prior(belief: Belief, prior: PriorDraws) -> list[_Seen]:
    """What the prior draws would have shown, apart from the common factors."""
    region, found, first = belief.region, [], len(belief.instruments)
    sigma = single(belief.seen.noise * StoredNormals.STEP)
    within = single(belief.kriging.seen_within.T.copy() * StoredNormals.STEP)
    for shock, rows in belief.instruments.by_shock():
        field, errors = prior.at_instruments(belief.instruments.spots[rows], shock)
        point = np.arange(len(rows))
        found.append(_Seen(rows, sigma[rows], errors.steps, within[rows], field.steps, point))
    for shock, some in belief.seen.sites[first:].by_shock():
        own, field = (
            own_steps(belief, prior.own, prior.seed, belief.parts[some]),
            prior.field(shock),
        )
        rows, point = first + some, region.point_of[belief.exposures.site[belief.chained[some]]]
        found.append(_Seen(rows, sigma[rows], own, within[rows], field.steps, point))
    return found


class _Completion:
    """It keeps the causes and not the demands, which in a state are four times as many."""

    def __init__(self, belief: Belief, prior: PriorDraws, block: BlockDraws) -> None:
        region, kriging, exposures = belief.region, belief.kriging, belief.exposures
        self._belief, self._own = belief, prior.own
        median, column = belief.median_shaking(block.cells)
        median, no_median = single(median), np.zeros(median.shape, dtype=np.float32)
        by_exposure = (
            exposures.site,
            region.point_of[exposures.site],
            single(exposures.offset),
            single(kriging.within.T.copy() * StoredNormals.STEP),
        )
        self._shocks = {
            shock: _Shock(
                weights, no_median if shock else median, prior.field(shock).steps, *by_exposure
            )
            for shock, weights in kriging.rough.items()
        }
        seen, spreads = _seen_in_prior(belief, prior), belief.source.spread_of[block.cells]

        def run_of(draws: slice) -> _Run:
            gap = belief.misfit(block.cells[draws], block.values[draws], np.float32)
            for some in seen:
                _less_prior(some, draws.start, spreads[draws], gap)
            factors = np.vstack([prior.between[:, draws], prior.shared[:, draws]])
            parts = [
                kriging.causes(spread, gap[:, some], factors[:, some])
                for spread, some in belief.by_spread(block.cells[draws])
            ]
            causes = np.ascontiguousarray(np.hstack(parts)) if len(parts) > 1 else parts[0]
            order = np.argsort(spreads[draws], kind="stable")
            starts = np.searchsorted(spreads[draws][order], np.arange(len(kriging.within) + 1))
            return _Run(draws.start, column[draws], spreads[draws], causes, starts, order.argsort())

        size = max(1000, 300_000 // (1 + len(exposures) + len(belief.seen.sites)))
        self._runs = in_parallel(run_of, slices(prior.count, size))
        first = len(self._runs[0].causes) - len(prior.shared)
        self.shared = np.hstack([run.causes[first:].take(run.place, axis=1) for run in self._runs])

    def demands(self, exposures: Ints) -> Floats:
        """The demands of some exposures, a row each."""
        distinct, first, order = np.unique(exposures, return_index=True, return_inverse=True)
        found = np.empty((len(exposures), self.shared.shape[1]), dtype=np.float32)
        row_of = np.full(len(self._belief.exposures), -1)
        row_of[distinct] = first
        shocks = [self._shocks[each] for each in np.unique(self._belief.exposures.shock[distinct])]

        def fill(run: _Run) -> None:
            for shock in shocks:
                _fill_demands(shock, run, row_of, found)

        in_parallel(fill, self._runs)
        return found if len(distinct) == len(exposures) else found[first[order]]

    def plain_states(self, lift: Floats) -> NDArray[np.uint8]:
        """The states after the last shock. The rows of the special components are left as 0."""
        capacities, exposures = self._belief.region.capacities, self._belief.exposures
        separate = slice(self._belief.region.separate)
        own, thresholds = (
            capacities.own[separate] * StoredNormals.STEP,
            capacities.thresholds[separate],
        )
        strengths = _Capacities(
            single(own), self._own.steps, single(thresholds), capacities.weakening
        )
        state = np.zeros(self._own.shape, dtype=np.uint8)
        row_of = np.where(exposures.is_plain, exposures.component, -1)

        def fill(run: _Run) -> None:
            for shock in self._shocks.values():
                _shake_all(shock, run, row_of, strengths, lift, state)

        in_parallel(fill, self._runs)
        return state


@inner_kernel
def _less_prior(seen: _Seen, first: int, spread: Ints, gap: Floats) -> None:
    """From the misfit in a run of draws, take the local part that the prior drew."""
    last = first + gap.shape[1]
    for index, row in enumerate(seen.rows):
        total, sigma, errors = gap[row], seen.sigma[index], seen.errors[index, first:last]
        for draw in range(len(total)):
            total[draw] += sigma * np.float32(errors[draw])
        _add_field(total, -1, seen.within[index], spread, seen.field[seen.point[index], first:last])


@inner_kernel
def _add_field(
    total: Floats, sign: int, scale: Floats, spread: Ints, local: NDArray[np.int16]
) -> None:
    if len(scale) > 1:
        for draw in range(len(total)):
            total[draw] += np.float32(sign) * scale[spread[draw]] * np.float32(local[draw])
    else:
        only = np.float32(sign * scale[0])
        for draw in range(len(total)):
            total[draw] += only * np.float32(local[draw])


@inner_kernel
def _correct(weights: SparseWeights, trio: int, run: _Run, corrections: Floats) -> None:
    for spread in range(len(run.starts) - 1):
        draws = slice(run.starts[spread], run.starts[spread + 1])
        if draws.stop > draws.start:
            correct_trio(weights, trio, spread, run.causes, draws, corrections)


@inner_kernel
def _set_demand(
    shock: _Shock, exposure: int, run: _Run, correction: Floats, demand: Floats
) -> None:
    """One exposure's correction, plus its median and the prior field."""
    medians, column, place = shock.median[shock.site[exposure]], run.column, run.place
    offset = shock.offset[exposure]
    if len(run.starts) > 2:
        for draw in range(len(demand)):  # the indices are unsigned: no test for wrapping
            median = medians[np.uint64(column[draw])]
            demand[draw] = correction[np.uint64(place[draw])] + median + offset
    elif len(medians) > 1:
        for draw in range(len(demand)):
            demand[draw] = correction[draw] + medians[np.uint64(column[draw])] + offset
    else:
        offset += medians[0]
        for draw in range(len(demand)):
            demand[draw] = correction[draw] + offset
    local = shock.field[shock.point[exposure], run.first : run.first + len(demand)]
    _add_field(demand, 1, shock.within[exposure], run.spread, local)


@inner_kernel
def _is_wanted(trio: Ints, member: int, row_of: Ints) -> bool:
    """Whether a member of a trio has a row, and is not a repeat that fills the trio up."""
    return bool(row_of[trio[member]] >= 0 and (member == 0 or trio[member] != trio[member - 1]))


@kernel
def _fill_demands(shock: _Shock, run: _Run, row_of: Ints, found: Floats) -> None:
    """`row_of` is each exposure's in `found`, or -1."""
    corrections = np.empty((3, len(run.place)), dtype=np.float32)
    draws = slice(run.first, run.first + len(run.place))
    for index, trio in enumerate(shock.weights.trios):
        if max(row_of[trio[0]], row_of[trio[1]], row_of[trio[2]]) >= 0:
            _correct(shock.weights, index, run, corrections)
        for member, exposure in enumerate(trio):
            if _is_wanted(trio, member, row_of):
                _set_demand(
                    shock, exposure, run, corrections[member], found[row_of[exposure], draws]
                )


@kernel
def _shake_all(
    shock: _Shock,
    run: _Run,
    row_of: Ints,
    capacities: _Capacities,
    lift: Floats,
    state: NDArray[np.uint8],
) -> None:
    """Update `state` by one shock. `row_of` is each exposure's component, or -1 to leave it out."""
    corrections = np.empty((3, len(run.place)), dtype=np.float32)
    margin = np.empty(len(run.place), dtype=np.float32)
    draws = slice(run.first, run.first + len(margin))
    for index, trio in enumerate(shock.weights.trios):
        if max(row_of[trio[0]], row_of[trio[1]], row_of[trio[2]]) >= 0:
            _correct(shock.weights, index, run, corrections)
        for member, exposure in enumerate(trio):
            if _is_wanted(trio, member, row_of):
                row = row_of[exposure]
                _set_demand(shock, exposure, run, corrections[member], margin)
                own, luck = capacities.own[row], capacities.own_normals[row, draws]
                for draw in range(len(margin)):
                    margin[draw] -= own * np.float32(luck[draw])
                thresholds, weakening = capacities.thresholds[row], capacities.weakening
                shake(state[row, draws], margin, thresholds, lift[draws], weakening)
