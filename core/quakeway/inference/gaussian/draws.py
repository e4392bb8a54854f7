"""Weighted draws of everything, in independent batches."""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from quakeway.compute import Bits, Flags, Floats, Ints, StoredNormals
from quakeway.inference.gaussian.block import BlockDraws
from quakeway.inference.gaussian.damage import Damage, damage_after
from quakeway.inference.gaussian.failures import Failures
from quakeway.inference.gaussian.margins import Margins
from quakeway.network.reach import unpack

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

    @cached_property
    def failures(self) -> Failures:
        return Failures(self.belief.region, self.belief.evidence, self.damage.failed, self.weight)

    @property
    def failed(self) -> Flags:
        """Whether each component has failed in each draw. `failures` holds it in an eighth."""
        return unpack(self.damage.failed, self.count)

    def words_after(self, shock: int) -> Bits:
        """The packed failures as they were after any shock."""
        if not self.belief.exposures.is_felt[shock + 1 :].any():
            return self.damage.failed
        return damage_after(self, shock).failed

    @cached_property
    def words_when_asked(self) -> dict[int, Bits]:
        """`words_after` each shock that an access report follows."""
        shocks = {said.shock for said in self.belief.evidence.access}
        return {shock: self.words_after(shock) for shock in shocks}

    def moved(self, demand: Floats, own: StoredNormals, weight: Floats) -> "Draws":
        """With other demands and capacities outside the block. `ln_shaking` no longer holds."""
        moved = replace(self, demands=demand.astype(np.float32).__getitem__, own=own, weight=weight)
        return replace(moved, damage=damage_after(moved, self.belief.region.shock_count - 1))


def thinned(draws: Draws | Failures, most: int) -> Ints:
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
