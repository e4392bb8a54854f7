"""Three Californian earthquakes: the fit of one factor on each Hazus median, and its forecasts.

Only published totals are fitted, and never a bridge's own label. The factors make the forecast
means match those totals, by least squares on the logs, each weighted by its forecast's own spread.
A weak prior ties each factor to the last, which is all that sets the second.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.optimize import least_squares

import quakeway
from common import SHARED, verdict
from quakeway.compute import Floats
from quakeway.fragility import calibration
from quakeway.fragility.capacity import capacities

SHAKING, INVENTORY = SHARED / "data/shaking", SHARED / "data/networks/ca-bridges"
SAMPLES, REFITS = 4000, 300
STEP = 0.5
"""The prior deviation of ln(factor) from one damage state to the next."""
BETWEEN_EARTHQUAKES = 0.2
"""An assumption, since three earthquakes cannot show it: how far the factors vary among them."""
SHIFTS = np.linspace(-1.5, 3.0, 181)
FIELDS = {1: "bridges_damaged", 3: "bridges_closed", 4: "bridges_collapsed"}


class Earthquake(NamedTuple):
    year: int
    box: tuple[float, float, float, float]
    files: tuple[str, ...]


class Total(NamedTuple):
    """`state` is the least damage that is counted: 1 is slight, and 4 complete."""

    earthquake: str
    state_bridges_only: bool
    state: int
    observed: int


EARTHQUAKES = {
    "Loma Prieta": Earthquake(1989, (-122.7, 36.5, -121.2, 38.0), ("loma-prieta-1989/grid.xml",)),
    "Northridge": Earthquake(
        1994,
        (-119.1, 33.8, -118.0, 34.6),
        ("northridge-1994/rupture.json", "northridge-1994/stationlist.json"),
    ),
    "Napa": Earthquake(
        2014, (-122.75, 37.9, -121.9, 38.7), ("south-napa-2014/v4-prerelease/grid.xml",)
    ),
}
TOTALS = (  # docs/validation.md gives the source of each
    Total("Loma Prieta", False, 3, 18),
    Total("Loma Prieta", True, 4, 3),
    Total("Northridge", True, 4, 7),
    Total("Northridge", True, 1, 219),
    Total("Napa", True, 1, 9),
    Total("Napa", True, 3, 0),
)


def command(*arguments: object) -> str:
    line = [sys.executable, "-m", "quakeway", *map(str, arguments)]
    return subprocess.run(line, check=True, stdout=subprocess.PIPE, text=True).stdout


def build(folder: Path, inventory: Any, name: str, state_only: bool, fragility: str) -> Path:
    """The bridges that stood then and still do, on a frame of roads."""
    year, box, files = EARTHQUAKES[name]
    frame = shapely.box(*box)
    stood = (inventory.year_built < year) & shapely.contains_xy(
        frame, inventory.longitude, inventory.latitude
    )
    is_state = inventory.structure_number.str.match(r"\d\d \d{4}")
    inventory[stood & (is_state | (not state_only))].to_csv(folder / "bridges.csv", index=False)
    road = {"type": "Feature", "geometry": shapely.geometry.mapping(frame.boundary)}
    (folder / "roads.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": [road]})
    )
    (folder / "places.csv").write_text(
        f"name,lon,lat,role,population\nH,{box[0]},{box[1]},hub,\nP,{box[2]},{box[3]},place,1\n"
    )
    out = folder / f"{name} {state_only} {fragility}"
    command(
        *("build", out, f"--fragility={fragility}", f"--roads={folder}/roads.geojson"),
        *(f"--bridges={folder}/bridges.csv", f"--bridges={INVENTORY}/nbi_kind_type.csv"),
        *(f"--places={folder}/places.csv", *(f"--event={SHAKING / file}" for file in files)),
    )
    return out


def counts_by_shift(folder: Path, state: int) -> Floats:
    """The count in each simulated earthquake, as ln(factor) runs over `SHIFTS`: [draw, shift]."""
    scenario = quakeway.load_scenario(folder)
    draws = quakeway.Model(scenario).assess(method="gibbs", samples=SAMPLES).draws
    margins = draws.margins(np.arange(len(scenario.bridges)))
    excess = np.sort(margins - capacities(scenario).thresholds[:, [state - 1]], axis=0)
    return np.array([len(each) - np.searchsorted(each, SHIFTS) for each in excess.T], dtype=float)


class Fitter:
    def __init__(self, tables: Sequence[Floats], bias: float) -> None:
        """Each draw's counts are moved along by its own draw of the bias."""
        noise = np.random.default_rng(0).normal(0, bias, SAMPLES)
        self.tables = [
            np.array(
                [np.interp(SHIFTS + b, SHIFTS, row) for b, row in zip(noise, table, strict=True)]
            )
            for table in tables
        ]
        self._means = [table.mean(axis=0) for table in self.tables]
        self._spreads = [np.log(table + 0.5).std(axis=0) for table in self.tables]

    def fit(self, observed: Sequence[float], used: Sequence[bool]) -> Floats:
        """ln(factor) for each damage state. None is less than the one before."""
        found = np.array([0.3, 0.6, 0.9, 1.0])
        for _ in range(3):  # the weights follow the fit
            at = [found[total.state - 1] for total in TOTALS]
            spread = [
                max(np.interp(x, SHIFTS, s), 0.3) for x, s in zip(at, self._spreads, strict=True)
            ]

            def misfit(steps: Floats, spread: Sequence[float] = tuple(spread)) -> Floats:
                shifts = np.cumsum(steps)
                means = [
                    np.interp(shifts[t.state - 1], SHIFTS, m)
                    for t, m in zip(TOTALS, self._means, strict=True)
                ]
                gaps = np.log(np.add(means, 0.5) / np.add(observed, 0.5)) / spread
                return np.append(gaps[list(used)], steps[1:] / STEP)

            steps = least_squares(
                misfit, [0.3, 0.3, 0.3, 0.1], bounds=([-1, 0, 0, 0], 2), diff_step=0.01
            ).x
            found = np.cumsum(steps)
        return found


