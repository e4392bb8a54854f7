"""Sums and selections of draws that are packed as `reach.pack` gives them: [word, item].

The sums visit only the bits that are set, so their cost follows the failures and not the draws.
"""

import numpy as np

from quakeway.compute import Bits, Floats, Ints, inner_kernel, kernel

ONE = np.uint64(1)

_DE_BRUIJN = np.uint64(0x03F79D71B4CB0A89)
_POSITION = np.argsort((ONE << np.arange(64, dtype=np.uint64)) * _DE_BRUIJN >> np.uint64(58))


@inner_kernel
def lowest_bit(bits: np.uint64) -> int:
    """The position of the lowest bit that is set."""
    return int(_POSITION[((bits & (~bits + ONE)) * _DE_BRUIJN) >> np.uint64(58)])


@kernel
def counts_by_draw(words: Bits) -> Ints:
    """How many items are set in each draw, the spare ones of the last word included."""
    counts = np.zeros(64 * len(words), dtype=np.int64)
    for word in range(len(words)):
        for bits in words[word]:
            while bits:
                counts[64 * word + lowest_bit(bits)] += 1
                bits &= bits - ONE
    return counts


@kernel
def group_sums(words: Bits, weight: Floats, group_of: Ints) -> Floats:
    """The weight of the draws in which each item is set, for groups of draws: [group, item]."""
    sums = np.zeros((group_of.max() + 1, words.shape[1]))
    for word in range(len(words)):
        for item, bits in enumerate(words[word]):
            while bits:
                draw = 64 * word + lowest_bit(bits)
                sums[group_of[draw], item] += weight[draw]
                bits &= bits - ONE
    return sums


@kernel
def selected(words: Bits, draws: Ints) -> Bits:
    """Only some `draws`, packed in that order."""
    found = np.zeros(((len(draws) + 63) // 64, words.shape[1]), dtype=np.uint64)
    for place, draw in enumerate(draws):
        source, target = words[draw // 64], found[place // 64]
        down, up = np.uint64(draw % 64), np.uint64(place % 64)
        for item in range(len(source)):
            target[item] |= ((source[item] >> down) & ONE) << up
    return found
