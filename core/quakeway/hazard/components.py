"""From the larger horizontal component, which ShakeMap gives, to the one that a model predicts.

The ratios are those of Boore and Kishida (2017), BSSA 107(1), at magnitude 6.7 and 20 km.
"""

import numpy as np

from quakeway.hazard.models import MODELS

_PERIODS_S = (0.0, 0.3, 1.0, 3.0)
_OVER_MEDIAN = (1.12, 1.14, 1.15, 1.16), 0.10
_OVER_GEOMETRIC_MEAN = (1.14, 1.17, 1.20, 1.22), 0.13


def larger_component(model: str, period_s: float) -> tuple[float, float]:
    """How many times larger it is, and the scatter of that in ln units."""
    ratios, scatter = _OVER_MEDIAN if MODELS[model].median_component else _OVER_GEOMETRIC_MEAN
    return float(np.interp(period_s, _PERIODS_S, ratios)), scatter
