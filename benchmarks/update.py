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
    update_seconds,
    verdict,
)
from quakeway.compute import Flags
from quakeway.network.reach import cut_off
from quakeway.scenario.region import Scenario

LOOPED = 1_000  # the loop costs the same for every draw, so a tenth is timed
HUBS = ("every hub",)


def networkx_loop(scenario: Scenario, failed: Flags) -> Flags:
    """One graph. In each draw its closed links are taken out, and it is searched from the hubs."""
    ends = {link.id: (link.start, link.end, link.id) for link in scenario.links}
    graph = nx.MultiGraph()
    graph.add_edges_from([*ends.values(), *((HUBS, hub.id) for hub in scenario.hubs)])
    cut = []
    for down in failed.T:
        closed = {ends[e] for row in np.flatnonzero(down) for e in scenario.bridges[row].links}
        graph.remove_edges_from(closed)
        served = nx.node_connected_component(graph, HUBS)
        graph.add_edges_from(closed)
        cut.append([place.id not in served for place in scenario.places])
    return np.array(cut)


def main() -> None:
    command = [sys.executable, "-m", "quakeway", "assess", str(LOS_ANGELES), "--json"]
    command += [f"--samples={SAMPLES}", *(f"--evidence={file}" for file in LOS_ANGELES_REPORTS)]
    whole = partial(subprocess.run, command, check=True, stdout=subprocess.DEVNULL)
    whole()  # compiles the kernels, if need be
    verdict("first result, whole command, s", seconds(whole, 3), at_most=10)
    verdict("its peak memory, GB", peak_gb(resource.RUSAGE_CHILDREN), at_most=1.5)

    scenario = quakeway.load_scenario(LOS_ANGELES)
    stations, inspections = (quakeway.read_evidence(file, scenario) for file in LOS_ANGELES_REPORTS)
    model = quakeway.Model(scenario)
    inspection_s, reading_s = update_seconds(model, stations, inspections, 9)
    verdict("peak memory over these updates, GB", peak_gb(), at_most=1.5)

    result = model.assess(stations + inspections, samples=SAMPLES)
    gc.freeze()  # or collecting our objects would be charged to NetworkX
    failed, found = result.draws.failed[:, :LOOPED], []
    loop_s = seconds(lambda: found.append(networkx_loop(scenario, failed))) * SAMPLES / LOOPED
    assert (cut_off(result.evidence.roads.graph, failed) == found[0].T).all()
    print(
        f"NetworkX {loop_s:.1f} s; an inspection {inspection_s:.2f} s; a reading {reading_s:.2f} s"
    )
    verdict("one more inspection, times faster than NetworkX", loop_s / inspection_s, at_least=200)
    verdict("one more reading, times faster than NetworkX", loop_s / reading_s, at_least=100)


if __name__ == "__main__":
    main()
