"""How many days a closed bridge takes to reopen."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from quakeway.compute import Floats
from quakeway.scenario.outlook import Outlook

# FEMA's Hazus restoration curves for highway bridges, from slight to complete damage.
_MEAN_DAYS = np.array([0.6, 2.5, 75.0, 230.0])
_DEVIATION_DAYS = np.array([0.6, 2.7, 42.0, 110.0])


def repair_days(outlook: Outlook, state: NDArray[np.uint8], luck: Floats) -> Floats:
    """For damage states from 1 to 4, each with a standard normal. A higher one takes longer.

    A Hazus curve is read as the law of the day of reopening, given that it is after day 0.

    >>> repair_days(Outlook(repair_days=(230, 330)), np.array([4]), np.zeros(1))
    array([280.])
    """
    if outlook.repair_days:
        low, high = outlook.repair_days
        return np.asarray(low + (high - low) * ndtr(luck))
    mean, deviation = _MEAN_DAYS[state - 1], _DEVIATION_DAYS[state - 1]
    return np.asarray(mean - deviation * ndtri(ndtr(-luck) * ndtr(mean / deviation)))


def clearing_days(median: Floats, luck: Floats) -> Floats:
    """For what is not repaired as a bridge is. It is assumed: 9 in 10 lie within a factor of 5."""
    return np.asarray(median * np.exp(luck))
