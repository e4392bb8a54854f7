"""The normal tail, for inner loops that need millions of them."""

import math

import numpy as np
from scipy.special import ndtr

from quakeway.compute import inner_kernel

_REACH, _PER_UNIT = 8, 256
_GRID = np.arange(-_REACH * _PER_UNIT, _REACH * _PER_UNIT + 1) / _PER_UNIT
_TABLE = np.column_stack([ndtr(-_GRID), np.exp(-(_GRID**2) / 2) / math.sqrt(2 * math.pi)])


@inner_kernel
def upper_tail(x: float) -> float:
    """P(Z > x) to a relative error under 1e-8, from the nearest tabled value by Taylor's series."""
    if not -_REACH < x < _REACH:
        return 0.5 * math.erfc(x / math.sqrt(2))
    row = int((x + _REACH) * _PER_UNIT + 0.5)
    near = row / _PER_UNIT - _REACH
    step = x - near
    series = 1 - step * (near / 2 - step * (near * near - 1) / 6)
    return float(_TABLE[row, 0] - _TABLE[row, 1] * step * series)
