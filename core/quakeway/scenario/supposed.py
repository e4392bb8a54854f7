"""Whether the figures are for an earthquake that has happened."""

from collections.abc import Iterable

from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import EpicentreReport, MagnitudeReport, Report, ShakingReport

SUPPOSED = "These figures are for a supposed earthquake."


def is_supposed(scenario: Scenario, reports: Iterable[Report]) -> bool:
    """Until an earthquake is loaded, or its size, its place or its shaking is reported."""
    status = scenario.earthquake.status
    is_told = any(
        isinstance(report, MagnitudeReport | EpicentreReport)
        or (isinstance(report, ShakingReport) and scenario.shock_read_in(report) == 0)
        for report in (*scenario.stations, *reports)
    )
    return status == "scenario" or (status == "supposed" and not is_told)
