"""Which of two reports came first, and which statuses are therefore in force."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, datetime
from functools import lru_cache
from typing import TypeVar

from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import Report, StatusReport

_Kind = TypeVar("_Kind", bound=Report)
_Status = TypeVar("_Status", bound=StatusReport)


@lru_cache(maxsize=100_000)
def _seconds(time: str) -> float | None:
    """Reports are `zoned` before they are read, so no order depends on the computer's zone."""
    try:
        moment = datetime.fromisoformat(time)
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _seen_by(report: Report) -> float | None:
    """The latest that it can have been seen."""
    seen, received = _seconds(report.time), _seconds(report.received)
    return seen if received is None else max(seen or received, received)


def is_before(first: Report, second: Report) -> bool:
    """By their times; failing those, by their order in an incident's log; failing that, False."""
    early, late = _seen_by(first), _seen_by(second)
    if early is not None and late is not None and early != late:
        return early < late
    return 0 < first.entry < second.entry


def are_ordered(first: Report, second: Report) -> bool:
    return is_before(first, second) or is_before(second, first)


def oldest_first(reports: Iterable[_Kind]) -> list[_Kind]:
    reports = list(reports)
    is_timed = all(_seen_by(report) is not None for report in reports)
    return sorted(reports, key=lambda r: (is_timed and _seen_by(r), r.entry, repr(r)))


def _gives_way(status: StatusReport, other: StatusReport) -> bool:
    """Whether `other` came later. Doubt about its time never lets it ease a stricter status."""
    if other.received and other.leniency > status.leniency:
        other = replace(other, received="")
    return is_before(status, other)


def latest_statuses(reports: Iterable[Report], kind: type[_Status]) -> dict[str, list[_Status]]:
    """For each target, the reports that none is known to follow, the strictest first.

    They differ in state only where nothing tells their order.
    """
    alike: dict[str, dict[object, list[_Status]]] = defaultdict(lambda: defaultdict(list))
    for report in reports:
        if isinstance(report, kind):
            alike[report.target][report.state, bool(report.time)].append(report)
    found = {}
    for target, groups in alike.items():
        newest = [oldest_first(group)[-1] for group in groups.values()]
        last = [r for r in newest if not any(_gives_way(r, other) for other in newest)]
        found[target] = sorted(last or newest, key=lambda r: r.leniency)
    return found


def in_state(reports: Iterable[Report], kind: type[StatusReport], state: str) -> list[str]:
    """The targets whose status is now this one."""
    return [name for name, last in latest_statuses(reports, kind).items() if last[0].state == state]


def zoned(report: Report, scenario: Scenario) -> Report:
    """A time that names no zone is taken to be in the region's."""
    if not report.time or (time := datetime.fromisoformat(report.time)).tzinfo:
        return report
    return replace(report, time=time.replace(tzinfo=scenario.zone).isoformat())
