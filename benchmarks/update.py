"""One more report on Los Angeles, against a NetworkX loop that checks connectivity alone."""

import gc
import resource
import subprocess
import sys
from functools import partial

import networkx as nx
import numpy as np

import quakeway
from common import (
    LOS_ANGELES,
    LOS_ANGELES_REPORTS,
    SAMPLES,
    peak_gb,
    seconds,
    verdict,
)
from quakeway.compute import Flags
from quakeway.network.reach import cut_off
from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import AccessReport, Report

LOOPED, TURNS = 100, 15  # the loop costs about the same for every draw, so a few are timed
HUBS = ("every hub",)


class Loop:
    """One graph. In each draw its closed links are taken out, and it is searched from the hubs."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._graph = scenario, nx.MultiGraph()
        self._ends = {link.id: (link.start, link.end, link.id) for link in scenario.links}
        self._graph.add_edges_from([*self._ends.values(), *((HUBS, h.id) for h in scenario.hubs)])

    def cut_off(self, failed: Flags) -> Flags:
        bridges, cut = self._scenario.bridges, []
        for down in failed.T:
            closed = {self._ends[e] for row in np.flatnonzero(down) for e in bridges[row].links}
            self._graph.remove_edges_from(closed)
            served = nx.node_connected_component(self._graph, HUBS)
            self._graph.add_edges_from(closed)
            cut.append([place.id not in served for place in self._scenario.places])
        return np.array(cut).T


def main() -> None:
    command = [sys.executable, "-m", "quakeway", "assess", str(LOS_ANGELES), "--json"]
    command += [f"--samples={SAMPLES}", *(f"--evidence={file}" for file in LOS_ANGELES_REPORTS)]
    whole = partial(subprocess.run, command, check=True, stdout=subprocess.DEVNULL)
    whole()  # compiles the kernels, if need be
    verdict("first result, whole command, s", seconds(whole, 3), at_most=10)
    verdict("its peak memory, GB", peak_gb(resource.RUSAGE_CHILDREN), at_most=1.5)

    scenario = quakeway.load_scenario(LOS_ANGELES)
    stations, inspections = (quakeway.read_evidence(file, scenario) for file in LOS_ANGELES_REPORTS)
    model, loop = quakeway.Model(scenario), Loop(scenario)
    result = model.assess(stations + inspections, samples=SAMPLES)
    failed, chance = result.draws.failed[:, :: SAMPLES // LOOPED], result.places.value
    assert (loop.cut_off(failed) == cut_off(result.evidence.roads.graph, failed)).all()
    del result
    gc.freeze()  # or collecting our objects would be charged to NetworkX

    def update(reports: list[Report]) -> float:
        return seconds(lambda: model.assess(reports, samples=SAMPLES).to_dict())

    def cut(row: int, fewer: int) -> float:
        said = AccessReport(target=scenario.places[row].id, state="cut-off")
        return update([*stations, *inspections[:-fewer], said])

    def looped() -> float:
        return seconds(partial(loop.cut_off, failed)) * SAMPLES / LOOPED

    # Everything is timed in turns, since a shared machine's speed drifts.
    unlikely = [int(np.abs(chance - each).argmin()) for each in (0.01, 0.001)]
    turns = [
        (looped(), update(stations + inspections[:-n]), *(cut(row, n) for row in unlikely))
        for n in range(TURNS, 0, -1)
    ]
    loop_s, inspection_s, *access_s = np.median(turns, axis=0).tolist()
    turns = [(looped(), update(stations[:-n] + inspections)) for n in range(TURNS, 0, -1)]
    again_s, reading_s = np.median(turns, axis=0).tolist()
    print(
        f"NetworkX {loop_s:.0f} s; an inspection {inspection_s:.2f} s; a reading {reading_s:.2f} s"
    )
    verdict("one more inspection, times faster than NetworkX", loop_s / inspection_s, at_least=200)
    verdict("one more reading, times faster than NetworkX", again_s / reading_s, at_least=100)
    for row, taken in zip(unlikely, access_s, strict=True):
        what = f"with a place given {chance[row]:.2%} reported cut off, {taken:.2f} s, in updates"
        verdict(what, taken / inspection_s, at_most=4)
    verdict("peak memory over these updates, GB", peak_gb(), at_most=1.5)


if __name__ == "__main__":
    main()
