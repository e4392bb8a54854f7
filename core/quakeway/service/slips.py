"""Questions for whoever has typed a report that looks like a slip of the hand."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from quakeway.scenario.ordering import oldest_first
from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import MagnitudeReport, Report, span

_USUAL_REVISION = 0.5
"""A magnitude that lies farther than this from the present one is asked about."""


class Question(NamedTuple):
    """The button that says `answer` saves `report`."""

    words: str
    answer: str
    report: Report


def question_about(
    report: Report, scenario: Scenario, standing: Iterable[Report]
) -> Question | None:
    """What to ask before the report is saved, if anything. `standing` is the incident's reports."""
    doubt = scenario.doubt_about(report)
    if doubt and doubt.meant:
        lon, lat = doubt.meant
        position: dict[str, Any] = {"point": doubt.meant}
        words = doubt.cause[0].upper() + doubt.cause[1:]
        return Question(words, f"Yes, save {lat:g}, {lon:g}", replace(report, **position))
    if isinstance(report, MagnitudeReport):
        scenario.check_report(report)  # an impossible one is refused, and not asked about
        return _about_magnitude(report, scenario, standing)
    return None


def _about_magnitude(
    report: MagnitudeReport, scenario: Scenario, standing: Iterable[Report]
) -> Question | None:
    earlier = oldest_first(each for each in standing if isinstance(each, MagnitudeReport))
    present = earlier[-1] if earlier else scenario.earthquake.magnitudes
    gap = max(report.low - present.high, present.low - report.high)
    if round(gap, 2) <= _USUAL_REVISION:
        return None
    typed, known = span(report.low, report.high), span(present.low, present.high)
    words = f"Magnitude {typed} is far from the present {known}. Is it right?"
    return Question(words, f"Yes, save magnitude {typed}", report)
