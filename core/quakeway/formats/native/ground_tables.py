"""ground.csv and susceptibility.csv, and the stretches of road that they put at risk."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import shapely

from quakeway.compute import Floats
from quakeway.formats.native.settings import GroundSettings
from quakeway.formats.text.files import InputFile
from quakeway.formats.text.tables import Layout, read_table
from quakeway.formats.text.writing import csv_bytes
from quakeway.fragility.ground import (
    REFERENCE_G,
    SHAKING_POWER,
    blocking_chance,
    combined,
    lognormal_fit,
)
from quakeway.hazard.shaking import ShakingModel, Sites
from quakeway.network.drives import drives_through
from quakeway.scenario.components import Stretch
from quakeway.scenario.ground import HAZARDS, GroundFailure, stretch_id
from quakeway.scenario.measures import DEFAULT_VS30, Ground
from quakeway.scenario.region import MOST_DENSE_BRIDGES, Scenario
from quakeway.scenario.wording import percent

GROUND_FILE, SUSCEPTIBILITY_FILE = "ground.csv", "susceptibility.csv"

Table = dict[str, tuple[Floats, Floats]]
"""By hazard, each link's km that fail and its km of gaps."""

_COLUMNS = {hazard: (f"{hazard}_km", f"{hazard}_gap_km") for hazard in HAZARDS}
_LAYOUT = Layout(["link"], ["link"], [name for pair in _COLUMNS.values() for name in pair])
_USUAL_SCATTER = 0.6
_NEGLIGIBLE = 1e-9


def exposure_csv(scenario: Scenario, table: Table) -> bytes:
    columns = {
        name: km
        for hazard in table
        for name, km in zip(_COLUMNS[hazard], table[hazard], strict=True)
    }
    rows = np.flatnonzero(np.any(list(columns.values()), axis=0)).tolist() or [0]
    return csv_bytes(
        (
            {"link": scenario.links[n].id} | {k: float(f"{km[n]:.5e}") for k, km in columns.items()}
            for n in rows
        ),
        always=("link", *columns),
    )


def read_exposure(file: InputFile, scenario: Scenario) -> Table:
    """An empty cell is refused, since it must not be read as sound ground."""
    rows, count = read_table(file, _LAYOUT), len(scenario.links)
    given = [h for h, (km, _) in _COLUMNS.items() if any(km in row.cells for row in rows)]
    table: Table = {hazard: (np.zeros(count), np.zeros(count)) for hazard in given}
    for row in rows:
        if (link := scenario.link_index.get(row.text("link"))) is None:
            row.refuse(f"the scenario has no link '{row.text('link')}'")
        for hazard, (km, gap_km) in table.items():
            km[link] = row.within(_COLUMNS[hazard][0], 0, 10_000)
            gap_km[link] = row.within(_COLUMNS[hazard][1], 0, 10_000, 0.0)
    return table


def _gap_warnings(scenario: Scenario, table: Table) -> list[str]:
    total_km = shapely.length(scenario.road_index.lines).sum()
    return [
        f"The {hazard} map has gaps over {gaps.sum():,.1f} of the roads' {total_km:,.0f} km. They "
        "are given the average of the rest, which may be too low."
        for hazard, (_, gaps) in table.items()
        if gaps.sum() >= 0.05
    ]


def _basis(settings: GroundSettings, mapped: Table, table: Table) -> str:
    sources = (
        f"{hazard} from {'USGS-style rasters' if hazard in mapped else 'a susceptibility layer'}"
        for hazard in table
    )
    rates = (f"{settings.rate(hazard):g} for {hazard}" for hazard in table)
    lacking = "".join(
        f" There are no data on {hazard}." for hazard in HAZARDS if hazard not in table
    )
    return (
        f"Ground failure counts {' and '.join(sources)}. It is assumed that each km of road on "
        f"failed ground has this many blockages: {' and '.join(rates)}. Reports on roads correct "
        f"that.{lacking}"
    )


def with_stretches(
    scenario: Scenario, tables: Mapping[str, Table], settings: GroundSettings
) -> Scenario:
    """A raster holds at the earthquake's median shaking, and outranks a susceptibility layer."""
    mapped = tables.get(GROUND_FILE, {})
    if not (table := tables.get(SUSCEPTIBILITY_FILE, {}) | mapped):
        return scenario
    rows = np.flatnonzero(np.any([km for km, _ in table.values()], axis=0))
    roads = scenario.road_index
    middles = shapely.line_interpolate_point(roads.lines[rows], 0.5, normalized=True)
    points = [
        (lon, lat)
        for lon, lat in roads.flat.to_degrees(shapely.get_coordinates(middles)).round(6).tolist()
    ]
    ln_g, scatter = np.full(len(rows), np.log(REFERENCE_G)), np.full(len(rows), _USUAL_SCATTER)
    if mapped and len(rows):
        sites = Sites.of(Ground(point, DEFAULT_VS30, scenario.shaking.period_s) for point in points)
        model = ShakingModel(scenario.earthquake.as_observed, scenario.shaking)
        ln_g, between, within = model.central(sites)
        scatter = np.hypot(between, within)
    blockages = np.zeros((len(rows), len(HAZARDS)))
    for hazard, (km, _) in table.items():
        at_that_shaking = 1 if hazard in mapped else (np.exp(ln_g) / REFERENCE_G) ** SHAKING_POWER
        blockages[:, HAZARDS.index(hazard)] = settings.rate(hazard) * km[rows] * at_that_shaking
    total, loadings = combined(blockages, settings.doubt)
    spread = np.hypot(np.linalg.norm(loadings, axis=1), SHAKING_POWER * scatter)
    chance = blocking_chance(total, spread)[0]

    order = np.argsort(-chance, kind="stable")[: np.count_nonzero(chance > _NEGLIGIBLE)]
    rest = chance[order][::-1].cumsum()[::-1]
    room = MOST_DENSE_BRIDGES - len(scenario.bridges)
    most = settings.most_stretches or (room if room > 500 else MOST_DENSE_BRIDGES)
    kept = np.sort(order[:most])
    warnings = _gap_warnings(scenario, table)
    if len(order) > most:
        warnings.append(
            f"Only the {most:,} stretches most exposed to ground failure are counted. The others "
            f"hold {percent(rest[most] / chance.sum())} of the likely blockages, and are shown as "
            "open."
        )
    middle, own = lognormal_fit(total[kept], spread[kept])
    stretches = tuple(
        Stretch(
            id=stretch_id((link := scenario.links[rows[n]]).id),
            point=points[n],
            links=(link.id,),
            medians_g=(float(np.exp(ln_g[n] + z / SHAKING_POWER)),),
            beta=float(deviation / SHAKING_POWER),
            name=link.name,
            scale_loadings=tuple((loadings[n] / SHAKING_POWER).tolist()),
        )
        for n, z, deviation in zip(kept, middle, own, strict=True)
    )
    exposed, drives = set(rows[kept].tolist()), dict[str, tuple[str, ...]]()
    for run in drives_through(scenario, exposed):
        links = tuple(scenario.links[link].id for link in run)
        drives |= {stretch_id(scenario.links[link].id): links for link in run if link in exposed}
    ground = GroundFailure(
        tuple(table), settings.doubt, _basis(settings, mapped, table), tuple(warnings), drives
    )
    return replace(scenario, stretches=stretches, ground=ground)
