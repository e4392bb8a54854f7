"""All the parts put together."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
import tomlkit

from quakeway.building.attaching import Attacher
from quakeway.building.joining import Network, joined
from quakeway.building.notes import Note
from quakeway.building.places import adopt_places, snap_places
from quakeway.building.structures import Structure, fragility, gathered, title
from quakeway.compute import Floats
from quakeway.errors import InputError
from quakeway.formats.event_files import Event
from quakeway.formats.files import InputFile
from quakeway.formats.inventory import read_inventory
from quakeway.formats.point_files import read_places, read_vs30
from quakeway.formats.region_tables import MOST_BRIDGES
from quakeway.formats.roads import RoadSource
from quakeway.formats.scenario_folder import Files, scenario_of
from quakeway.formats.scenario_writer import region_files, with_event
from quakeway.formats.settings import FORMAT
from quakeway.formats.writing import csv_bytes
from quakeway.hazard.shaking import off_the_grid
from quakeway.scenario.earthquake import ACROSS_PERIODS, measure_name
from quakeway.scenario.region import DEFAULT_VS30, Bridge, Scenario

NOTES_FILE = "build-notes.csv"

_WITHIN_M, _SCHEMATIC_WITHIN_M = 60.0, 250.0
_MARGIN_DEGREES = 0.01
_GROUP_CORRELATION = 0.2


@dataclass(frozen=True)
class Recipe:
    name: str
    roads: RoadSource
    bridges: Sequence[InputFile]
    places: Sequence[InputFile] = ()
    vs30: Sequence[InputFile] = ()
    event: Event | None = None
    crs: str | None = None
    within_m: float | None = None
    only_on_roads: bool = False


@dataclass(frozen=True)
class Built:
    files: Files
    scenario: Scenario
    notes: list[Note]


def build(recipe: Recipe) -> Built:
    network = joined(recipe.roads)
    points = [point for link in network.links for point in link.path]
    region = shapely.multipoints(points).convex_hull.buffer(_MARGIN_DEGREES)
    structures = gathered(read_inventory(recipe.bridges, recipe.crs), region, network.notes)
    if not structures:
        recipe.bridges[0].refuse("has no bridge with a position near the roads")
    bridges = _bridges(recipe, network, structures)
    warning = ""
    if recipe.places:
        snap_places(
            network,
            read_places(recipe.places, recipe.crs) or recipe.places[0].refuse("holds no places"),
        )
    else:
        warning = adopt_places(network, recipe.roads.roles)

    period_s = Counter(bridge.period_s for bridge in bridges).most_common(1)[0][0] or 0.0
    bridges = [replace(b, period_s=None) if b.period_s == period_s else b for b in bridges]
    files: Files = region_files(
        list(network.nodes.values()), network.links, bridges, recipe.roads.trips
    )
    settings = _settings(recipe.name, warning, region.bounds, period_s, bridges)
    files = {**files, "scenario.toml": settings}
    scenario, notes = scenario_of(files), network.notes
    if recipe.event:
        files, remarks = with_event(files, recipe.event, scenario)
        scenario = scenario_of(files)
        notes += [Note("earthquake", text) for text in remarks]
        notes += [
            Note("bridge", "is off the ShakeMap's grid, so its shaking comes from the model", b.id)
            for b in off_the_grid(scenario)
        ]
    else:
        notes.append(
            Note(
                "earthquake",
                (
                    "No earthquake was given, so one of magnitude 6 to 7.5 anywhere in the "
                    "region is supposed."
                ),
            )
        )
    return Built(
        {**files, NOTES_FILE: csv_bytes(note._asdict() for note in notes)}, scenario, notes
    )


def _settings(
    name: str, warning: str, bounds: Sequence[float], period_s: float, bridges: Sequence[Bridge]
) -> bytes:
    west, south, east, north = (round(edge, 4) for edge in bounds)
    is_mixed = any(bridge.period_s is not None for bridge in bridges)
    settings: dict[str, Any] = {
        "format": FORMAT,
        "name": name,
        **({"warning": warning} if warning else {}),
        "earthquake": {
            "magnitude": {"min": 6.0, "max": 7.5, "b": 1.0},
            "area": [[west, south], [east, south], [east, north], [west, north]],
        },
        "shaking": {
            "measure": measure_name(period_s),
            "model": "boore-2014",
            "correlation": ACROSS_PERIODS if is_mixed else "jayaram-baker-2009",
        },
        "capacity": {"correlation": _GROUP_CORRELATION, "closes_at": "extensive"},
    }
    return tomlkit.dumps(settings).encode()


def _vs30(recipe: Recipe, structures: Sequence[Structure]) -> Floats:
    """From the file given for it, else a bridge's own column, else the ShakeMap; NaN if none."""
    points = np.array([each.point for each in structures])
    found = (
        read_vs30(recipe.vs30, recipe.crs)(points) if recipe.vs30 else np.full(len(points), np.nan)
    )
    found = np.where(found >= 50, found, [each.facts.get("vs30", np.nan) for each in structures])
    shakemap = recipe.event and recipe.event.earthquake.shakemap
    if shakemap and shakemap.vs30:
        found = np.where(found >= 50, found, shakemap.vs30.at(points))
    return np.where(found >= 50, found, np.nan)


def _bridges(recipe: Recipe, network: Network, structures: Sequence[Structure]) -> list[Bridge]:
    within_m = recipe.within_m or (_SCHEMATIC_WITHIN_M if recipe.roads.is_schematic else _WITHIN_M)
    attacher, known = Attacher(network, within_m / 1000), {link.id for link in network.links}
    has_costs, bridges = all("cost" in each.facts for each in structures), []
    for each, vs30 in zip(structures, _vs30(recipe, structures).tolist(), strict=True):
        if "links" in each.facts:
            links = tuple(
                name.strip()
                for name in each.facts["links"].split("|")
                if name.strip().lower() not in ("", "none")
            )
            if unknown := [name for name in links if name not in known]:
                raise InputError(
                    f"bridge '{each.id}': links has '{unknown[0]}', which is not among the links"
                )
        elif not (links := attacher.links(each)):
            fate = "it was left out" if recipe.only_on_roads else "it closes no road"
            network.notes.append(
                Note(
                    "bridge",
                    f"is over {within_m:g} m from any road, so {fate}",
                    each.id,
                    title(each),
                )
            )
        if not links and recipe.only_on_roads:
            continue
        medians, beta, period_s, group, assumed = fragility(each)
        if np.isnan(vs30):
            assumed.append(
                f"has no Vs30, so {DEFAULT_VS30:g} m/s (rock) was assumed, which understates "
                "shaking on soil"
            )
        network.notes += [Note("bridge", text, each.id, group) for text in assumed]
        ground = DEFAULT_VS30 if np.isnan(vs30) else vs30
        cost = each.facts["cost"] if has_costs else None
        bridges.append(
            Bridge(
                each.id,
                each.point,
                links,
                medians,
                beta,
                title(each),
                group,
                ground,
                cost=cost,
                period_s=period_s,
            )
        )
    if not bridges or len(bridges) > MOST_BRIDGES:
        advice = "; keep only those on the roads, or use a smaller region" * bool(bridges)
        recipe.bridges[0].refuse(
            f"gives {len(bridges):,} bridges, and a scenario takes 1 to {MOST_BRIDGES:,}{advice}"
        )
    return bridges
