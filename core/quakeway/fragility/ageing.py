"""Capacities that decay with age: equation 30 of Capacci and Biondini."""

import numpy as np
from numpy.typing import ArrayLike

from quakeway.compute import Floats
from quakeway.scenario.region import Scenario

USUAL_LOSS_IN_50_YEARS = 0.2


def capacity_left(scenario: Scenario, years: ArrayLike) -> Floats:
    """The share of today's medians that remains, indexed [year, bridge]."""
    loss = scenario.outlook.loss_in_50_years
    usual = (USUAL_LOSS_IN_50_YEARS if loss is None else loss) / 50**2
    pace = [
        usual if bridge.decay_g is None else bridge.decay_g / scenario.closing_median_g(bridge)
        for bridge in scenario.bridges
    ]
    return 1 - np.outer(np.square(years), pace)
