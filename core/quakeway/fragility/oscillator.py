"""A bridge as a yielding oscillator, by the rule of Newmark and Hall (1982).

It fails when its ductility demand reaches its ductility capacity, which is when the spectral
acceleration at its period reaches yield strength x R(ductility capacity). Taking ln R as linear in
ln(ductility) about the median keeps the Bayesian network Gaussian, as in Pozzi and Der Kiureghian.
"""

import math

_RIGID_S, _PLATEAU_S, _CORNER_S = 1 / 33, 1 / 8, 0.57


def strength_reduction(ductility: float, period_s: float) -> tuple[float, float]:
    """R, and the slope of ln R against ln(ductility).

    >>> strength_reduction(5, 1.0), strength_reduction(5, 0.2)[0]
    ((5.0, 1.0), 3.0)
    """
    equal_displacement = ductility * min(period_s / _CORNER_S, 1.0)
    if period_s >= _PLATEAU_S and equal_displacement >= math.sqrt(2 * ductility - 1):
        return equal_displacement, 1.0
    share = min(math.log(period_s / _RIGID_S) / math.log(_PLATEAU_S / _RIGID_S), 1.0)
    return (2 * ductility - 1) ** (share / 2), share * ductility / (2 * ductility - 1)
