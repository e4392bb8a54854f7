"""How alike the shaking is at two sites in one earthquake."""

import numpy as np

from quakeway.compute import Floats
from quakeway.scenario.earthquake import ExponentialCorrelation


def _jayaram_baker(km: Floats, period_s: float) -> Floats:
    """Jayaram and Baker (2009), for ground whose Vs30 is not clustered."""
    range_km = 8.5 + 17.2 * period_s if period_s < 1 else 22.0 + 3.7 * period_s
    return np.asarray(np.exp(-3 * km / range_km))


def _none(km: Floats, period_s: float) -> Floats:
    """Sites share their shaking only where they share a position."""
    return np.where(km == 0, 1.0, 0.0)


CORRELATIONS = {"jayaram-baker-2009": _jayaram_baker, "none": _none}


def within_event(model: ExponentialCorrelation | str, km: Floats, period_s: float) -> Floats:
    """The correlation of the within-event residuals of sites `km` apart.

    >>> float(within_event(ExponentialCorrelation(0.27, 0.4), np.array(1.0), 0).round(4))
    0.7634
    """
    if isinstance(model, ExponentialCorrelation):
        return np.exp(-model.a * km**model.b)
    return CORRELATIONS[model](km, period_s)
