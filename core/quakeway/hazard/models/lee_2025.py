"""The PGA model of Lee, Byun and Song (2025), Earthquake Engineering & Structural Dynamics.

It is a short form of Boore and Atkinson (2008) with no site or mechanism term, so it is given that
model's range.
"""

import numpy as np

from quakeway.compute import Floats
from quakeway.hazard.models.base import GroundMotionModel, Setting


def _ln_median_g(setting: Setting, period_s: float) -> Floats:
    """Equation 22."""
    squared_km = setting.surface_km**2 + 1.35**2
    spreading = -0.3303 + 0.0599 * (setting.magnitude - 4.5)
    return np.asarray(-0.5265 - 0.0115 * np.sqrt(squared_km) + np.log(squared_km) * spreading)


def _deviations(setting: Setting, period_s: float) -> tuple[Floats, Floats]:
    """Stated below equation 23."""
    return np.array(0.265), np.array(0.502)


MODEL = GroundMotionModel(
    "lee-2025", _ln_median_g, _deviations, periods_s=None, magnitudes=(4.5, 8.0), farthest_km=200
)