def refitted(fitter: Fitter, plain: Sequence[Floats], shifts: Floats) -> Floats:
    """The fit again, on totals simulated from it: a row a trial."""
    rng, rows = np.random.default_rng(1), []
    for _ in range(REFITS):
        draw = {name: rng.integers(SAMPLES) for name in EARTHQUAKES}
        luck = {name: rng.normal(0, BETWEEN_EARTHQUAKES, 2) for name in EARTHQUAKES}
        simulated = [
            np.interp(
                shifts[t.state - 1] + luck[t.earthquake][t.state // 3],
                SHIFTS,
                table[draw[t.earthquake]],
            )
            for t, table in zip(TOTALS, plain, strict=True)
        ]
        rows.append(fitter.fit(np.round(simulated).tolist(), [True] * len(TOTALS)))
    return np.array(rows)


def words(count: dict[str, float]) -> str:
    return f"{count['mean']:.1f} ({count['low']} to {count['high']})"


def main() -> None:
    inventory = pd.read_excel(
        INVENTORY / "nbi_all_bridges_rcv.xlsx", dtype={"structure_number": str}
    )
    regions = list(dict.fromkeys([*(total[:2] for total in TOTALS), ("Napa", False)]))
    with tempfile.TemporaryDirectory() as scratch:
        folders = {
            (*region, fragility): build(Path(scratch), inventory, *region, fragility)
            for region in regions
            for fragility in ("hazus", "calibrated")
        }
        answers = {
            key: json.loads(
                command("assess", folder, "--method=gibbs", "--samples=10000", "--json")
            )
            for key, folder in folders.items()
        }
        plain = [counts_by_shift(folders[*total[:2], "hazus"], total.state) for total in TOTALS]
        scenarios = {
            region: quakeway.load_scenario(folders[*region, "hazus"]) for region in regions
        }

    fitter, observed = Fitter(plain, calibration.BIAS), [total.observed for total in TOTALS]
    shifts = fitter.fit(observed, [True] * len(TOTALS))
    trials = refitted(fitter, plain, shifts)
    errors, alike = trials.std(axis=0), np.corrcoef(trials[:, 0], trials[:, 2])[0, 1]
    doubt = float(np.hypot(errors[[0, 2]].max(), BETWEEN_EARTHQUAKES))
    print(f"Factors {np.exp(shifts).round(2)}, with errors in ln units of {errors.round(2)}")
    print(
        f"Slight and extensive correlate at {alike:.2f}. The doubt in one earthquake is {doubt:.2f}"
    )
    verdict(
        "built-in factors off the fit, in ln units",
        abs(shifts - np.log(calibration.FACTORS)).max(),
        at_most=0.03,
    )
    verdict("built-in doubt off the fit", abs(doubt - calibration.BIAS), at_most=0.03)

    for name in EARTHQUAKES:
        factors = np.exp(fitter.fit(observed, [total.earthquake != name for total in TOTALS]))
        print(f"{name}; fitted without it, the factors are {factors.round(2)}")
        for total in (total for total in TOTALS if total.earthquake == name):
            scenario, field = scenarios[total[:2]], FIELDS[total.state]
            unseen = replace(
                scenario,
                bridges=tuple(calibration.rescaled(b, factors.tolist()) for b in scenario.bridges),
                capacity_bias=calibration.BIAS,
                bias_correlation=calibration.BIAS_CORRELATION,
            )
            left_out = (
                quakeway.Model(unseen).assess(method="gibbs", samples=10_000).to_dict()[field]
            )
            before, after = (answers[*total[:2], way][field] for way in ("hazus", "calibrated"))
            owner = "state " if total.state_bridges_only else ""
            print(
                f"  {owner}{field} of {len(scenario.bridges):,}: "
                f"observed {total.observed}; Hazus {words(before)}; calibrated {words(after)}; "
                f"left out {words(left_out)}"
            )
            verdict(
                "    inside its range", after["low"] <= total.observed <= after["high"], at_least=1
            )

    for name, only, field, count, most in (
        ("Loma Prieta", False, "bridges_closed", 18, 2),
        ("Northridge", True, "bridges_collapsed", 7, 2),
        ("Northridge", True, "bridges_damaged", 219, 1.5),
    ):
        ratio = answers[name, only, "calibrated"][field]["mean"] / count
        verdict(f"{name}, {field}, times out", max(ratio, 1 / ratio), at_most=most)
    verdict(
        "Napa, all bridges closed",
        answers["Napa", False, "calibrated"]["bridges_closed"]["mean"],
        at_most=1.5,
    )
    closed = answers["Northridge", True, "calibrated"]["bridges_closed"]
    print(f"Northridge, state bridges closed, of which at least 10 were: {words(closed)}")


if __name__ == "__main__":
    main()
