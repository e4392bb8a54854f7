"""How many bridges and people are affected, with the range that the real earthquake may lie in.

A count's standard error is only that of its mean, and shrinks with more draws. Its range does not.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quakeway.compute import Floats, Ints, kernel
from quakeway.inference.estimates import Estimate
from quakeway.inference.gaussian.draws import Draws, thinned
from quakeway.scenario.wording import about, rounded

_DRAWS = 4000


class Count(NamedTuple):
    """`low` and `high` hold at least 90% of the earthquakes that fit the reports."""

    mean: float
    se: float
    low: float
    high: float

    @property
    def range_in_words(self) -> str:
        low, high = (f"{n:,.0f}" if n < 100 else rounded(n) for n in (self.low, self.high))
        return f"likely {low}" if low == high else f"likely {low} to {high}"

    def in_words(self) -> str:
        """
        >>> Count(23.2, 0.3, 2, 70).in_words(), Count(3, 0, 3, 3).in_words()
        ('about 23, likely 2 to 70', '3')
        """
        if self.low == self.high and abs(self.mean - self.low) < 1e-9:
            return f"{self.low:,.0f}"
        return f"about {about(self.mean)}, {self.range_in_words}"


class Counts(NamedTuple):
    """Damaged and collapsed bridges are counted only where some have damage states."""

    people_cut_off: Count
    bridges_closed: Count
    bridges_damaged: Count | None
    bridges_collapsed: Count | None


def counts_of(
    draws: Draws, people: Estimate, closed: Estimate, damaged: Estimate, collapsed: Estimate
) -> Counts:
    """The estimates give the means, and some of the draws the ranges."""
    region, roads = draws.belief.region, draws.belief.evidence.roads
    chosen = thinned(draws, _DRAWS)
    weight, bridges = draws.weight[chosen], len(region.scenario.bridges)
    graded, unrepaired = region.capacities.is_graded, np.arange(bridges)
    unrepaired = np.setdiff1d(unrepaired, [*roads.works.repaired])

    def at_least(state: int, rows: Ints) -> Ints:
        return _count_at_least(draws.state, rows, np.uint8(state))[chosen]

    def count(estimate: Estimate, values: Floats | Ints) -> Count:
        weights = weight if weight.any() else None
        ends = np.quantile(values, [0.05, 0.95], weights=weights, method="inverted_cdf")
        low, high = (end if end % 1 else int(end) for end in ends.tolist())
        return Count(float(estimate.value), float(estimate.se), low, high)

    return Counts(
        count(
            people, np.einsum("p,pd->d", region.people, draws.failures.cut_off.take(chosen, axis=1))
        ),
        count(closed, at_least(region.capacities.closing_state, unrepaired)),
        count(damaged, at_least(1, np.arange(bridges))) if graded.any() else None,
        count(collapsed, at_least(4, np.flatnonzero(graded))) if graded.any() else None,
    )


@kernel
def _count_at_least(state: NDArray[np.uint8], rows: Ints, least: np.uint8) -> Ints:
    """In each draw. Sixteen bits hold the most bridges that a scenario may have."""
    counts = np.zeros(state.shape[1], dtype=np.uint16)
    for row in rows:
        states = state[row]
        for draw in range(len(counts)):
            counts[draw] += np.uint16(states[draw] >= least)
    return counts
