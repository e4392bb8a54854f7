"""The exact methods against Graphillion and pyAgrum, and on each place of Los Angeles."""

import csv
import json
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pyagrum
from graphillion import GraphSet

import quakeway
from common import LOS_ANGELES, SHARED, peak_gb, seconds, verdict
from quakeway.network.graph import Edge, Graph, simplified
from quakeway.network.reliability.dual import DualJunctionTree
from quakeway.network.reliability.sampling import Sampling
from quakeway.network.roads import Roads, Works

LINKS = SHARED / "cases" / "links"
VECTORS = 1000

# Sorted edges in their own order: Graphillion's default exhausts the memory on this grid.
GRAPHILLION_COMMAND = """
import csv, resource, sys
from graphillion import GraphSet
resource.setrlimit(resource.RLIMIT_AS, (12 << 30, 12 << 30))
stands = {
    (int(row["from"]), int(row["to"])): 1 - float(row["p_fail"])
    for row in csv.DictReader(open(sys.argv[1]))
}
GraphSet.set_universe(sorted(stands), traversal="as-is")
print(1 - GraphSet.reliability(stands, [0, 99]))
"""


def output(*command: str | Path) -> str:
    return subprocess.run(
        [sys.executable, *command], check=True, capture_output=True, text=True
    ).stdout


def los_angeles() -> None:
    scenario = quakeway.load_scenario(LOS_ANGELES)
    p_fail = np.random.default_rng(0).uniform(0, 0.1, len(scenario.bridges))
    found: list[float] = []

    def solve_each() -> None:
        for place in scenario.places:
            network = quakeway.Reliability.of_scenario(scenario, place.id, method="exact")
            found.append(float(network.solve(p_fail).p_fail))

    print(f"Los Angeles: {len(scenario.places)} places solved in {seconds(solve_each):.1f} s")
    verdict("peak memory, GB", peak_gb(), at_most=2)
    worst = int(np.argmax(found))
    sampled = Sampling(Roads(scenario, Works()).graph.for_origins([worst])).solve(p_fail[:, None])
    assert sampled.se is not None and abs(sampled.p_fail - found[worst]) < 4 * sampled.se


def grid() -> None:
    ours = partial(
        output,
        "-m",
        "quakeway",
        "reliability",
        LINKS / "grid-10.csv",
        "--from=0",
        "--to=99",
        "--json",
    )
    theirs = partial(output, "-c", GRAPHILLION_COMMAND, LINKS / "grid-10.csv")
    assert abs(json.loads(ours())["p_fail"] - float(theirs())) < 1e-10
    ours_s, theirs_s = seconds(ours, 3), seconds(theirs, 3)
    print(f"grid-10, whole commands: Quakeway {ours_s:.2f} s; Graphillion {theirs_s:.1f} s")
    verdict("times faster than Graphillion", theirs_s / ours_s, at_least=3)


def ema() -> None:
    with (LINKS / "ema.csv").open() as file:
        ends = [(row["from"], row["to"]) for row in csv.DictReader(file)]
    batch = np.random.default_rng(0).uniform(0, 0.2, (VECTORS, len(ends)))
    ours, theirs = [], []

    def compile_and_solve() -> None:
        ours.append(
            quakeway.Reliability.of_links(LINKS / "ema.csv", "n1", "n60").solve(batch).p_fail
        )

    def call_each() -> None:
        GraphSet.set_universe(ends, traversal="greedy")
        for p_fail in batch:
            stands = dict(zip(ends, 1 - p_fail, strict=True))
            theirs.append(1 - GraphSet.reliability(stands, ["n1", "n60"]))

    ours_s, theirs_s = seconds(compile_and_solve, 3), seconds(call_each)
    np.testing.assert_allclose(ours[0], theirs, atol=1e-10)
    print(f"ema, {VECTORS:,} vectors: Quakeway {ours_s:.3f} s; Graphillion {theirs_s:.1f} s")
    verdict("times faster than Graphillion", theirs_s / ours_s, at_least=100)


def one_way_grid(size: int) -> Graph:
    ends = [(n, n + 1) for n in range(size**2) if (n + 1) % size]
    ends += [(n, n + size) for n in range(size**2 - size)]
    edges = [Edge(start, end, False, (part,)) for part, (start, end) in enumerate(ends)]
    return simplified(edges, [0], [size**2 - 1], len(edges))


def junction_tree() -> None:
    graph = one_way_grid(7)
    batch = np.random.default_rng(0).uniform(0, 0.2, (graph.part_count, VECTORS))
    solver = DualJunctionTree(graph)
    net, peer = solver.trees[0].net, pyagrum.BayesNet()
    for index, variable in enumerate(net.variables):
        peer.add(variable.name, 2)
        for parent in variable.parents:
            peer.addArc(parent, index)
        if variable.rule:
            truth = variable.truth_table().T.ravel()  # pyAgrum's first parent runs fastest
            peer.cpt(index).fillWith(
                np.column_stack([~truth, truth]).astype(float).ravel().tolist()
            )
        else:
            peer.cpt(index).fillWith([0.5, 0.5])
    roots = {index: v.parts[0] for index, v in enumerate(net.variables) if v.parts}
    ours, theirs = [], []

    def propagate_each() -> None:
        """One engine, with each vector as soft evidence on even roots."""
        engine = pyagrum.LazyPropagation(peer)
        engine.addTarget(net.system)
        for p_fail in batch.T:
            engine.updateEvidence(
                {i: [p_fail[part], 1 - p_fail[part]] for i, part in roots.items()}
            )
            engine.makeInference()
            theirs.append(engine.posterior(net.system)[0])

    ours_s = seconds(lambda: ours.append(DualJunctionTree(graph).solve(batch).p_fail), 3)
    theirs_s = seconds(propagate_each)
    np.testing.assert_allclose(ours[0], theirs, atol=1e-10)
    print(f"one-way 7 by 7 grid {solver.complexity}, {VECTORS:,} vectors:")
    print(f"ours {ours_s:.3f} s; pyAgrum {theirs_s:.1f} s; {theirs_s / ours_s:.0f} times faster")


if __name__ == "__main__":
    for benchmark in (los_angeles, grid, ema, junction_tree):
        benchmark()
