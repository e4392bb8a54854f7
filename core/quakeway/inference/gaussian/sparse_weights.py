"""Kriging weights in single precision and without the negligible, for work on many draws.

Near variables screen far ones, so most weights all but vanish. Neighbours hear much the same
variables, so exposures go in **trios**, and a cause is read from memory once for all three.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quakeway.compute import Floats, Ints, inner_kernel, kernel

_NEGLIGIBLE = 1.5e-4
"""The most that an exposure's dropped weights come to, as a root sum of squares."""


class SparseWeights(NamedTuple):
    """Trio `n` has the slots from `starts[n]` to `starts[n + 1]`, which come in fours."""

    trios: Ints
    """A row of three exposures. Where a tile runs out, its last is repeated."""
    starts: Ints
    heard: Ints
    """The cause of each slot."""
    values: Floats
    """Indexed [slot, spread, member of the trio]."""


def sparse(exposures: Ints, heard: Ints, weights: Floats) -> SparseWeights:
    """From one tile's weights, indexed [spread, exposure, cause]."""
    members = (
        np.arange(len(exposures) + -len(exposures) % 3).clip(0, len(exposures) - 1).reshape(-1, 3)
    )
    return SparseWeights(exposures[members], *_pruned(members, heard, weights, _NEGLIGIBLE**2))


def joined(parts: Sequence[SparseWeights], spreads: int) -> SparseWeights:
    none = np.zeros(0, dtype=np.int64)
    return SparseWeights(
        np.vstack([none.reshape(0, 3), *(part.trios for part in parts)]),
        np.hstack([0, *(np.diff(part.starts) for part in parts)]).cumsum(),
        np.hstack([none, *(part.heard for part in parts)]),
        np.vstack([np.zeros((0, spreads, 3), np.float32), *(part.values for part in parts)]),
    )


@inner_kernel
def _sum_up_to(sizes: Floats, limit: float) -> float:
    total = 0.0
    for index in range(len(sizes)):
        total += sizes[index] if sizes[index] <= limit else 0.0
    return total


@kernel
def _pruned(members: Ints, heard: Ints, weights: Floats, most: float) -> tuple[Ints, Ints, Floats]:
    spreads, room = len(weights), len(members) * (len(heard) + 3)
    starts, kept = np.empty(len(members) + 1, dtype=np.int64), np.empty(room, dtype=np.int64)
    values, sizes = np.empty((room, spreads, 3), dtype=np.float32), np.empty(len(heard))
    starts[0] = slot = 0
    for trio in range(len(members)):
        sizes[:] = 0
        for spread in range(spreads):
            for member in range(3):
                own = weights[spread, members[trio, member]]
                for cause in range(len(sizes)):
                    sizes[cause] = max(sizes[cause], own[cause] * own[cause])
        limit = most
        while _sum_up_to(sizes, limit) > most:
            limit *= 0.75
        for cause in range(len(sizes)):
            if sizes[cause] > limit:
                for spread in range(spreads):
                    for member in range(3):
                        weight = weights[spread, members[trio, member], cause]
                        values[slot, spread, member] = weight if abs(weight) > 1e-12 else 0
                kept[slot], slot = heard[cause], slot + 1
        while slot % 4:
            values[slot], kept[slot], slot = 0, heard[0], slot + 1
        starts[trio + 1] = slot
    return starts, kept[:slot], values[:slot]


@inner_kernel
def correct_trio(
    weights: SparseWeights, trio: int, spread: int, causes: Floats, draws: slice, found: Floats
) -> None:
    """Set some columns of `found`, a row a member, to the weights times the causes.

    It is spelled out so that twelve weights stay in registers.
    """
    a, b, c = found[0, draws], found[1, draws], found[2, draws]
    heard, values = weights.heard, weights.values
    for n in range(len(a)):
        a[n] = b[n] = c[n] = 0
    for slot in range(weights.starts[trio], weights.starts[trio + 1], 4):
        x0, x1 = causes[heard[slot], draws], causes[heard[slot + 1], draws]
        x2, x3 = causes[heard[slot + 2], draws], causes[heard[slot + 3], draws]
        a0, b0, c0 = values[slot, spread]
        a1, b1, c1 = values[slot + 1, spread]
        a2, b2, c2 = values[slot + 2, spread]
        a3, b3, c3 = values[slot + 3, spread]
        for n in range(len(a)):
            y0, y1, y2, y3 = x0[n], x1[n], x2[n], x3[n]
            a[n] += a0 * y0 + a1 * y1 + a2 * y2 + a3 * y3
            b[n] += b0 * y0 + b1 * y1 + b2 * y2 + b3 * y3
            c[n] += c0 * y0 + c1 * y1 + c2 * y2 + c3 * y3


@kernel
def correct(weights: SparseWeights, spread: int, causes: Floats, mean: Floats, trios: Ints) -> None:
    """Set the rows of `mean` for the exposures of some trios."""
    found = np.empty((3, causes.shape[1]), dtype=np.float32)
    for trio in trios:
        correct_trio(weights, trio, spread, causes, slice(0, causes.shape[1]), found)
        for member in range(3):
            row = weights.trios[trio, member]
            for draw in range(causes.shape[1]):
                mean[row, draw] = found[member, draw]
