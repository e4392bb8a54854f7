"""An incident's append-only log, and the reports that stand at any point of it."""

from collections.abc import Sequence
from dataclasses import dataclass

from quakeway.scenario.reports import Report


@dataclass(frozen=True)
class Entry:
    """A new report; a correction, which `supersedes` an entry; or a withdrawal, with no report.

    Entries are numbered from 1 within their incident. Those saved together share a `change`.
    """

    number: int
    change: int
    logged: str
    report: Report | None
    supersedes: int | None = None


def standing(log: Sequence[Entry]) -> dict[int, Report]:
    """The reports that no later entry supersedes, by entry number."""
    gone = {entry.supersedes for entry in log}
    return {e.number: e.report for e in log if e.report is not None and e.number not in gone}


def split_last_change(log: Sequence[Entry]) -> tuple[list[Entry], list[Entry]]:
    """The log before its latest change, and that change."""
    earlier = [entry for entry in log if entry.change != log[-1].change]
    return earlier, list(log[len(earlier) :])
