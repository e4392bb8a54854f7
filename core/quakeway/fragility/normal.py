"""The normal tail, for loops that need millions of them: plain arithmetic, which vectorises."""

import math

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import erfcx

from quakeway.compute import Floats, inner_kernel

_REACH, _BEND, _TERMS, _HALVINGS = 37.0, 4.0, 13, 10


def _scaled_tail_series() -> Floats:
    """P(Z > x) exp(x^2 / 2) / t as a polynomial in t = bend / (bend + x), highest power first."""
    least = _BEND / (_BEND + _REACH)
    t = least + (1 - least) * (1 + np.cos(np.linspace(0, np.pi, 200))) / 2
    scaled = erfcx((_BEND / t - _BEND) / math.sqrt(2)) / 2 / t
    return np.array(Polynomial.fit(t, scaled, _TERMS - 1, w=1 / scaled).convert().coef[::-1])


_SCALED_TAIL = _scaled_tail_series()
_EXP = np.array([1 / math.factorial(power) for power in reversed(range(_TERMS))])


@inner_kernel
def upper_tail(x: float) -> float:
    """P(Z > x) to a relative error under 1e-8, down to 1e-299. Below that it is 0."""
    away = min(abs(x), _REACH)
    t, exponent = _BEND / (_BEND + away), away * away * (-0.5 / 2**_HALVINGS)
    scaled = decay = 0.0
    for power in range(_TERMS):
        scaled, decay = scaled * t + _SCALED_TAIL[power], decay * exponent + _EXP[power]
    for _ in range(_HALVINGS):
        decay *= decay
    tail = scaled * t * decay if away < _REACH else 0.0
    return tail if x >= 0 else 1 - tail
