"""How traffic recovers after an earthquake in a given year, with and without a retrofit."""

from dataclasses import dataclass

import numpy as np

from quakeway.compute import Floats, in_parallel, own_threads, random_stream
from quakeway.lifecycle.ageing_network import AgeingNetwork

SLOWED = 0.95
"""An earthquake counts if it leaves less than this functionality, as things are."""
SHARES = (0.1, 0.5, 0.9)
FEWEST_COUNTED = 50

_DAYS = 74
_RUNS, _MOST_RUNS, _ENOUGH = 4, 40, 1000


@dataclass(frozen=True)
class Recovery:
    """`curves` is indexed [as things are or retrofitted, one of `SHARES`, day]."""

    days: Floats
    drawn: int
    counted: int
    curves: Floats | None
    """Withheld if too few of the earthquakes that were drawn counted."""


@own_threads
def recovery(network: AgeingNetwork, cases: list[int], seed: int = 0) -> Recovery:
    """Every case meets the same earthquakes, and the first case decides which of them count."""
    days = np.linspace(0, network.scenario.outlook.horizon_days, _DAYS)

    def counted(run: int) -> Floats:
        rng = random_stream(seed, "recovery", run)
        points = rng.standard_normal((network.run, network.centres.shape[1]))
        margins, flows = network.margins(points), network.flows(points)
        curves = np.array(
            [network.recover(points, margins + network.weakening[c], flows, days)[1] for c in cases]
        )
        return curves[:, curves[0, :, 0] < SLOWED]

    found: list[Floats] = []
    while len(found) < _MOST_RUNS and sum(each.shape[1] for each in found) < _ENOUGH:
        found += in_parallel(counted, range(len(found), len(found) + _RUNS))
    curves = np.concatenate(found, axis=1)
    is_enough = curves.shape[1] >= FEWEST_COUNTED
    quantiles = np.quantile(curves, SHARES, axis=1).swapaxes(0, 1) if is_enough else None
    return Recovery(days, len(found) * network.run, curves.shape[1], quantiles)
