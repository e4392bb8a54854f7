"""An incident's append-only log, and the reports that stand at any point of it."""

from collections.abc import Sequence
from dataclasses import dataclass

from quakeway.scenario.reports import Report

EXERCISE = "EXERCISE"
"""The author of every report that an exercise invents begins with this."""

MARKS = {
    "real": "",
    "practice": "PRACTICE: not a real incident",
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


def scenario_at(first: str, log: Sequence[Entry]) -> str:
    return next((entry.scenario for entry in reversed(log) if entry.scenario), first)


def standing(log: Sequence[Entry]) -> dict[int, Report]:
    """The reports that no later entry supersedes, by entry number."""
    gone = {entry.supersedes for entry in log}
    return {e.number: e.report for e in log if e.report is not None and e.number not in gone}


def split_last_change(log: Sequence[Entry]) -> tuple[list[Entry], list[Entry]]:
    """The log before its latest change, and that change."""
    earlier = [entry for entry in log if entry.change != log[-1].change]
    return earlier, list(log[len(earlier) :])
