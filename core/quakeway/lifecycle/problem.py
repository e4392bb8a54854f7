"""Many reliability problems over one set of variables: every case with every limit state."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from quakeway.compute import Floats
from quakeway.errors import InputError

FEW_VARIABLES = 20
"""Up to this many, the proposal is fitted in all of them."""


class Problem(ABC):
    """Points are rows, scaled so that the first case is about a standard normal.

    A **case** is an age under one scenario of deterioration. It changes the law of the points, and
    never the limit states.
    """

    centres: Floats
    """About where each case has its mean, a row each."""
    leads: Floats
    """Directions in which failure is first looked for, a row each."""
    run: int
    """How many points to evaluate at a time."""

    @abstractmethod
    def limit_states(self, points: Floats) -> Floats:
        """Indexed [point, limit state]. Failure is at 0 and below."""

    @abstractmethod
    def log_ratios(self, points: Floats) -> Floats:
        """Each case's log density over the standard normal's, indexed [point, case]."""


class NormalProblem(Problem):
    """Independent normal variables, whose means and deviations have a row a case."""

    def __init__(
        self, limit_state: Callable[[Floats], ArrayLike], means: ArrayLike, deviations: ArrayLike
    ) -> None:
        try:
            mean, deviation = np.broadcast_arrays(
                *(np.array(each, dtype=float, ndmin=2) for each in (means, deviations))
            )
        except ValueError:
            raise InputError("means and deviations should be numbers of one shape") from None
        if mean.ndim != 2 or not mean.size:
            raise InputError("means should have a row a case and a column a variable")
        if not (np.isfinite(mean + deviation).all() and (deviation > 0).all()):
            raise InputError("means must be finite, and deviations above 0")
        self._limit_state, self._origin, self._unit = limit_state, mean[0], deviation[0]
        self.centres, self._widths = (mean - mean[0]) / self._unit, deviation / self._unit
        size = mean.shape[1]
        widened = np.argsort(-np.ptp(self._widths, axis=0), kind="stable")
        count = size if size <= FEW_VARIABLES else (self._widths != 1).any(axis=0).sum()
        self.leads = 1.0 * np.equal.outer(widened[: min(count, FEW_VARIABLES)], np.arange(size))
        self.run = int(np.clip(2_000_000 // (size + len(mean)), 100, 10_000))

    def limit_states(self, points: Floats) -> Floats:
        found = np.asarray(self._limit_state(self._origin + self._unit * points), dtype=float)
        if found.ndim not in (1, 2) or len(found) != len(points) or np.isnan(found).any():
            raise InputError("the limit state should give a number, or a row of them, a point")
        return found.reshape(len(points), -1)

    def log_ratios(self, points: Floats) -> Floats:
        precision = self._widths**-2
        constant = (self.centres**2 * precision / 2 + np.log(self._widths)).sum(axis=1)
        linear = points @ (self.centres * precision).T
        return np.asarray(points**2 @ (1 - precision).T / 2 + linear - constant)
