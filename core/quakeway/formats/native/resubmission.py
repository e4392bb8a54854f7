"""What an export changes among reports that already hold some of its submissions."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

from quakeway.formats.native.submission_ids import UNEDITED
from quakeway.formats.native.submission_times import News, without_remark
from quakeway.formats.native.submissions import Submission, listed, news_of
from quakeway.scenario.operations import NoteReport
from quakeway.scenario.ordering import is_before
from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import Report

_EDITED = "Changed since it was added, and replaced"
_RETIMED = "Timed afresh, since the time that it was added with is in doubt"
_OLDER = "Left as it is, since a later edit was already added"


@dataclass
class Revision:
    """`repeats` counts the export's reports that were there already."""

    withdrawn: list[Report] = field(default_factory=list)
    added: list[Report] = field(default_factory=list)
    repeats: int = 0
    notes: list[str] = field(default_factory=list)


def revision(
    submissions: Sequence[Submission],
    uploads: Sequence[Sequence[Report]],
    standing: Sequence[Report],
    scenario: Scenario,
    *,
    keeps_times: bool = True,
) -> Revision:
    """Work out what to withdraw and what to add, so that each submission counts once, as it is now.

    `uploads` are the reports that each earlier file brought, oldest first, and `standing` are the
    reports that count now. A submission whose answers are as last added is left as people have
    since corrected it. `keeps_times` is false for an exercise, which gives reports its own.
    """
    owners = _Owners(submissions, scenario)
    histories: dict[str, list[list[Report]]] = defaultdict(list)
    for upload in uploads:
        for key, reports in owners.grouped(upload).items():
            histories[key].append(reports)
    held = owners.grouped(standing)
    by_target: dict[str, list[Report]] = defaultdict(list)
    for report in chain(standing, *(submission.reports for submission in submissions)):
        by_target[report.target].append(report)

    result, changes = Revision(), defaultdict[str, list[str]](list)
    for submission in submissions:
        key, reports = submission.identity.key, list(submission.reports)
        history, present = histories[key], held[key]
        if not (history or present):
            result.added += reports
            continue
        change = _change(submission, history or [present], present, by_target, keeps_times)
        if change is None:
            result.repeats += len(reports)
            continue
        changes[change].append(_subject(present or reports))
        if change != _OLDER:
            result.withdrawn += present
            result.added += reports or [_withdrawal_note(submission, present)]
    result.notes = [f"{change}: {listed(subjects)}." for change, subjects in changes.items()]
    return result


def _change(
    submission: Submission,
    history: Sequence[list[Report]],
    present: list[Report],
    by_target: dict[str, list[Report]],
    keeps_times: bool,
) -> str | None:
    """Say what becomes of a submission that was added before, or return None if it is a repeat."""
    reports, last = submission.reports, history[-1]
    if not submission.is_readable:
        return None
    edited = _OLDER if _is_older(submission, history) else _EDITED
    if submission.left_out:
        if not any(report.is_evidence for report in present):
            return None
        return _OLDER if edited == _OLDER else f"Withdrawn, as {submission.left_out}"
    if _answers(reports) != _answers(last):
        return edited
    if not keeps_times or present != last:
        return None
    if last[0].odk_version:
        return edited if _details(reports) != _details(last) else None
    # It was stored with no edit's number, and with the phone's time unchecked.
    return _RETIMED if _is_mistimed(reports, last, by_target) else None


class _Owners:
    """Finds the submission of this export that an earlier report came from."""

    def __init__(self, submissions: Sequence[Submission], scenario: Scenario) -> None:
        self._scenario = scenario
        self._keys = {submission.identity.key for submission in submissions}
        self._by_other_key: dict[str, list[Submission]] = defaultdict(list)
        self._by_sighting: dict[tuple[str, ...], list[Submission]] = defaultdict(list)
        for submission in submissions:
            for key in submission.identity.other_keys:
                self._by_other_key[key].append(submission)
            if not submission.identity.has_first_uuid:
                for report in submission.reports:
                    self._by_sighting[_sighting(report)].append(submission)

    def grouped(self, reports: Sequence[Report]) -> dict[str, list[Report]]:
        """Group reports by the key of their submission, leaving out those that have none here."""
        groups: dict[str, list[Report]] = defaultdict(list)
        for report in reports:
            if report.odk_key and (key := self._key_of(report)):
                groups[key].append(report)
        return groups

    def _key_of(self, report: Report) -> str | None:
        root, mark, number = report.odk_key.partition("#")
        for key in (report.odk_key, root, mark + number):
            if key in self._keys:
                return key
        candidates = self._by_other_key.get(report.odk_key) or self._edits_of(report)
        alike = [each for each in candidates if _answers([report]) <= _answers(each.reports)]
        return (alike or candidates)[-1].identity.key if candidates else None

    def _edits_of(self, report: Report) -> list[Submission]:
        """Find the edit of a report whose uuid has gone, by its crew, time and bridge.

        That is a guess, so it never replaces a closure with milder news.
        """
        if "#" in report.odk_key or not (report.author and report.time and report.is_evidence):
            return []
        candidates = self._by_sighting.get(_sighting(report), [])
        if self._has_closure([report]):
            return [each for each in candidates if self._has_closure(each.reports)]
        return candidates

    def _has_closure(self, reports: Sequence[Report]) -> bool:
        return any(news_of(report, self._scenario) is News.CLOSURE for report in reports)


def _sighting(report: Report) -> tuple[str, ...]:
    return report.author, report.time, report.target


def _answers(reports: Sequence[Report]) -> set[tuple[object, ...]]:
    """Gather what the reports say, apart from who said it and when."""
    return {(r.target, r.state, r.confidence, without_remark(r.note)) for r in reports}


def _details(reports: Sequence[Report]) -> set[tuple[str, ...]]:
    return {(report.author, report.time) for report in reports}


def _is_older(submission: Submission, history: Sequence[Sequence[Report]]) -> bool:
    """Whether this is an old export of a submission, and not an edit back to an earlier answer."""
    version, added = submission.identity.version, [upload[0].odk_version for upload in history]
    if version == added[-1]:
        return False
    if version.isdecimal() and added[-1].isdecimal():
        return int(version) < int(added[-1])
    if version != UNEDITED:
        return version in added
    if added[-1]:
        return True
    return any(_answers(submission.reports) == _answers(upload) for upload in history[:-1])


def _is_mistimed(
    reports: Sequence[Report], stored: Sequence[Report], by_target: dict[str, list[Report]]
) -> bool:
    """Whether it now reads with another time, or falls elsewhere among its bridge's reports."""
    for old in stored:
        if not (target := old.target):
            continue
        new = next(report for report in reports if report.target == target)
        if new.time != old.time:
            return True
        new = replace(new, entry=old.entry)
        others = (r for r in by_target[target] if r.is_evidence and r not in (old, new))
        if any(is_before(old, other) != is_before(new, other) for other in others):
            return True
    return False


def _withdrawal_note(submission: Submission, withdrawn: Sequence[Report]) -> NoteReport:
    """Say in the log why a submission went. It also lets one that is approved again come back."""
    return NoteReport(
        note=f"A field report was withdrawn, as {submission.left_out}: {_subject(withdrawn)}.",
        odk_key=submission.identity.key,
        odk_version=submission.identity.version,
    )


def _subject(reports: Sequence[Report]) -> str:
    targets = dict.fromkeys(report.target for report in reports)
    return " or ".join(filter(None, targets)) or "a note"
