"""Damage through a sequence of earthquakes. It lasts until a repair, and may weaken the rest."""

import numpy as np
from numpy.typing import NDArray

from quakeway.compute import Floats, Ints, inner_kernel, kernel


@inner_kernel
def threshold(thresholds: Floats, level: int, lift: float) -> float:
    """The margin from which damage exceeds `level`. Those of the lesser states rise by `lift`."""
    limit = float(thresholds[level])
    return min(limit + lift, 0.0) if limit < 0 else limit


@inner_kernel
def after_shock(
    state: int, margin: float, thresholds: Floats, lift: float, weakening: float
) -> int:
    """Each damage state already reached takes `weakening` from ln(capacity)."""
    felt = margin + weakening * state
    while state < 4 and felt >= threshold(thresholds, state, lift):
        state += 1
    return state


@kernel
def histories(
    margins: Floats, built: Ints, thresholds: Floats, lift: Floats, weakening: float, closing: int
) -> tuple[NDArray[np.uint8], NDArray[np.uint16]]:
    """The last state in each draw, and a bit for each shock after which it was closed.

    Margins are indexed [shock, row, draw]. Where `built[shock, row]` is that shock, the component
    meets it undamaged.
    """
    state = np.zeros(margins.shape[1:], dtype=np.uint8)
    closed_after = np.zeros(margins.shape[1:], dtype=np.uint16)
    for row in range(len(state)):
        limits, states = thresholds[row], state[row]
        lowest = limits[0] + min(lift.min(), 0.0) * (limits[0] < 0)
        for shock in range(len(margins)):
            if built[shock, row] == shock:
                states[:] = 0
            felt = margins[shock, row]
            for draw in range(len(felt)):
                if states[draw] or felt[draw] >= lowest:
                    before = int(states[draw])
                    states[draw] = after_shock(before, felt[draw], limits, lift[draw], weakening)
                    if states[draw] >= closing:
                        closed_after[row, draw] |= 1 << shock
    return state, closed_after


@kernel
def worst_margins(
    margins: Floats, built: Ints, thresholds: Floats, lift: Floats, weakening: float
) -> Floats:
    """The most that each has felt up to each shock. It is closed once that reaches 0."""
    worst = np.empty_like(margins)
    for row in range(margins.shape[1]):
        for draw in range(margins.shape[2]):
            state, most = 0, -np.inf
            for shock in range(len(margins)):
                if built[shock, row] == shock:
                    state, most = 0, -np.inf
                margin = margins[shock, row, draw]
                worst[shock, row, draw] = most = max(most, margin + weakening * state)
                state = after_shock(state, margin, thresholds[row], lift[draw], weakening)
    return worst
