"""Weighted draws of everything, made by correcting the stored prior draws."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from quakeway.compute import Flags, Floats, Ints, in_parallel, kernel, product, slices
from quakeway.fragility.capacity import damage_states
from quakeway.inference.belief import Belief
from quakeway.inference.prior_draws import PriorDraws, single

BATCHES = 40
"""Draws come in this many independent batches, whose scatter gives every standard error."""


def batches(count: int) -> list[slice]:
    edges = np.arange(BATCHES + 1) * count // BATCHES
    return [slice(start, stop) for start, stop in itertools.pairwise(edges.tolist())]


@dataclass(frozen=True)
class BlockDraws:
    """The source cell and the block, a row a draw, batch after batch."""

    cells: Ints
    values: Floats
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Draws:
    """A column a draw. `demand` and `state` have a row a bridge, and `shared` a row a group."""

    belief: Belief
    block: BlockDraws
    demand: Floats
    shared: Floats
    own: Floats
    """The standard normal of each bridge's own capacity. The block's margins do not use it."""
    state: NDArray[np.uint8]
    weight: Floats

    @property
    def failed(self) -> Flags:
        return self.state >= self.belief.region.capacities.closing_state

    def margins(self, bridges: Ints) -> Floats:
        own = self.belief.region.capacities.own
        margins = self.demand[bridges] - single(own[bridges, None]) * self.own[bridges]
        _, rows, columns = np.intersect1d(bridges, self.belief.bridges, return_indices=True)
        margins[rows] = self.block.values[:, len(self.belief.evidence.ranges) + columns].T
        return np.asarray(margins)

    def moved(self, demand: Floats, own: Floats, weight: Floats) -> "Draws":
        """With other demands and capacities outside the block. `ln_shaking` no longer holds."""
        moved = replace(self, demand=demand.astype(np.float32), own=own, weight=weight)
        thresholds = single(self.belief.region.capacities.thresholds)
        state = damage_states(moved.margins(np.arange(len(demand))), thresholds)
        state[self.belief.bridges] = self.state[self.belief.bridges]
        return replace(moved, state=state)

    def ln_shaking(self, bridge: int) -> Floats:
        """ln(shaking in g) at one bridge in each draw."""
        capacities = self.belief.region.capacities
        shared = capacities.shared[bridge] @ self.shared
        return np.asarray(self.demand[bridge] + shared + np.log(capacities.median_g[bridge]))


def complete(belief: Belief, prior: PriorDraws, block: BlockDraws) -> Draws:
    """Draw all that is not in the block, by Matheron's rule.

    A prior draw plus gain x (what was seen - what that draw would have shown) has exactly the
    conditional law. It costs one matrix product, and reusing the draws keeps the map steady.
    """
    region, source, capacities = belief.region, belief.source, belief.region.capacities
    points = tuple(map(tuple, belief.instruments.spots.tolist()))
    field, noise = prior.instruments(points)
    field = np.vstack([field, prior.field[region.point_of[belief.bridges]]])
    noise = np.vstack([noise, prior.own[belief.bridges]])
    gap = belief.misfit(block.cells, block.values, np.float32)
    gap += single(belief.seen_noise)[:, None] * noise

    seen_deviations = single(source.deviations(belief.seen_sites))
    deviations = source.deviations(region.sites)
    event, seen_event = map(region.shaking.event_loadings, (region.sites, belief.seen_sites))
    # The groups' shared capacities ride along as extra rows, which feel no shaking.
    bridges, groups = capacities.shared.shape
    group_gain = belief.gain_for(np.tile(-belief.seen_shared.T, (len(source.spreads), 1, 1)))
    loading = np.vstack([capacities.shared, -np.eye(groups)])
    drawn = np.empty((bridges + groups, prior.count), dtype=np.float32)
    for spread, draws in belief.by_spread(block.cells):
        gain = np.vstack([belief.gain[spread], group_gain[spread]])
        between, within = seen_deviations[spread]
        effects = [
            gain,
            np.pad(deviations[spread, 0, :, None] * event, ((0, groups), (0, 0)))
            - gain @ (between[:, None] * seen_event),
            gain @ belief.seen_shared - loading,
        ]
        causes = [
            gap[:, draws] - within[:, None] * field[:, draws],
            prior.between[:, draws],
            prior.shared[:, draws],
        ]
        correction = product(single(np.hstack(effects)), np.vstack(causes))
        if isinstance(draws, slice):
            drawn = correction
        else:
            drawn[:, draws] = correction
    demand = drawn[:bridges]

    median, column = belief.median_demand(block.cells)
    spreads = source.spread_of[block.cells]
    median, within = single(median), single(deviations[:, 1].T.copy())
    own, thresholds = single(capacities.own[:, None]), single(capacities.thresholds)
    state = np.empty(demand.shape, dtype=np.uint8)

    def finish(rows: slice) -> None:
        part, at = demand[rows], region.point_of[rows]
        _add_local_shaking(part, median[rows], column, within[rows], spreads, prior.field, at)
        margin = part - own[rows] * prior.own[rows]
        state[rows] = damage_states(margin, thresholds[rows])

    in_parallel(finish, slices(len(demand), 1 + 150_000 // prior.count))
    margins = np.ascontiguousarray(block.values[:, len(belief.evidence.ranges) :].T)
    state[belief.bridges] = damage_states(margins, capacities.thresholds[belief.bridges])
    return Draws(belief, block, demand, drawn[bridges:], prior.own, state, np.ones(prior.count))


@kernel
def _add_local_shaking(
    demand: Floats,
    median: Floats,
    column: Ints,
    within: Floats,
    spread: Ints,
    field: Floats,
    point_of: Ints,
) -> None:
    for row in range(len(demand)):
        total, medians, scale, local = demand[row], median[row], within[row], field[point_of[row]]
        for draw in range(len(total)):
            cell, kind = np.uint64(column[draw]), np.uint64(spread[draw])  # unsigned: no wrap test
            total[draw] += medians[cell] + scale[kind] * local[draw]


def thinned(draws: Draws, most: int) -> Ints:
    """Indices of evenly spaced draws, as many from each batch."""
    each = max(min(most, len(draws.weight)) // BATCHES, 1)
    return np.concatenate(
        [
            np.linspace(b.start, b.stop, each, endpoint=False).astype(int)
            for b in batches(len(draws.weight))
        ]
    )
