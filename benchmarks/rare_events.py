"""How soon each sampler pins down a rare failure."""

import json
import statistics
import tempfile
from pathlib import Path

import networkx as nx
import numpy as np

import quakeway
from common import SHARED, seconds, verdict
from quakeway.inference.posterior import Posterior
from quakeway.scenario.region import Scenario

KM_A_DEGREE, KM_A_MILE = 111.195, 1.609344
ORIGIN, DESTINATION = "n60", "n1"
EPICENTRE_MILES = (70.0, 55.0)

SETTINGS = """format = 1
[earthquake]
magnitude = {magnitude}
epicentre = [{epicentre}]
[shaking]
measure = "PGA"
model = "lee-2025"
correlation = {{ a = 0.27, b = 0.40 }}
"""


def eastern_massachusetts(magnitude: float) -> Scenario:
    """Every road leads towards the destination, and has the paper's bridge at its middle."""
    nodes, edges = (
        json.loads((SHARED / f"data/networks/ema/{n}.json").read_text()) for n in ("nodes", "edges")
    )
    at = {name: np.array([node["x"], node["y"]]) for name, node in nodes.items()}
    roads = nx.Graph((e["from"], e["to"], {"weight": e["length_km"]}) for e in edges.values())
    far = nx.single_source_dijkstra_path_length(roads, DESTINATION)
    arcs = [sorted(ends, key=far.__getitem__, reverse=True) for ends in roads.edges]
    roles = {ORIGIN: "place", DESTINATION: "hub"}

    def degrees(miles: object) -> str:
        return "{:.6f},{:.6f}".format(*np.array(miles) * KM_A_MILE / KM_A_DEGREE)

    files = {
        "scenario.toml": [SETTINGS.format(magnitude=magnitude, epicentre=degrees(EPICENTRE_MILES))],
        "nodes.csv": [
            "id,lon,lat,role",
            *(f"{n},{degrees(p)},{roles.get(n, '')}" for n, p in at.items()),
        ],
        "links.csv": ["id,from,to,two_way", *(f"{a}{b},{a},{b},false" for a, b in arcs)],
        "bridges.csv": [
            "id,lon,lat,links,median,beta",
            *(f"{a}{b},{degrees((at[a] + at[b]) / 2)},{a}{b},0.98,0.69" for a, b in arcs),
        ],
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, lines in files.items():
            (Path(folder) / name).write_text("\n".join(lines))
        return quakeway.load_scenario(folder)


def runs(scenario: Scenario, method: str, cov: float, seeds: int) -> tuple[list[int], float]:
    """Each run starts from a new model, so its time includes compiling the network."""
    results: list[Posterior] = []

    def once() -> None:
        results.append(quakeway.Model(scenario).assess(method=method, cov=cov, seed=len(results)))

    time_s = seconds(once, seeds)
    assert all(result.system.se <= cov * result.system.value for result in results)
    samples = [r.samples for r in results]
    mean = statistics.mean(float(r.system.value) for r in results)
    print(
        f"  {method}: {mean:.4g}; medians {statistics.median(samples):,.0f} samples, {time_s:.3f} s"
    )
    return samples, time_s


def main() -> None:
    print("five-arcs to 1%")
    five_arcs = quakeway.load_scenario("five-arcs")
    for method in ("rb-ce-ais", "rb-ce-sais"):
        runs(five_arcs, method, 0.01, 21)
    verdict(
        "auto's most samples in 200 seeds", max(runs(five_arcs, "auto", 0.01, 200)[0]), at_most=800
    )
    print("rare-town to 2%")
    runs(quakeway.load_scenario(SHARED / "cases/rare-town"), "auto", 0.02, 21)

    print("Eastern Massachusetts to 1%")
    scenario = eastern_massachusetts(6.0)
    (ours, ours_s), (theirs, _) = (runs(scenario, m, 0.01, 11) for m in ("auto", "rb-ce-sais"))
    verdict(
        "auto's samples over RB-CE-SAIS's",
        statistics.median(ours) / statistics.median(theirs),
        at_most=0.5,
    )
    model, drawn = quakeway.Model(scenario), 2_000_000
    p = float(model.assess(cov=0.01).system.value)
    needed = (1 - p) / p / 0.01**2
    plain_s = seconds(lambda: model.assess(method="gibbs", samples=drawn)) * needed / drawn
    print(f"  plain sampling would need {needed:.2g} samples and {plain_s:.0f} s")
    verdict("times sooner than plain sampling", plain_s / ours_s, at_least=100)


if __name__ == "__main__":
    main()
