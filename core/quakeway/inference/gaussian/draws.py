"""Weighted draws of everything, in independent batches."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from quakeway.compute import Bits, Flags, Floats, Ints, StoredNormals, random_stream
from quakeway.inference.gaussian.block import BlockDraws
from quakeway.inference.gaussian.damage import Damage, damage_after
from quakeway.inference.gaussian.margins import Margins
from quakeway.network.bits import selected
from quakeway.network.reach import cut_off_in, pack, reach_words, unpack

BATCHES = 40
"""Draws come in this many independent batches, whose scatter gives every standard error."""


def batches(count: int) -> list[slice]:
    edges = np.arange(BATCHES + 1) * count // BATCHES
    return [slice(start, stop) for start, stop in itertools.pairwise(edges.tolist())]


@dataclass(frozen=True)
class Draws(Margins):
    """The margins, with the `damage` that they leave after the last shock."""

    damage: Damage
    weight: Floats

    @property
    def state(self) -> NDArray[np.uint8]:
        """The damage state of each separate component, a row each."""
        return self.damage.state

    @property
    def failed_words(self) -> Bits:
        """Which components have failed, as `pack` gives them."""
        return self.damage.failed

    def words_after(self, shock: int) -> Bits:
        """`failed_words` as they were after any shock."""
        if not self.belief.exposures.is_felt[shock + 1 :].any():
            return self.failed_words
        return damage_after(self, shock).failed

    def words_in(self, draws: Ints) -> Bits:
        """`failed_words` for only some draws."""
        is_all = np.array_equal(draws, np.arange(self.count))
        return self.failed_words if is_all else selected(self.failed_words, draws)

    @property
    def failed(self) -> Flags:
        """Whether each component has failed in each draw. It is eight times `failed_words`."""
        return unpack(self.failed_words, self.count)

    def failed_in(self, draws: Ints) -> Flags:
        return unpack(self.words_in(draws), len(draws))

    def failed_of(self, components: Sequence[int] | Ints) -> Flags:
        return unpack(self.failed_words[:, np.asarray(components, dtype=int)], self.count)

    @cached_property
    def reached_words(self) -> Bits:
        """As `reach_words` gives them, on the roads as they are now."""
        return reach_words(self.belief.evidence.roads.graph.adjacency, self.failed_words)

    @cached_property
    def cut_off(self) -> Flags:
        """Whether each place is cut off, a row a place."""
        evidence = self.belief.evidence
        if not evidence.maybe_isolated:
            origins = evidence.roads.graph.adjacency.origins
            return unpack(~self.reached_words[:, origins], self.count)
        words = np.hstack([self.failed_words, pack(self.isolated)])
        return cut_off_in(evidence.doubted_graph.adjacency, words, self.count)

    @cached_property
    def isolated(self) -> Flags:
        """Whether a cause outside the model isolates each of the evidence's `maybe_isolated`."""
        chances = np.array(list(self.belief.evidence.maybe_isolated.values()))
        luck = random_stream(0, "other causes").random((len(chances), self.count))
        return np.asarray(luck < chances[:, None])

    def moved(self, demand: Floats, own: StoredNormals, weight: Floats) -> "Draws":
        """With other demands and capacities outside the block. `ln_shaking` no longer holds."""
        moved = replace(self, demands=demand.astype(np.float32).__getitem__, own=own, weight=weight)
        return replace(moved, damage=damage_after(moved, self.belief.region.shock_count - 1))


def thinned(draws: Draws, most: int) -> Ints:
    """Indices of evenly spaced draws, as many from each batch."""
    return _spaced(draws.count, most)


def evenly(block: BlockDraws, most: int) -> BlockDraws:
    chosen = _spaced(len(block.cells), most)
    return replace(block, cells=block.cells[chosen], values=block.values[chosen])


def _spaced(count: int, most: int) -> Ints:
    each = max(min(most, count) // BATCHES, 1)
    return np.concatenate(
        [np.linspace(b.start, b.stop, each, endpoint=False).astype(int) for b in batches(count)]
    )
