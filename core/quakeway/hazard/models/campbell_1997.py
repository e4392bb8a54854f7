"""Campbell (1997), Seismological Research Letters 68(1), for sites near the source.

Ground is soft rock from a Vs30 of 760 m/s and hard rock from 1,500. Basement is taken to lie 1 km
under rock and 5 km under soil.
"""

import numpy as np

from quakeway.compute import Floats
from quakeway.hazard.models.base import GroundMotionModel, Setting, coefficients

# The paper gives only a total sigma. This is the between-event share of the variance in lee-2025.
BETWEEN_SHARE = 0.265**2 / (0.265**2 + 0.502**2)

_FAULTING = {"strike-slip": 0.0, "normal": 0.0, None: 0.5, "reverse": 1.0}


def _ground(setting: Setting) -> tuple[Floats, Floats]:
    """1 for soft rock, and 1 for hard rock."""
    hard = np.where(setting.vs30 >= 1500, 1.0, 0.0)
    return np.where(setting.vs30 >= 760, 1 - hard, 0.0), hard


def _ln_pga(setting: Setting) -> Floats:
    assert setting.rupture_km is not None
    magnitude, ln_km, (soft, hard) = setting.magnitude, np.log(setting.rupture_km), _ground(setting)
    saturated_km = np.hypot(setting.rupture_km, 0.149 * np.exp(0.647 * magnitude))
    faulting = (1.125 - 0.112 * ln_km - 0.0957 * magnitude) * _FAULTING[setting.mechanism]
    site = (0.440 - 0.171 * ln_km) * soft + (0.405 - 0.222 * ln_km) * hard
    return np.asarray(-3.512 + 0.904 * magnitude - 1.328 * np.log(saturated_km) + faulting + site)


def _ln_median_g(setting: Setting, period_s: float) -> Floats:
    if period_s == 0:
        return _ln_pga(setting)
    assert setting.rupture_km is not None
    c, (soft, hard) = coefficients("campbell_1997", period_s), _ground(setting)
    source = c["c1"] + c["c2"] * np.tanh(c["c3"] * (setting.magnitude - 4.7))
    path = (c["c4"] + c["c5"] * setting.magnitude) * setting.rupture_km
    basement_km = 5 - 4 * soft
    site = c["c6"] * (soft / 2 + hard) + c["c7"] * np.tanh(c["c8"] * basement_km) * (1 - hard)
    return np.asarray(_ln_pga(setting) + source + path + site)


def _deviations(setting: Setting, period_s: float) -> tuple[Floats, Floats]:
    """Equation 4: the scatter falls as the predicted PGA grows."""
    ln_pga = _ln_pga(setting)
    ends = [ln_pga < np.log(0.068), ln_pga > np.log(0.21)]
    total = np.hypot(np.select(ends, [0.55, 0.39], 0.173 - 0.140 * ln_pga), 0.27 if period_s else 0)
    return total * np.sqrt(BETWEEN_SHARE), total * np.sqrt(1 - BETWEEN_SHARE)


MODEL = GroundMotionModel(
    "campbell-1997",
    _ln_median_g,
    _deviations,
    periods_s=(0.05, 4.0),
    magnitudes=(5.0, 8.0),
    farthest_km=60,
    uses_rupture_km=True,
)
