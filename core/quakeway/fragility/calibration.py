"""Hazus's medians, scaled to match what real earthquakes did.

`benchmarks/hindcasts.py` fits these figures, and fails if they are not the ones that it finds.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from quakeway.fragility import hazus
from quakeway.scenario.components import Bridge

FACTORS = (1.66, 2.43, 3.57, 3.73)
"""On the medians of slight, moderate, extensive and complete damage."""
BIAS = 0.36
"""The deviation, in ln units, of what a factor should be for one region in one earthquake."""
BIAS_CORRELATION = 0.55
"""Between that doubt for the damage that closes a bridge, and for lesser damage."""

BASIS = (
    "Bridge strengths are Hazus's, scaled to match the damage counted after three Californian "
    "earthquakes: Loma Prieta, Northridge and South Napa. The inventory says nothing of retrofits, "
    "and bridges elsewhere may be weaker."
)
PLAIN_BASIS = (
    "The build was asked for plain Hazus strengths, which forecast about ten times the closures "
    "that Californian earthquakes caused."
)


def scaled(medians_g: Sequence[float], factors: Sequence[float] = FACTORS) -> tuple[float, ...]:
    return tuple(median * factor for median, factor in zip(medians_g, factors, strict=True))


def is_plain_hazus(bridge: Bridge) -> bool:
    """Whether its medians are its class's, with any skew and number of spans."""
    number = re.fullmatch(r"HWB(\d+)", bridge.group)
    if not (number and int(number[1]) in hazus.CLASSES and bridge.has_damage_states):
        return False
    slight, *others = hazus.medians_g(int(number[1]), 1, 0)
    modifier = bridge.medians_g[1] / others[0]
    expected = min(slight, bridge.medians_g[1]), *(modifier * median for median in others)
    pairs = zip(bridge.medians_g, expected, strict=True)
    return modifier < 1.35 and all(math.isclose(a, b, rel_tol=0.005) for a, b in pairs)


def rescaled(bridge: Bridge, factors: Sequence[float]) -> Bridge:
    """Any other medians are the user's own, and are left alone."""
    is_plain = is_plain_hazus(bridge)
    return replace(bridge, medians_g=scaled(bridge.medians_g, factors)) if is_plain else bridge
