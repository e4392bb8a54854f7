"""What people enter in an exercise: it takes the exercise's mark, and its clock."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta

from quakeway.exercise.drill import START, on_the_clock
from quakeway.incident.log import EXERCISE
from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import Report


def as_trainees(report: Report, scenario: Scenario, minute: int, entered_by: str) -> Report:
    """Mark the report, and time it at `minute` unless it gives an earlier time of the exercise."""
    seen = _time_in_exercise(report, scenario)
    if seen and seen >= START + timedelta(minutes=minute + 1):
        report.refuse(f"the exercise's clock is at {on_the_clock(minute)}, before {seen:%H:%M}")
    author = report.author or entered_by
    if not author.startswith(EXERCISE):
        author = f"{EXERCISE} trainee: {author}" if author else f"{EXERCISE} trainee"
    time = seen or START + timedelta(minutes=minute)
    return replace(report, author=author, time=time.isoformat(), received="")


def last_minute(reports: Iterable[Report], scenario: Scenario) -> int:
    """Where the clock stands in an exercise that has only its log, as an imported one has."""
    times = (_time_in_exercise(report, scenario) or START for report in reports)
    return (max(times, default=START) - START) // timedelta(minutes=1)


def _time_in_exercise(report: Report, scenario: Scenario) -> datetime | None:
    """The report's local time, if that is on the exercise's invented day."""
    if not report.time:
        return None
    seen = datetime.fromisoformat(report.time)
    if seen.tzinfo:
        seen = seen.astimezone(scenario.zone).replace(tzinfo=None)
    return seen if seen.date() == START.date() else None
