"""An incident's append-only log, and the reports that stand at any point of it."""

from collections.abc import Sequence
from dataclasses import dataclass

from quakeway.scenario.operations import ReviewReport, reviewed
from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import Report

EXERCISE = "EXERCISE"
"""The author of every report in an exercise begins with this."""
PRACTICE = "PRACTICE"
"""And this, of every report in the bundled examples. A real incident takes neither."""

MARKS = {
    "real": "",
    "practice": f"{PRACTICE}: not a real incident",
    "exercise": f"{EXERCISE}: not a real incident",
}
"""What each kind of incident shows on its screens and exports."""


@dataclass(frozen=True)
class Heading:
    """`scenario` is the digest of the one that the incident began with."""

    id: str
    name: str
    kind: str
    created: str
    scenario: str


@dataclass(frozen=True)
class Entry:
    """A new report; a correction, which `supersedes` an entry; a withdrawal, with no report; or a
    new version of the `scenario`.

    Entries are numbered from 1 within their incident. Those saved together share a `change`.
    """

    number: int
    change: int
    logged: str
    author: str
    report: Report | None
    supersedes: int | None = None
    scenario: str | None = None


def kind_allowed(kind: str, scenario: Scenario) -> str:
    """The kind of incident that can be had on this scenario, when `kind` is asked for."""
    return "practice" if kind == "real" and has_invented_earthquake(scenario) else kind


def has_invented_earthquake(scenario: Scenario) -> bool:
    """Whether it holds a USGS scenario earthquake, or an exercise's aftershock."""
    return any(each.status == "scenario" for each in (scenario.earthquake, *scenario.aftershocks))


def scenario_at(first: str, log: Sequence[Entry]) -> str:
    return next((entry.scenario for entry in reversed(log) if entry.scenario), first)


def standing(log: Sequence[Entry]) -> dict[int, Report]:
    """The reports that are neither superseded nor set aside, by entry number."""
    gone = {entry.supersedes for entry in log}
    kept = {e.number: e.report for e in log if e.report is not None and e.number not in gone}
    aside = reviewed(kept.values(), "set-aside")
    return {number: report for number, report in kept.items() if number not in aside}


def in_order_made(log: Sequence[Entry]) -> list[Report]:
    """Those that stand, with each correction in the place of what it corrects."""
    return _in_place(log, standing(log))


def work_done(log: Sequence[Entry]) -> list[Report]:
    """As `in_order_made`, with the evidence that was since corrected, withdrawn or set aside.

    The teams are read from this: a crew has been to its bridge, even if what it said was wrong.
    """
    evidence = {e.number: e.report for e in log if e.report and e.report.is_evidence}
    return _in_place(log, evidence | standing(log))


def _in_place(log: Sequence[Entry], reports: dict[int, Report]) -> list[Report]:
    first: dict[int | None, int] = {}
    for entry in log:
        first[entry.number] = first.get(entry.supersedes, entry.number)
    return [reports[number] for number in sorted(reports, key=lambda n: (first[n], n))]


def bears_on_forecast(entry: Entry, log: Sequence[Entry]) -> bool:
    """False for what concerns only teams or notes, and for accepting a report."""
    reports = [entry.report, log[entry.supersedes - 1].report if entry.supersedes else None]
    return bool(entry.scenario) or any(
        r.is_evidence or (isinstance(r, ReviewReport) and r.state == "set-aside")
        for r in reports
        if r
    )


def split_last_change(log: Sequence[Entry]) -> tuple[list[Entry], list[Entry]]:
    """The log before the latest change that bears on the forecast, and that change."""
    last = next((e.change for e in reversed(log) if bears_on_forecast(e, log)), 0)
    return [e for e in log if e.change < last], [e for e in log if e.change == last]
