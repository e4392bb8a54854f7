"""Weighted draws of everything, in independent batches."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from quakeway.compute import (
    Bits,
    Flags,
    Floats,
    Ints,
    StoredNormals,
    in_parallel,
    random_stream,
    single,
    slices,
)
from quakeway.fragility.capacity import damage_states
from quakeway.inference.gaussian.belief import Belief
from quakeway.network.reach import cut_off_in, pack, reach_words, unpack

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
    """A column a draw. `own` and `state` have a row a bridge, and `shared` a row a group."""

    belief: Belief
    block: BlockDraws
    demands: Callable[[Ints], Floats]
    """Works out those of some bridges."""
    shared: Floats
    own: Floats | StoredNormals
    """The standard normal of each bridge's own capacity. The block's margins do not use it."""
    state: NDArray[np.uint8]
    weight: Floats

    @cached_property
    def demand(self) -> Floats:
        """Of every bridge. A state has no room for it."""
        return self.demands(np.arange(len(self.state)))

    @property
    def failed(self) -> Flags:
        """Of every bridge in every draw. `failed_words` takes an eighth of the room."""
        return self.state >= self.belief.region.capacities.closing_state

    def failed_in(self, draws: Ints) -> Flags:
        return np.take(self.state, draws, axis=1) >= self.belief.region.capacities.closing_state

    def failed_of(self, bridges: Sequence[int] | Ints) -> Flags:
        rows = np.asarray(bridges, dtype=int)
        return np.asarray(self.state[rows] >= self.belief.region.capacities.closing_state)

    def _packed(self, draws: Ints | None) -> Bits:
        def run(rows: slice) -> Bits:
            state = self.state[rows] if draws is None else self.state[rows].take(draws, axis=1)
            return pack(state >= self.belief.region.capacities.closing_state)

        rows = slices(max(len(self.state), 1), 1 + 1_000_000 // len(self.weight))
        return np.hstack(in_parallel(run, rows))

    @cached_property
    def failed_words(self) -> Bits:
        """As `pack` gives them."""
        return self._packed(None)

    def words_in(self, draws: Ints) -> Bits:
        is_all = np.array_equal(draws, np.arange(len(self.weight)))
        return self.failed_words if is_all else self._packed(draws)

    @cached_property
    def reached_words(self) -> Bits:
        """As `reach_words` gives them, on the roads as they are now."""
        return reach_words(self.belief.evidence.roads.graph.adjacency, self.failed_words)

    @property
    def cut_off(self) -> Flags:
        """A row a place."""
        evidence, count = self.belief.evidence, len(self.weight)
        if not evidence.maybe_isolated:
            return ~unpack(self.reached_words[:, evidence.roads.graph.adjacency.origins], count)
        words = np.hstack([self.failed_words, pack(self.isolated)])
        return cut_off_in(evidence.doubted_graph.adjacency, words, count)

    @cached_property
    def isolated(self) -> Flags:
        """Whether a cause outside the model isolates each of the evidence's `maybe_isolated`."""
        chances = np.array(list(self.belief.evidence.maybe_isolated.values()))
        luck = random_stream(0, "other causes").random((len(chances), len(self.weight)))
        return np.asarray(luck < chances[:, None])

    def margins(self, bridges: Ints) -> Floats:
        own = self.belief.region.capacities.own
        margins = self.demands(bridges) - single(own[bridges, None]) * self.own[bridges]
        _, rows, columns = np.intersect1d(bridges, self.belief.bridges, return_indices=True)
        margins[rows] = self.block.values[:, len(self.belief.evidence.ranges) + columns].T
        return np.asarray(margins)

    def moved(self, demand: Floats, own: Floats | StoredNormals, weight: Floats) -> "Draws":
        """With other demands and capacities outside the block. `ln_shaking` no longer holds."""
        moved = replace(self, demands=demand.astype(np.float32).__getitem__, own=own, weight=weight)
        thresholds = single(self.belief.region.capacities.thresholds)
        lift = single(self.belief.region.capacities.lesser) @ self.shared
        state = damage_states(moved.margins(np.arange(len(demand))), thresholds, single(lift))
        state[self.belief.bridges] = self.state[self.belief.bridges]
        return replace(moved, state=state)

    def ln_shaking(self, bridges: Ints) -> Floats:
        """ln(shaking in g), a row for each of some bridges."""
        capacities = self.belief.region.capacities
        shared = capacities.shared[bridges] @ self.shared
        median = np.log(capacities.median_g[bridges, None])
        return np.asarray(self.demands(bridges) + shared + median)


def thinned(draws: Draws, most: int) -> Ints:
    """Indices of evenly spaced draws, as many from each batch."""
    return _spaced(len(draws.weight), most)


def evenly(block: BlockDraws, most: int) -> BlockDraws:
    chosen = _spaced(len(block.cells), most)
    return replace(block, cells=block.cells[chosen], values=block.values[chosen])


def _spaced(count: int, most: int) -> Ints:
    each = max(min(most, count) // BATCHES, 1)
    return np.concatenate(
        [np.linspace(b.start, b.stop, each, endpoint=False).astype(int) for b in batches(count)]
    )
