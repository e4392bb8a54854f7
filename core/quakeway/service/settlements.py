"""The ways in which one press ends a dispute, each as edits to the log."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from quakeway.incident.store import Edit, now
from quakeway.inference.evidence.disputes import Dispute, gist, without
from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import Report

_MOST_CHOICES = 6


class Settlement(NamedTuple):
    words: str
    edits: tuple[Edit, ...]


def settlements(scenario: Scenario, dispute: Dispute) -> list[Settlement]:
    """That things have changed since, where they can have; or that one of the claims was wrong."""
    found = _changed_since(scenario, dispute)
    for claim in dispute.claims[-_MOST_CHOICES:]:
        wrong = [report for report in dispute.reports if gist(report) == gist(claim)]
        words = f"Report {claim.entry} was wrong"
        found.append(Settlement(words, _withdrawing(dispute, wrong, words)))
    return found


def _changed_since(scenario: Scenario, dispute: Dispute) -> list[Settlement]:
    words, latest = "It has changed since", dispute.reports[-1]
    is_upheld = any(report is latest for report in dispute.upheld)
    earlier = dispute.overruled if is_upheld else dispute.upheld
    down = [r for r in earlier if r.component and scenario.closes(r)]
    if not earlier:
        return []
    if not down or scenario.closes(latest):
        return [Settlement(words, _withdrawing(dispute, earlier, words))]
    if scenario.is_sighting(latest) and any(report.confidence == 1 for report in down):
        # Its fall still tells of the shaking, so that report stays.
        note = f"Settled: {words.lower()}."
        repair = scenario.component(latest.component).report("repaired", time=now(), note=note)
        return [Settlement(f"{words}: it was repaired", ((repair, None),))]
    return []  # only a report on the bridge itself may reopen it


def _withdrawing(dispute: Dispute, gone: Sequence[Report], why: str) -> tuple[Edit, ...]:
    """The latest report that remains is entered again, with a note of how it was settled.

    If it was a doubtful report of the worse state, ruling out the other side makes it sure.
    """
    edits: list[Edit] = [(None, report.entry) for report in gone]
    for kept in without(dispute.reports, gone)[-1:]:
        is_confirmed = dispute.floor and not without(dispute.overruled, gone)
        note = f"{kept.note} Settled: {why.lower()}.".strip()
        confidence = 1.0 if is_confirmed else kept.confidence
        edits.append((replace(kept, note=note, confidence=confidence), kept.entry))
    return tuple(edits)
