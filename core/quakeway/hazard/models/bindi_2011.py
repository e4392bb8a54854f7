"""Bindi et al. (2011), Bulletin of Earthquake Engineering 9(6), for Italy.

Vs30 gives the Eurocode 8 classes A to D. Class E cannot be told from it.
"""

import numpy as np

from quakeway.compute import Floats
from quakeway.hazard.models.base import LN_10, LN_G_IN_CM, GroundMotionModel, Setting, coefficients

_HINGE_MAGNITUDE = 6.75


def _ln_median_g(setting: Setting, period_s: float) -> Floats:
    c, vs30 = coefficients("bindi_2011", period_s), setting.vs30
    km = np.hypot(setting.surface_km, c["h"])
    path = (c["c1"] + c["c2"] * (setting.magnitude - 5)) * np.log10(km) - c["c3"] * (km - 1)
    below = np.minimum(setting.magnitude - _HINGE_MAGNITUDE, 0)
    source = c["e1"] + c["b1"] * below + c["b2"] * below**2
    site = np.select([vs30 < 180, vs30 < 360, vs30 < 800], [c["soil_d"], c["soil_c"], c["soil_b"]])
    style = c[setting.mechanism] if setting.mechanism else 0.0
    return np.asarray((source + path + site + style) * LN_10 - LN_G_IN_CM)


def _deviations(setting: Setting, period_s: float) -> tuple[Floats, Floats]:
    c = coefficients("bindi_2011", period_s)
    return np.array(c["between"] * LN_10), np.array(c["within"] * LN_10)


MODEL = GroundMotionModel(
    "bindi-2011",
    _ln_median_g,
    _deviations,
    periods_s=(0.04, 2.0),
    magnitudes=(4.0, 6.9),
    farthest_km=200,
)
