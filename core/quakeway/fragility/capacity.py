"""Lognormal capacities, split into what a group of bridges shares and what is each one's own."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from quakeway.compute import Flags, Floats, inner_kernel, kernel
from quakeway.scenario.region import DAMAGE_STATES, Scenario

USUAL_BIAS = 0.3
"""For an incident that is to learn one: 9 in 10 from 60% to 165% of the stated strengths."""

# A correlation of exactly 1 would leave no density to sample or differentiate.
_LEAST_OWN_SHARE = 1e-4
# Some Hazus classes give two damage states one median. An engineer may still report either.
_NARROWEST_STATE = 1e-4


@dataclass(frozen=True)
class Capacities:
    """ln(closing capacity) = ln(median_g) + shared @ (normals) + own x (one more normal).

    A bridge's **margin** is ln(shaking / closing capacity), so it fails at 0 and above. Its damage
    state is the number of its four `thresholds` that the margin reaches. All four are 0 for a
    bridge that is only closed or open. A scenario's bias is the last column of `shared`.
    """

    median_g: Floats
    shared: Floats
    own: Floats
    thresholds: Floats
    closing_state: int

    def states_meant(self, word: str) -> Flags:
        """Which of the five damage states a word in a report stands for."""
        state = np.arange(len(DAMAGE_STATES))
        if word in DAMAGE_STATES:
            return np.equal(state, DAMAGE_STATES.index(word))
        return state >= self.closing_state if word == "failed" else state < self.closing_state


def capacities(scenario: Scenario) -> Capacities:
    bridges = scenario.bridges
    closing_state = DAMAGE_STATES.index(scenario.closes_at)
    medians = np.array([np.broadcast_to(bridge.medians_g, 4) for bridge in bridges]).reshape(-1, 4)
    closing = medians[:, closing_state - 1]
    beta = np.array([bridge.beta for bridge in bridges])

    ductility = np.array([bridge.ductility_beta for bridge in bridges])
    group = np.array([bridge.group for bridge in bridges])
    causes = [
        (np.sqrt(beta**2 - ductility**2), scenario.capacity_correlation),
        (ductility, scenario.ductility_correlation),
    ]
    columns = [
        (group == name) * deviation * np.sqrt(min(correlation, 1 - _LEAST_OWN_SHARE))
        for deviation, correlation in causes
        for name in sorted(set(group[deviation * correlation > 0].tolist()) - {""})
    ]
    shared = np.array(columns).reshape(len(columns), len(bridges)).T
    own = np.sqrt(beta**2 - (shared**2).sum(axis=1))
    if scenario.capacity_bias:
        shared = np.column_stack([shared, np.full(len(bridges), scenario.capacity_bias)])
    least = _NARROWEST_STATE * np.array([bridge.has_damage_states for bridge in bridges])
    widths = np.maximum(np.diff(np.log(medians)), least[:, None])
    starts = np.pad(widths.cumsum(axis=1), ((0, 0), (1, 0)))
    return Capacities(closing, shared, own, starts - starts[:, [closing_state - 1]], closing_state)


@inner_kernel
def grade(margin: Floats, thresholds: Floats, state: NDArray[np.uint8]) -> None:
    """Set one bridge's `state` in each draw."""
    slight = thresholds[0]
    moderate = thresholds[1]
    extensive = thresholds[2]
    complete = thresholds[3]
    for draw in range(len(margin)):
        value = margin[draw]
        state[draw] = (
            (value >= slight) + (value >= moderate) + (value >= extensive) + (value >= complete)
        )


@kernel
def damage_states(margin: Floats, thresholds: Floats) -> NDArray[np.uint8]:
    """From margins indexed [bridge, draw]."""
    state = np.empty(margin.shape, dtype=np.uint8)
    for row in range(len(margin)):
        grade(margin[row], thresholds[row], state[row])
    return state
