"""Do events given 30% happen 30% of the time? Also draws `docs/calibration.png`."""

from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

import numpy as np
from matplotlib.figure import Figure

import quakeway
from common import ROOT, verdict
from quakeway.compute import Floats
from quakeway.scenario.measures import DAMAGE_STATES
from quakeway.scenario.reports import AccessReport, BridgeReport, MagnitudeReport, Report
from simulated import Quake, Simulation, with_stations

EARTHQUAKES = {"mixed-town": 2000, "los-angeles": 1000, "los-angeles, calibrated": 1000}
SAMPLES = 2000
KINDS = ("Bridges closed", "Places cut off", "Bridges damaged", "Magnitude above a value")
EDGES = np.array([0.01, 0.05, 0.15, 0.25, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85, 0.95, 0.99])
THIRTY = 3
CONFIDENCE = 0.8


@cache
def prepared(name: str) -> tuple[quakeway.Model, Simulation]:
    scenario, stations = with_stations(name)
    return quakeway.Model(scenario), Simulation(scenario, stations)


def mixed_evidence(simulation: Simulation, quake: Quake, rng: np.random.Generator) -> list[Report]:
    """How much is revealed, and of what, varies; but never with the truth."""
    scenario, share = simulation.scenario, rng.random()
    reports = [reading for reading in quake.readings if rng.random() < share]
    if rng.random() < 0.5:
        low = quake.magnitude - rng.uniform(0, 0.6)
        reports.append(MagnitudeReport(low=low, high=low + 0.6))

    def claim(truth: bool, confidence: float, if_true: str, if_false: str) -> str:
        return if_true if truth == (rng.random() < confidence) else if_false

    most = min(len(scenario.bridges) // 3, 150)
    for row in rng.permutation(len(scenario.bridges))[: rng.integers(most + 1)]:
        bridge, confidence = scenario.bridges[row], float(rng.choice([1, 1, CONFIDENCE]))
        state = claim(quake.failed[row], confidence, "failed", "survived")
        if confidence == 1 and bridge.has_damage_states and rng.random() < 0.5:
            state = DAMAGE_STATES[quake.state[row]]
        reports.append(BridgeReport(target=bridge.id, state=state, confidence=confidence))
    if rng.random() < 0.3:
        row, confidence = rng.integers(len(scenario.places)), float(rng.choice([1, CONFIDENCE]))
        state = claim(quake.cut_off[row], confidence, "cut-off", "reachable")
        reports.append(
            AccessReport(target=scenario.places[row].id, state=state, confidence=confidence)
        )
    return reports


def observed(
    simulation: Simulation, rng: np.random.Generator, *, is_severe: bool
) -> tuple[Quake, list[Report]]:
    """Most earthquakes close nothing. A severe one is known to be large, and has two bridges
    reported down. Choosing by the reports alone leaves a right forecast calibrated."""
    scenario, law = simulation.scenario, simulation.scenario.earthquake.magnitudes
    size = MagnitudeReport(low=law.high - 0.6 if is_severe else law.low, high=law.high)
    while True:
        if (quake := simulation.quake(rng)).magnitude < size.low:
            continue
        reports = [size, *mixed_evidence(simulation, quake, rng)]
        down = [r for r in reports if isinstance(r, BridgeReport) and scenario.closes(r)]
        if not is_severe or sum(report.confidence == 1 for report in down) >= 2:
            return quake, reports


def binned(chance: Floats, happened: Floats) -> Floats:
    """For each band of chance: the forecasts, the sum of their chances, and how many came true."""
    return np.array(
        [np.histogram(chance, EDGES, weights=w)[0] for w in (None, chance, 1.0 * happened)]
    )


def trial(name: str, seed: int) -> tuple[Floats, list[bool]]:
    (model, simulation), rng = prepared(name), np.random.default_rng(seed)
    law = model.scenario.earthquake.magnitudes
    quake, reports = observed(simulation, rng, is_severe=seed % 4 > 0)
    # Each seed of the calculation serves many earthquakes, which lets the model reuse its draws.
    result = model.assess(reports, samples=SAMPLES, seed=seed // 50)
    edges = result.source.magnitudes.edges
    values = np.linspace(law.low, law.high, 15)
    above = 1 - np.interp(values, edges, np.cumsum([0, *result.magnitude_weight]))
    pairs = [
        (result.bridges.value, 1.0 * quake.failed),
        (result.places.value, 1.0 * quake.cut_off),
        (1 - result.states.value[:, 0], 1.0 * (quake.state > 0)),
        (above, 1.0 * (quake.magnitude > values)),
    ]
    low, high = result.magnitude_range()
    closed, damaged = result.counts.bridges_closed, result.counts.bridges_damaged
    assert damaged is not None
    held = [
        low <= quake.magnitude <= high,
        closed.low <= quake.failed.sum() <= closed.high,
        damaged.low <= (quake.state > 0).sum() <= damaged.high,
    ]
    return np.array([binned(*pair) for pair in pairs]), held


def frequencies(counts: Floats) -> Floats:
    """From `binned` for each earthquake: given, happened, and its error between earthquakes."""
    forecasts, given, happened = counts.transpose(1, 0, 2)
    total = np.maximum(forecasts.sum(axis=0), 1)
    gap = happened - given
    scatter = np.linalg.norm(gap - forecasts * gap.sum(axis=0) / total, axis=0)
    return np.array([given.sum(axis=0), happened.sum(axis=0), np.hypot(scatter, 1)] / total)


def main() -> None:
    figure = Figure((13, 4), layout="constrained")
    panels = figure.subplots(1, 4, sharey=True)
    for (name, count), style in zip(EARTHQUAKES.items(), ("o", "s", "^"), strict=True):
        with ProcessPoolExecutor() as pool:
            counts, held = zip(
                *pool.map(partial(trial, name), range(count), chunksize=50), strict=True
            )
        print(
            f"{name}: {count:,} earthquakes; the 90% ranges held the magnitude, the bridges "
            f"closed and the bridges damaged in {np.mean(held, axis=0).round(3)}"
        )
        for kind, panel, own in zip(KINDS, panels, np.swapaxes(counts, 0, 1), strict=True):
            given, happened, se = frequencies(own)
            print(
                f"  {kind}: of {own[:, 0, THIRTY].sum():,.0f} given {given[THIRTY]:.1%}, "
                f"{happened[THIRTY]:.1%} ± {1.96 * se[THIRTY]:.1%} happened; "
                f"widest gap in any band {np.abs(happened - given).max():.1%}"
            )
            verdict("    worst band, in errors", (np.abs(happened - given) / se).max(), at_most=3.5)
            label = f"{name}, {count:,} earthquakes"
            panel.errorbar(
                100 * given, 100 * happened, 196 * se, fmt=style, ms=4, lw=1, label=label
            )
    for kind, panel in zip(KINDS, panels, strict=True):
        panel.plot([0, 100], [0, 100], color="0.6", lw=0.8, zorder=0)
        panel.set(title=kind, xlabel="Chance given, %", aspect=1, xlim=(0, 100), ylim=(0, 100))
    panels[0].set_ylabel("How often it happened, %")
    keys = panels[0].get_legend_handles_labels()
    figure.legend(*keys, loc="outside lower center", ncols=len(EARTHQUAKES), frameon=False)
    figure.savefig(ROOT / "docs" / "calibration.png", dpi=110)


if __name__ == "__main__":
    main()
