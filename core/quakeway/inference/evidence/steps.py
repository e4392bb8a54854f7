"""Step-function likelihoods of Gaussian variables, and draws from a normal times such a function.

This is equation 5 of Pozzi and Der Kiureghian with more than one step, which doubt needs.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quakeway.compute import Floats, Ints, inner_kernel


class Step(NamedTuple):
    """`heights[j]` holds between `edges[j]` and `edges[j + 1]`; elsewhere the function is 0."""

    edges: tuple[float, ...]
    heights: tuple[float, ...]


def step_function(cuts: Sequence[float], heights: Sequence[float]) -> Step:
    """The simplest form of a function with one more height than cuts, scaled to a top of 1.

    >>> step_function([0, 1, 2], [0, 0.5, 0.5, 0])
    Step(edges=(0.0, 2.0), heights=(1.0,))
    """
    ends = [-math.inf, *map(float, cuts), math.inf]
    pieces = [(a, b, float(h)) for a, b, h in zip(ends, ends[1:], heights, strict=False) if a < b]
    alive = [index for index, piece in enumerate(pieces) if piece[2] > 0]
    pieces = pieces[alive[0] : alive[-1] + 1]
    firsts = [p for i, p in enumerate(pieces) if i == 0 or p[2] != pieces[i - 1][2]]
    top = max(piece[2] for piece in firsts)
    return Step((*(p[0] for p in firsts), pieces[-1][1]), tuple(p[2] / top for p in firsts))


class Steps(NamedTuple):
    """Many step functions as padded arrays, a row each."""

    edges: Floats
    heights: Floats
    pieces: Ints


def stack(steps: Sequence[Step], more: Steps | None = None) -> Steps:
    """The `steps`, followed by any `more`."""
    pieces = np.array([len(step.heights) for step in steps], dtype=np.int64)
    if more is not None:
        pieces = np.append(pieces, more.pieces)
    edges = np.full((len(pieces), pieces.max(initial=1) + 1), np.inf)
    heights = np.zeros((len(pieces), pieces.max(initial=1)))
    for row, step in enumerate(steps):
        edges[row, : len(step.edges)] = step.edges
        heights[row, : len(step.heights)] = step.heights
    if more is not None:
        edges[len(steps) :, : more.edges.shape[1]] = more.edges
        heights[len(steps) :, : more.heights.shape[1]] = more.heights
    return Steps(edges, heights, pieces)


def state_steps(thresholds: Floats, heights: Floats) -> Steps:
    """`step_function` for many margins at once, from a row of four cuts and five heights each."""
    ends = np.pad(thresholds, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
    has_width, state = np.diff(ends) > 0, np.arange(5)
    is_alive = has_width & (heights > 0)
    first, last = is_alive.argmax(axis=1), 4 - is_alive[:, ::-1].argmax(axis=1)
    latest_wide = np.maximum.accumulate(np.where(has_width, state, 0), axis=1)
    before = np.take_along_axis(heights, np.roll(latest_wide, 1, axis=1), axis=1)
    begins = has_width & (heights != before) & (first[:, None] < state) & (state <= last[:, None])
    begins |= state == first[:, None]

    pieces, rows = begins.sum(axis=1), np.arange(len(ends))
    edges = np.full((len(ends), pieces.max(initial=1) + 1), np.inf)
    kept = np.zeros((len(ends), pieces.max(initial=1)))
    row, begun = np.nonzero(begins)
    piece = begins.cumsum(axis=1)[row, begun] - 1
    edges[row, piece], kept[row, piece] = ends[row, begun], heights[row, begun]
    edges[rows, pieces] = ends[rows, last + 1]
    return Steps(edges, kept / kept.max(axis=1, keepdims=True), pieces)


@inner_kernel
def height_at(steps: Steps, row: int, value: float) -> float:
    for piece in range(steps.pieces[row]):
        if steps.edges[row, piece] <= value < steps.edges[row, piece + 1]:
            return float(steps.heights[row, piece])
    return 0.0


@inner_kernel
def normal_mass(low: float, high: float) -> float:
    """The standard normal probability of an interval, accurate far into either tail."""
    if low > 0:
        low, high = -high, -low
    return 0.5 * (math.erfc(-high / math.sqrt(2)) - math.erfc(-low / math.sqrt(2)))


@inner_kernel
def truncated_normal(rng: np.random.Generator, low: float, high: float) -> float:
    """A standard normal draw within an interval, by Robert's (1995) rejection schemes.

    Unlike the inverse distribution function, they hold any number of deviations into the tail.
    """
    sign = 1.0
    if low + high < 0:
        low, high, sign = -high, -low, -1.0
    nearest = max(low, 0.0)
    if (high - low) * max(nearest, 1.0) < 1.5:
        while True:
            value = low + (high - low) * rng.random()
            if 2 * rng.standard_exponential() >= value**2 - nearest**2:
                return sign * value
    if low < 0.2:
        while True:
            value = rng.standard_normal()
            if low <= value <= high:
                return sign * value
    rate = 0.5 * (low + math.sqrt(low**2 + 4))
    while True:
        value = low + rng.standard_exponential() / rate
        if value <= high and 2 * rng.standard_exponential() >= (value - rate) ** 2:
            return sign * value


@inner_kernel
def draw_within(
    rng: np.random.Generator, steps: Steps, row: int, mean: float, deviation: float
) -> float:
    """A draw from a normal density times one of the step functions."""
    chosen = 0
    if steps.pieces[row] > 1:
        total = 0.0
        if mean > steps.edges[row, 1]:  # the nearest piece, should every mass underflow
            chosen = steps.pieces[row] - 1
        for piece in range(steps.pieces[row]):
            low, high = steps.edges[row, piece] - mean, steps.edges[row, piece + 1] - mean
            mass = steps.heights[row, piece] * normal_mass(low / deviation, high / deviation)
            total += mass
            if rng.random() * total < mass:
                chosen = piece
    low, high = steps.edges[row, chosen] - mean, steps.edges[row, chosen + 1] - mean
    if low == -math.inf and high > deviation:  # the commonest case, as `truncated_normal` draws it
        while True:
            step = -deviation * rng.standard_normal()
            if step <= high:
                return mean + step
    return mean + deviation * truncated_normal(rng, low / deviation, high / deviation)
