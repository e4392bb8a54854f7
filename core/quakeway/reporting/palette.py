"""The bands in which chances are shown. They darken steadily, so they survive colour blindness."""

import numpy as np

from quakeway.compute import Floats
from quakeway.inference.posterior import Posterior

CHANCE_CUTS = (0.01, 0.05, 0.2, 0.5, 0.8)
CHANCE_NAMES = ("under 1%", "1-5%", "5-20%", "20-50%", "50-80%", "over 80%")
CHANCE_COLOURS = (
    (250, 222, 130),
    (249, 168, 60),
    (228, 96, 44),
    (178, 42, 82),
    (106, 23, 110),
    (28, 12, 66),
)
NEUTRAL = (165, 170, 176)


def link_shading(result: Posterior) -> Floats:
    """Each link's chance of being closed; NaN where it has no bridge and is not shut."""
    has_bridge = np.array([bool(bridges) for bridges in result.scenario.link_bridges])
    return np.where(has_bridge | (result.links.value > 0), result.links.value, np.nan)
