"""Earthquakes from a plain simulation, with the reports that they would bring.

Only the shaking model's formulas and distances are shared with the library.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import forward
import quakeway
from common import LOS_ANGELES, ROOT
from quakeway.compute import Flags, Floats, Ints
from quakeway.formats.native.calibrating import with_calibration
from quakeway.formats.native.scenario_folder import scenario_files, scenario_of
from quakeway.hazard.correlation import within_event
from quakeway.hazard.models import MODELS
from quakeway.hazard.models.base import Setting
from quakeway.hazard.shaking import ShakingModel, Sites
from quakeway.scenario.measures import DAMAGE_STATES, Ground
from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import BridgeReport, Report, ShakingReport

READING_SIGMA = 0.1


class Quake(NamedTuple):
    magnitude: float
    readings: list[Report]
    state: Ints
    failed: Flags
    cut_off: Flags


def with_stations(name: str) -> tuple[Scenario, list[Ground]]:
    """Los Angeles has the sites of 1994, and mixed-town one at every fourth junction."""
    if name.startswith("los-angeles"):
        files = scenario_files(LOS_ANGELES)
        scenario = scenario_of(with_calibration(files) if name.endswith("calibrated") else files)
        read = quakeway.read_evidence(LOS_ANGELES / "stations.evidence.csv", scenario)
        return scenario, [scenario.ground_at(r) for r in read if isinstance(r, ShakingReport)]
    scenario = quakeway.load_scenario(ROOT / "tests" / "cases" / name)
    return scenario, [Ground(node.point, 760, 0) for node in scenario.nodes[::4]]


class Simulation:
    def __init__(self, scenario: Scenario, stations: Sequence[Ground]) -> None:
        self.scenario, self._stations = scenario, stations
        self._sites = Sites.of([*map(scenario.ground_of, scenario.bridges), *stations])
        km = forward.haversine(self._sites.points, self._sites.points)
        correlation = within_event(scenario.shaking.correlation, km, scenario.shaking.period_s)
        self._factor = np.linalg.cholesky(correlation + 1e-9 * np.eye(len(km)))
        self._ln_medians = np.log([np.broadcast_to(b.medians_g, 4) for b in scenario.bridges])
        index = scenario.node_index
        arcs = []
        for row, link in enumerate(scenario.links):
            arcs.append((index[link.end], index[link.start], row))
            if link.two_way:
                arcs.append((index[link.start], index[link.end], row))
        self._arcs = np.array(arcs)

    def quake(self, rng: np.random.Generator) -> Quake:
        scenario, shaking, bridges = self.scenario, self.scenario.shaking, self.scenario.bridges
        (magnitude,), epicentre = forward.draw_source(scenario.earthquake, rng, 1)
        km = ShakingModel(scenario.earthquake, shaking).surface_km(self._sites, epicentre)[0]
        setting = Setting(np.array(magnitude), km, self._sites.vs30, scenario.earthquake.mechanism)
        between, within = MODELS[shaking.model].deviations(setting, shaking.period_s)
        ln_g = MODELS[shaking.model].ln_median_g(setting, shaking.period_s) + between * rng.normal()
        ln_g += within * (self._factor @ rng.standard_normal(len(ln_g)))

        of_group = {name: rng.normal() for name in sorted({b.group for b in bridges})}
        rho = np.array([scenario.capacity_correlation if b.group else 0.0 for b in bridges])
        luck: Floats = rho**0.5 * [of_group[b.group] for b in bridges]
        luck += (1 - rho) ** 0.5 * rng.standard_normal(len(bridges))
        capacity = self._ln_medians + (luck * [b.beta for b in bridges])[:, None]
        if bias := scenario.capacity_bias:
            closing, alike = DAMAGE_STATES.index(scenario.closes_at) - 1, scenario.bias_correlation
            severe = rng.normal(0, bias)
            lesser = alike * severe + (1 - alike**2) ** 0.5 * rng.normal(0, bias)
            capacity += np.where(self._ln_medians < self._ln_medians[:, [closing]], lesser, severe)
            capacity[:, :closing] = np.minimum(capacity[:, :closing], capacity[:, [closing]])
        state = (ln_g[: len(bridges), None] >= capacity).sum(axis=1)
        failed = state >= DAMAGE_STATES.index(scenario.closes_at)
        read_g = np.exp(ln_g[len(bridges) :] + rng.normal(0, READING_SIGMA, len(self._stations)))
        readings: list[Report] = [
            ShakingReport(point=at.point, vs30=at.vs30, value=min(g, 10), sigma=READING_SIGMA)
            for at, g in zip(self._stations, read_g.tolist(), strict=True)
        ]
        return Quake(float(magnitude), readings, state, failed, self._cut_off(failed))

    def _cut_off(self, failed: Flags) -> Flags:
        scenario, index = self.scenario, self.scenario.node_index
        closed = [
            scenario.link_index[e]
            for b in np.flatnonzero(failed)
            for e in scenario.bridges[b].links
        ]
        arcs = self._arcs[~np.isin(self._arcs[:, 2], closed)]
        backwards = csr_array(
            (np.ones(len(arcs)), arcs[:, :2].T.astype(np.int32)), (len(index),) * 2
        )
        steps = dijkstra(backwards, indices=[index[hub.id] for hub in scenario.hubs], min_only=True)
        return np.asarray(np.isinf(steps[[index[place.id] for place in scenario.places]]))

    def seen(self, quake: Quake, row: int) -> BridgeReport:
        state = "failed" if quake.failed[row] else "survived"
        return BridgeReport(target=self.scenario.bridges[row].id, state=state)
