"""Los Angeles when the truth is not the model: what inspections put right, and what they cannot.

Every station reports, and bridges are inspected at random. Only the others are scored. Also draws
`docs/wrong-model.png`.
"""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

import quakeway
from calibration import EDGES, THIRTY, binned, frequencies
from common import ROOT
from quakeway.compute import Floats
from quakeway.fragility.capacity import USUAL_BIAS
from quakeway.scenario.earthquake import ExponentialCorrelation
from quakeway.scenario.region import Scenario
from simulated import Simulation, with_stations

EARTHQUAKES, SAMPLES = 80, 800
INSPECTIONS = (0, 30, 100, 300)
RANGE_KM = 25.7  # of Jayaram and Baker at one second
TRUTHS = {
    "As modelled": (1.0, 1.0),
    "Bridges 30% weaker": (0.7, 1.0),
    "Bridges 30% stronger": (1.3, 1.0),
    "Correlation a quarter as long": (1.0, 0.25),
    "Correlation four times as long": (1.0, 4.0),
}
MODELS = {"without a bias": 0.0, "learning a bias": USUAL_BIAS}


def truly(scenario: Scenario, strength: float, length: float) -> Scenario:
    bridges = (
        replace(b, medians_g=tuple(strength * m for m in b.medians_g)) for b in scenario.bridges
    )
    shaking = replace(
        scenario.shaking, correlation=ExponentialCorrelation(3 / RANGE_KM / length, 1)
    )
    return replace(scenario, bridges=tuple(bridges), shaking=shaking)


def trials(truth: str) -> tuple[Floats, Floats]:
    """Both indexed [model, inspections, earthquake]: the figures, and the bands of chance."""
    scenario, stations = with_stations("los-angeles")
    simulation = Simulation(truly(scenario, *TRUTHS[truth]), stations)
    rng = np.random.default_rng(0)
    models = [quakeway.Model(replace(scenario, capacity_bias=bias)) for bias in MODELS.values()]
    shape = len(models), len(INSPECTIONS), EARTHQUAKES
    figures, bands = np.empty((*shape, 4)), np.empty((*shape, 3, len(EDGES) - 1))
    for number in range(EARTHQUAKES):
        quake, order = simulation.quake(rng), rng.permutation(len(scenario.bridges))
        rest = order[max(INSPECTIONS) :]
        for which, step in np.ndindex(shape[:2]):
            reports = quake.readings + [
                simulation.seen(quake, b) for b in order[: INSPECTIONS[step]]
            ]
            result = models[which].assess(reports, method="gibbs", samples=SAMPLES)
            chance, closed = result.bridges.value[rest], quake.failed[rest]
            bias = result.capacity_bias
            low, high = np.quantile(result.draws.failed[rest].sum(axis=0), [0.05, 0.95])
            held, factor = low <= closed.sum() <= high, bias.factor if bias else 1.0
            figures[which, step, number] = chance.sum(), closed.sum(), held, np.log(factor)
            bands[which, step, number] = binned(chance, 1.0 * closed)
    return figures, bands


def main() -> None:
    figure = Figure((11, 3.2), layout="constrained")
    panels = figure.subplots(1, len(TRUTHS), sharey=True)
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(trials, TRUTHS))
    print(f"After {INSPECTIONS} inspections, over {EARTHQUAKES} earthquakes:")
    for truth, (figures, bands), panel in zip(TRUTHS, found, panels, strict=True):
        for name, own, counts, style in zip(MODELS, figures, bands, ("o--", "s-"), strict=True):
            forecast, closed, held, ln_factor = own.mean(axis=1).T
            _, happened, se = np.array([frequencies(each)[:, THIRTY] for each in counts]).T
            print(
                f"{truth}, {name}: closures forecast over true {(forecast / closed).round(2)}; "
                f"given 30%, happened {happened.round(2)} ± {1.96 * se.max():.2f}; 90% range held "
                f"{held.round(2)}; strength learnt {np.exp(ln_factor).round(2)}"
            )
            panel.errorbar(
                list(map(str, INSPECTIONS)), 100 * happened, 196 * se, fmt=style, label=name
            )
        panel.axhline(30, color="0.6", lw=0.8, zorder=0)
        panel.set_title(truth, fontsize=10)
        panel.set_xlabel("Inspections")
    panels[0].set_ylabel("Bridges given 30% that closed, %")
    panels[0].legend(frameon=False, fontsize=8)
    figure.savefig(ROOT / "docs" / "wrong-model.png", dpi=100)


if __name__ == "__main__":
    main()
