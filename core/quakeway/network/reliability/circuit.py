"""A polynomial in the parts' probabilities: a list of `value[out] += value[left] * value[right]`.

Nothing is ever subtracted, so the smallest probabilities keep their relative precision. Running the
list backwards gives every derivative at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from quakeway.compute import CORES, Floats, Ints, in_parallel, kernel, slices

ONE = 0
"""The slot that holds 1. Then come each part's chances of failing and of standing."""

_VALUES_AT_ONCE = 4_000_000
_MOST_LANES = 32


@dataclass(frozen=True)
class Circuit:
    parts: Ints
    slots: int
    terms: Ints
    """Rows of (out, left, right). A slot is complete before it is read."""
    outputs: Ints

    def values(self, p_fail: Floats) -> Floats:
        """From probabilities indexed [part, vector], each output: [output, vector]."""
        return self._run(p_fail, None)[0]

    def gradient(self, p_fail: Floats) -> tuple[Floats, Floats]:
        """The first output, and its derivative by each part's probability: [part, vector]."""
        slopes = np.zeros(p_fail.shape)
        values, slopes[self.parts] = self._run(p_fail, self.outputs[0])
        return values[0], slopes

    def _run(self, p_fail: Floats, differentiated: int | None) -> tuple[Floats, Floats]:
        used, count = p_fail[self.parts], p_fail.shape[1]
        inputs = 1 + 2 * len(self.parts)
        results = np.empty((len(self.outputs), count))
        slopes = np.empty(used.shape if differentiated is not None else 0)
        lanes = int(np.clip(_VALUES_AT_ONCE // self.slots, 1, _MOST_LANES))

        def work(share: slice) -> None:
            for start in range(share.start, share.stop, lanes):
                run = slice(start, min(start + lanes, share.stop))
                value = np.zeros((self.slots, run.stop - start))
                value[ONE], value[1:inputs:2], value[2:inputs:2] = 1, used[:, run], 1 - used[:, run]
                _forward(self.terms, value)
                results[:, run] = value[self.outputs]
                if differentiated is not None:
                    pull = np.zeros_like(value)
                    pull[differentiated] = 1
                    _backward(self.terms, value, pull)
                    slopes[:, run] = pull[1:inputs:2] - pull[2:inputs:2]

        if len(self.terms) * count < 1_000_000:
            work(slice(0, count))
        else:
            in_parallel(work, slices(count, -(-count // min(CORES, 4))))
        return results, slopes


class Builder:
    """Collects the terms of a circuit over some parts."""

    def __init__(self, parts: Ints) -> None:
        self._parts, self._slots = parts, 1 + 2 * len(parts)
        self._input = {int(part): 1 + 2 * index for index, part in enumerate(parts)}
        self._terms: list[Ints] = [np.zeros((0, 3), dtype=np.int32)]
        self._series: dict[tuple[int, ...], tuple[int, int]] = {}
        self.term_count = 0

    def new_slots(self, count: int) -> int:
        """The first of `count` fresh slots, which hold 0 until terms are added to them."""
        self._slots += count
        return self._slots - count

    def add_terms(self, terms: Ints) -> None:
        self._terms.append(terms.astype(np.int32, copy=False))
        self.term_count += len(terms)

    def sum_of_products(self, left: ArrayLike, right: ArrayLike) -> int:
        out = self.new_slots(1)
        self.add_terms(np.column_stack(np.broadcast_arrays(out, left, right)))
        return out

    def series(self, parts: tuple[int, ...]) -> tuple[int, int]:
        """The slots of the chances that some of these parts fails, and that all stand."""
        if parts not in self._series:
            fails = self._input[parts[0]]
            stands, terms = fails + 1, []
            for own in map(self._input.__getitem__, parts[1:]):
                new = self.new_slots(2)
                terms += [(new, fails, ONE), (new, stands, own), (new + 1, stands, own + 1)]
                fails, stands = new, new + 1
            self.add_terms(np.array(terms, dtype=np.int32).reshape(-1, 3))
            self._series[parts] = fails, stands
        return self._series[parts]

    def finish(self, outputs: Sequence[int]) -> Circuit:
        return Circuit(self._parts, self._slots, np.concatenate(self._terms), np.array(outputs))


@kernel
def _forward(terms: Ints, value: Floats) -> None:
    for term in range(len(terms)):
        out = np.uint32(terms[term, 0])
        left = np.uint32(terms[term, 1])
        right = np.uint32(terms[term, 2])
        for lane in range(value.shape[1]):
            value[out, lane] += value[left, lane] * value[right, lane]


@kernel
def _backward(terms: Ints, value: Floats, pull: Floats) -> None:
    for term in range(len(terms) - 1, -1, -1):
        out = np.uint32(terms[term, 0])
        left = np.uint32(terms[term, 1])
        right = np.uint32(terms[term, 2])
        for lane in range(value.shape[1]):
            pull[left, lane] += pull[out, lane] * value[right, lane]
        for lane in range(value.shape[1]):
            pull[right, lane] += pull[out, lane] * value[left, lane]
