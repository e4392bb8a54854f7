"""Damage through a sequence of shocks. It lasts until a repair, and may weaken what is left.

A component's damage state after a shock is the number of its four thresholds that its margin
reaches, or its state before if that is more. Each state that it had already reached takes
`weakening` from its ln(capacity). The thresholds below 0 rise by `lift`, but never beyond 0.
"""

import numpy as np
from numpy.typing import NDArray

from quakeway.compute import Flags, Floats, inner_kernel, kernel


@inner_kernel
def after_shock(state: int, margin: float, thresholds: Floats, weakening: float) -> int:
    """The damage state that one shock leaves, with no lift."""
    felt = margin + weakening * state
    while state < 4 and felt >= thresholds[state]:
        state += 1
    return state


@inner_kernel
def shake(
    state: NDArray[np.uint8], margin: Floats, thresholds: Floats, lift: Floats, weakening: float
) -> None:
    """Put one component through one shock in many draws, updating its `state` in each."""
    slight, moderate = thresholds[0], thresholds[1]
    extensive, complete = thresholds[2], thresholds[3]
    step = np.float32(weakening)
    for draw in range(len(margin)):
        felt = margin[draw] + step * np.float32(state[draw])
        felt = felt if felt >= 0 else min(felt - lift[draw], np.float32(-1e-9))
        reached = (felt >= slight) + (felt >= moderate) + (felt >= extensive) + (felt >= complete)
        state[draw] = max(state[draw], np.uint8(reached))


@kernel
def damage_states(margin: Floats, thresholds: Floats) -> NDArray[np.uint8]:
    """The states that a single earthquake leaves, from margins indexed [component, draw]."""
    state, no_lift = np.zeros(margin.shape, dtype=np.uint8), np.zeros(margin.shape[1])
    for row in range(len(margin)):
        shake(state[row], margin[row], thresholds[row], no_lift, 0.0)
    return state


@kernel
def excesses(
    margins: Floats, is_new: Flags, thresholds: Floats, lift: Floats, weakening: float, state: int
) -> Floats:
    """How much ln(capacity) would have to grow to keep each component below a damage `state`.

    The rows are shocks in order, and a component begins wherever one `is_new`. A component is in
    that state or worse where the result is 0 or more. After one shock, the excess over the closing
    state is simply the margin.
    """
    found, count = np.empty_like(margins), margins.shape[1]
    excess, reach = np.empty((5, count), dtype=np.float32), np.empty(count, dtype=np.float32)
    for row in range(len(margins)):
        if is_new[row]:
            excess[0], excess[1:] = np.inf, -np.inf
        for after in range(state, 0, -1):  # downwards, so the lesser rows are still as they were
            threshold = np.float32(thresholds[row, after - 1])
            for draw in range(count):
                lifted = min(threshold + lift[draw], np.float32(0)) if threshold < 0 else threshold
                reach[draw] = margins[row, draw] - lifted
            for before in range(after):
                worst, earlier, weaker = (
                    excess[after],
                    excess[before],
                    np.float32(weakening * before),
                )
                for draw in range(count):
                    worst[draw] = max(worst[draw], min(earlier[draw], reach[draw] + weaker))
        for draw in range(count):
            found[row, draw] = excess[state, draw]
    return found
