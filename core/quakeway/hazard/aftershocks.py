"""The shaking of later earthquakes. Each has a known source, and a scatter of its own."""

from collections.abc import Sequence

import numpy as np

from quakeway.compute import Floats
from quakeway.hazard.selection import suited
from quakeway.hazard.shaking import ShakingModel, Sites
from quakeway.scenario.earthquake import Earthquake, Shaking


class Aftershocks:
    def __init__(self, earthquakes: Sequence[Earthquake], shaking: Shaking) -> None:
        self.models = [ShakingModel(each, suited(shaking, each)) for each in earthquakes]

    def central(self, sites: Sites) -> Floats:
        """Three rows: ln(median), and the deviations between events and within one.

        They are 0 for a site in the first earthquake.
        """
        found = np.zeros((3, len(sites)))
        for shock, rows in sites.by_shock():
            if shock:
                found[:, rows] = self.models[shock - 1].central(sites[rows])
        return found
