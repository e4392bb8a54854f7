"""Slides and two aftershocks: calibration on an invented town."""

import tempfile
from pathlib import Path

import numpy as np

import quakeway
from calibration import THIRTY, binned, frequencies
from common import (
    verdict,
)
from forward_hazards import TIMES, sequences, town_with

EARTHQUAKES = 800


def calibrate(folder: Path) -> None:
    """The truth has slides that fall at random, and not the fitted curves that inference uses."""
    town = town_with(folder, ground="ground.csv", aftershocks=True, is_known=True)
    model = quakeway.Model(scenario := quakeway.load_scenario(town))
    drawn, rng = sequences(scenario, EARTHQUAKES, poisson=True), np.random.default_rng(1)
    bridges, counts = len(scenario.bridges), []
    for number in range(EARTHQUAKES):
        failed, reports = drawn.state[:, number] >= 3, []
        for row in rng.permutation(failed.shape[1])[: rng.integers(16)]:
            shock = rng.integers(3)
            state = "failed" if failed[shock, row] else "survived"
            reports.append(scenario.components[row].report(state, time=TIMES[shock]))
        result = model.assess(reports, samples=2000, seed=number // 50)
        chance, cut = result.bridges.value, drawn.cut[-1, number]
        counts.append(
            [
                binned(chance[:bridges], failed[-1, :bridges]),
                binned(chance[bridges:], failed[-1, bridges:]),
                binned(result.places.value, cut),
            ]
        )
    kinds = ("Bridges closed", "Stretches blocked", "Places cut off")
    for kind, own in zip(kinds, np.swapaxes(counts, 0, 1), strict=True):
        given, happened, se = frequencies(own)
        print(
            f"{kind}: of those given {given[THIRTY]:.1%}, {happened[THIRTY]:.1%} ± "
            f"{1.96 * se[THIRTY]:.1%} happened"
        )
        verdict("  worst band, in errors", (np.abs(happened - given) / se).max(), at_most=3.5)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        calibrate(Path(scratch) / "town")


if __name__ == "__main__":
    main()
