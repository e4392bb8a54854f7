"""Akkar and Bommer (2010), Seismological Research Letters 81(2), for Europe and the Middle East.

An unspecified mechanism is taken as strike-slip, the model's reference.
"""

import numpy as np

from quakeway.compute import Floats
from quakeway.hazard.models.base import LN_10, LN_G_IN_CM, GroundMotionModel, Setting, coefficients

_MAGNITUDES = 5.0, 7.6


def _ln_median_g(setting: Setting, period_s: float) -> Floats:
    """Equation 1. Beyond the model's magnitudes it is held at its peak, or shaking would fall."""
    c = coefficients("akkar_bommer_2010", period_s)
    log_km = np.log10(np.hypot(setting.surface_km, c["b6"]))
    peak = -(c["b2"] + c["b5"] * log_km) / (2 * c["b3"])
    magnitude = np.minimum(setting.magnitude, np.maximum(peak, _MAGNITUDES[1]))
    source = c["b1"] + c["b2"] * magnitude + c["b3"] * magnitude**2
    path = (c["b4"] + c["b5"] * magnitude) * log_km
    site = np.select([setting.vs30 < 360, setting.vs30 <= 750], [c["b7"], c["b8"]])
    style = {"normal": c["b9"], "reverse": c["b10"]}.get(setting.mechanism or "", 0.0)
    return np.asarray((source + path + site + style) * LN_10 - LN_G_IN_CM)


def _deviations(setting: Setting, period_s: float) -> tuple[Floats, Floats]:
    c = coefficients("akkar_bommer_2010", period_s)
    return np.array(c["between"] * LN_10), np.array(c["within"] * LN_10)


MODEL = GroundMotionModel(
    "akkar-bommer-2010",
    _ln_median_g,
    _deviations,
    periods_s=(0.01, 3.0),
    magnitudes=_MAGNITUDES,
    farthest_km=100,
)
