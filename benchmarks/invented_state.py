"""An invented state, ten times the size of Los Angeles County, and one earthquake's reports."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay

import quakeway
from quakeway.compute import Floats, Ints, random_stream
from quakeway.formats.native.scenario_writer import region_files
from quakeway.formats.text.writing import csv_bytes
from quakeway.fragility import hazus
from quakeway.scenario.components import Bridge
from quakeway.scenario.geography import FlatMap
from quakeway.scenario.region import Link, Node

NODES, LINKS, BRIDGES, STATIONS, INSPECTIONS = 60_000, 80_000, 20_000, 2000, 3000
PLACES, HUBS, CITIES = 200, 80, 40

_FLAT, _HALF_SIZE_KM = FlatMap((-119.5, 36.5)), np.array([200, 400])
_SETTINGS = """\
format = 1
name = "An invented state"

[earthquake]
magnitude = { min = 7.4, max = 8.0, b = 0 }
rupture = "rupture.json"

[shaking]
measure = "SA(1.0)"

[capacity]
correlation = 0.2
"""
_RUPTURE = """\
{"type": "FeatureCollection", "metadata": {"lon": -119.5, "lat": 36.5, "depth": 10, "mag": 7.7},
 "features": [{"type": "Feature", "geometry": {"type": "MultiPolygon", "coordinates": [[[
  [-120, 37.7, 0], [-119, 35.3, 0], [-119.01, 35.3, 15], [-120.01, 37.7, 15], [-120, 37.7, 0]]]]}}]}
"""


def _roads(rng: np.random.Generator) -> tuple[Floats, Ints]:
    """Three junctions in four are in cities, of which the largest is about Los Angeles's size."""
    size = 1 / np.arange(1, CITIES + 1)
    centres = rng.uniform(-0.8, 0.8, (CITIES, 2)) * _HALF_SIZE_KM
    centres[0] = 50, -110
    city = rng.choice(CITIES, NODES, p=size / size.sum())
    km = centres[city] + 25 * np.sqrt(size[city, None]) * rng.standard_normal((NODES, 2))
    km[: NODES // 4] = rng.uniform(-1, 1, (NODES // 4, 2)) * _HALF_SIZE_KM
    corners = Delaunay(km).simplices
    sides = np.vstack([corners[:, :2], corners[:, 1:], corners[:, ::2]])
    sides = np.unique(np.sort(sides, axis=1), axis=0)
    length = np.linalg.norm(km[sides[:, 0]] - km[sides[:, 1]], axis=1)
    tree = minimum_spanning_tree(csr_array((length, sides.T), shape=(NODES, NODES)))
    luck = rng.random(len(sides)) + (length > 15) - 9 * (tree[sides[:, 0], sides[:, 1]] > 0)
    return km, sides[np.argsort(luck)[:LINKS]]


def write_state(folder: Path) -> None:
    """With `stations.csv` and `inspections.csv` from the worst of a hundred earthquakes."""
    rng = random_stream(0, "invented state")
    km, ends = _roads(rng)

    def at(points_km: Floats) -> list[tuple[float, float]]:
        return [(lon, lat) for lon, lat in _FLAT.to_degrees(points_km).round(5).tolist()]

    nodes = [Node(f"n{n}", point) for n, point in enumerate(at(km))]
    for number, row in enumerate(rng.choice(NODES, PLACES + HUBS, replace=False)):
        nodes[row] = (
            replace(
                nodes[row], role="place", name=f"Town {number}", population=500 * (1 + row % 90)
            )
            if number < PLACES
            else replace(nodes[row], role="hub", name=f"Hospital {number}")
        )
    links = [Link(f"l{n}", f"n{a}", f"n{b}") for n, (a, b) in enumerate(ends)]
    on, along = rng.integers(LINKS, size=BRIDGES), rng.random((BRIDGES, 1))
    points = at(along * km[ends[on, 0]] + (1 - along) * km[ends[on, 1]])
    bridges = [
        Bridge(
            f"b{n}",
            points[n],
            (f"l{on[n]}",),
            hazus.medians_g(kind, 3, 0),
            hazus.BETA,
            group=f"HWB{kind}",
            vs30=rng.uniform(250, 700),
        )
        for n, kind in enumerate(rng.choice([3, 4, 6, 7, 8, 9, 10, 11, 13, 18, 20, 21], BRIDGES))
    ]
    files = region_files(nodes, links, bridges, ())
    files |= {"scenario.toml": _SETTINGS.encode(), "rupture.json": _RUPTURE.encode()}
    folder.mkdir(exist_ok=True)
    for name, data in files.items():
        (folder / name).write_bytes(data)

    scenario = quakeway.load_scenario(folder)
    spots = at(km[rng.choice(NODES, STATIONS, replace=False)])
    stand_ins = (Bridge(f"s{n}", point, (), (1.0,), 0.6, vs30=400) for n, point in enumerate(spots))
    model = quakeway.Model(replace(scenario, bridges=(*scenario.bridges, *stand_ins)))
    truth = model.assess(method="gibbs", samples=100, seed=99).draws
    worst = truth.failed.sum(axis=0).argmax()
    ln_g = truth.ln_shaking(np.arange(BRIDGES + STATIONS))[:, worst]
    readings = np.exp(ln_g[BRIDGES:] + rng.normal(0, 0.1, STATIONS)).tolist()
    (folder / "stations.csv").write_bytes(
        csv_bytes(
            {"kind": "shaking", "lon": x, "lat": y, "vs30": 400, "value": g, "sigma": 0.1}
            for (x, y), g in zip(spots, readings, strict=True)
        )
    )
    seen = np.argsort(-ln_g[:BRIDGES] + rng.normal(0, 1, BRIDGES))[:INSPECTIONS]
    states = np.where(truth.failed[:, worst], "failed", "survived")
    (folder / "inspections.csv").write_bytes(
        csv_bytes({"kind": "bridge", "target": f"b{row}", "state": states[row]} for row in seen)
    )
