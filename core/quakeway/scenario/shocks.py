"""Readings, earthquake by earthquake, and what people are told that each earthquake is."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime

from quakeway.scenario.region import NO_SHOCK, Scenario
from quakeway.scenario.reports import Report, ShakingReport


def by_shock(
    scenario: Scenario, readings: Iterable[ShakingReport]
) -> defaultdict[int, list[ShakingReport]]:
    """Sort readings by the number of the shock that each is of."""
    found = defaultdict(list)
    for reading in readings:
        found[scenario.shock_read_in(reading)].append(reading)
    return found


def revised_by(
    earlier: Iterable[Report], later: Iterable[Report], scenario: Scenario
) -> list[Report]:
    """Return the earlier reports that later ones replace.

    A submission replaces itself. A station list replaces all of a list of the same earthquake that
    shares any station with it.
    """
    earlier, later = list(earlier), list(later)
    keys = {report.odk_key for report in later} - {""}
    found = [report for report in earlier if report.odk_key in keys]
    old, new = (
        by_shock(scenario, (r for r in reports if isinstance(r, ShakingReport) and r.in_shakemap))
        for reports in (earlier, later)
    )
    for shock, listed in new.items():
        if not {each.point for each in listed}.isdisjoint(each.point for each in old[shock]):
            found += old[shock]
    return found


def shock_title(scenario: Scenario, shock: int) -> str:
    """Name a shock as in "the magnitude 5.8 aftershock of Jan 17 14:05 PST"."""
    if not shock:
        return "the first earthquake"
    earthquake = scenario.shocks[shock]
    return (
        f"the magnitude {earthquake.magnitude:g} aftershock of {_when(earthquake.time, scenario)}"
    )


def which_shock(reading: ShakingReport, scenario: Scenario) -> str:
    """Return the end of a reading's wording. It is empty while there is only one earthquake."""
    shock = scenario.shock_read_in(reading)
    if shock == NO_SHOCK:
        return f", in an aftershock of {_when(reading.shock, scenario)} that is not counted"
    return f", in {shock_title(scenario, shock)}" if scenario.aftershocks else ""


def _when(time: str, scenario: Scenario) -> str:
    moment = datetime.fromisoformat(time)
    if moment.tzinfo:
        moment = moment.astimezone(scenario.zone)
    return f"{moment:%b %d %H:%M %Z}".strip()
