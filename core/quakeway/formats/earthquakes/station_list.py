"""From ShakeMap station lists to readings, with an account of every instrument that gave none."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from quakeway.compute import Floats
from quakeway.formats.earthquakes.instruments import Instrument, read_instruments
from quakeway.formats.text.files import InputFile
from quakeway.formats.text.notes import Note, summary
from quakeway.hazard.components import larger_component
from quakeway.hazard.screening import outliers
from quakeway.hazard.selection import suited
from quakeway.hazard.shaking import Sites
from quakeway.scenario.earthquake import Earthquake, measure_name
from quakeway.scenario.geography import EARTH_RADIUS_KM, unit_vectors
from quakeway.scenario.measures import DEFAULT_VS30
from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import STRONGEST_READING_G, ShakingReport
from quakeway.scenario.wording import rounded

_SAME_STATION_KM, _SAME_GROUND_KM = 0.2, 3.0


class Stations(NamedTuple):
    """Among the `readings` are those that were set aside, which a person may put back."""

    readings: list[ShakingReport]
    notes: list[str]


def _distinct(files: Sequence[InputFile], notes: list[Note]) -> list[Instrument]:
    """ShakeMap's own JSON list repeats the XML lists that it was made from, so it goes first."""
    found: list[Instrument] = []
    for file in sorted(files, key=lambda file: not file.opens_with("{")):
        instruments, felt = read_instruments(file)
        earlier = KDTree(unit_vectors([each.point for each in found if each.point]))
        new = [
            each
            for each in instruments
            if not each.point
            or earlier.query(unit_vectors(each.point))[0][0] * EARTH_RADIUS_KM > _SAME_STATION_KM
        ]
        for count, what in ((felt, "felt reports"), (len(instruments) - len(new), "repeats")):
            if count:
                notes.append(Note("stations", f"{file.name}: {what} left out: {count:,}."))
        found += new
    return found


def _ground(
    scenario: Scenario, points: Floats, mapped: Callable[[Floats], Floats] | None
) -> Floats:
    """Vs30 from any map, else that of a bridge close by, else the bridges' median."""
    own = np.array([bridge.vs30 for bridge in scenario.bridges] or [DEFAULT_VS30])
    tree = KDTree(unit_vectors([bridge.point for bridge in scenario.bridges]))
    _, nearest = tree.query(
        unit_vectors(points), distance_upper_bound=_SAME_GROUND_KM / EARTH_RADIUS_KM
    )
    guessed = np.append(own, np.median(own))[nearest]
    return np.where((vs30 := mapped(points)) >= 50, vs30, guessed) if mapped else guessed


def _why_none(instrument: Instrument, period_s: float) -> str:
    measure = measure_name(period_s)
    if instrument.fault:
        return instrument.fault
    if period_s in instrument.flagged or (
        period_s not in instrument.records and 0 in instrument.flagged
    ):
        return "is flagged in the list"
    if period_s in instrument.records or 0 in instrument.records:
        return ""
    wanted = f"{measure} or PGA" if period_s else measure
    return f"has no horizontal record of {wanted}"


def station_readings(
    files: Sequence[InputFile], scenario: Scenario, vs30: Callable[[Floats], Floats] | None = None
) -> Stations:
    """A reading of the scenario's measure for each instrument, or of PGA where it has only that."""
    notes: list[Note] = []
    instruments, period_s = _distinct(files, notes), scenario.shaking.period_s
    usable = []
    for each in instruments:
        if cause := _why_none(each, period_s):
            notes.append(Note("instrument", f"{cause}, so it was left out", each.name))
        else:
            usable.append(each)
    points = np.array([each.point for each in usable]).reshape(-1, 2)
    readings = []
    for each, ground in zip(usable, _ground(scenario, points, vs30).tolist(), strict=True):
        own_s = period_s if period_s in each.records else 0.0
        (larger_g, own_sigma), (ratio, scatter) = (
            each.records[own_s],
            larger_component(scenario.shaking.model, own_s),
        )
        if larger_g / ratio > STRONGEST_READING_G:
            text = "reads beyond any recorded shaking, so it was left out"
            notes.append(Note("instrument", text, each.name, f"{larger_g:,.0f} g"))
            continue
        if own_s != period_s:
            notes.append(Note("instrument", "gives only PGA, which is used", each.name))
        if not each.vs30:
            text = "has no Vs30, so it took the local ground's"
            notes.append(Note("instrument", text, each.name))
        readings.append(
            ShakingReport(
                point=each.point,
                vs30=each.vs30 or round(ground),
                value=larger_g / ratio,
                sigma=math.hypot(scatter, own_sigma),
                period_s=None if own_s == period_s else own_s,
                note=each.name,
                in_shakemap=True,
                origin=each.where,
            )
        )
    readings = _screened(list(dict.fromkeys(readings)), scenario)
    aside = [each for each in readings if each.set_aside]
    notes += [
        Note("stations", f"Set aside: {each.note}, which {each.set_aside}.") for each in aside
    ]
    taken = f"Instruments taken: {len(readings) - len(aside):,} of {len(instruments):,}."
    return Stations(readings, [taken, *summary(notes)])


def stations_of(
    earthquake: Earthquake,
    files: Sequence[InputFile],
    scenario: Scenario,
    vs30: Callable[[Floats], Floats] | None = None,
) -> Stations:
    """Read the lists of any earthquake in a scenario's region, and screen them against that one."""
    shaken = replace(scenario, earthquake=earthquake, shaking=suited(scenario.shaking, earthquake))
    return station_readings(files, shaken, vs30)


def _screened(readings: list[ShakingReport], scenario: Scenario) -> list[ShakingReport]:
    if scenario.earthquake.shakemap:  # it already holds them, so none will be used
        return readings
    sites = Sites.of(scenario.ground_at(each) for each in readings)
    for row, ratio in outliers(
        scenario, sites, np.log([each.value or 1 for each in readings])
    ).items():
        side = "more" if ratio > 1 else "less"
        cause = f"reads {rounded(max(ratio, 1 / ratio))} times {side} than expected there"
        readings[row] = replace(readings[row], set_aside=cause)
    return readings
