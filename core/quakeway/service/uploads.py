"""What an uploaded file of reports changes in a log that may already hold some of them."""

from collections import defaultdict
from collections.abc import Sequence

from quakeway.formats.native.evidence_files import evidence_in
from quakeway.formats.native.resubmission import Revision, revision
from quakeway.formats.text.files import InputFile
from quakeway.incident.log import EXERCISE, Entry, standing
from quakeway.incident.store import Edit
from quakeway.scenario.operations import reviewed
from quakeway.scenario.ordering import zoned
from quakeway.scenario.region import NO_SHOCK, Scenario
from quakeway.scenario.reports import Report
from quakeway.scenario.shocks import revised_by


def edits_from(
    file: InputFile, scenario: Scenario, log: Sequence[Entry], shock: str | None = None
) -> tuple[list[Edit], str]:
    """Work out the edits that bring the log up to the file, and say in words what they do."""
    number = scenario.shock_named(shock) if shock else None
    if number == NO_SHOCK:
        file.refuse("is for an aftershock that has since been removed")
    reports, notes, submissions = evidence_in(file, scenario, number)
    if submissions is None:
        change = _revision_by_table(reports, scenario, log)
    else:
        uploads, counted = submitted_in(log), list(standing(log).values())
        is_exercise = any(upload[0].author.startswith(EXERCISE) for upload in uploads)
        change = revision(submissions, uploads, counted, scenario, keeps_times=not is_exercise)
    edits: list[Edit] = [(None, report.entry) for report in change.withdrawn]
    edits += [(report, None) for report in change.added]
    count = len(change.added)
    said = [f"Added {count} {'report' if count == 1 else 'reports'} from {file.name}."]
    if change.repeats:
        said.append(f"{change.repeats} {'was' if change.repeats == 1 else 'were'} already here.")
    return edits, " ".join([*said, *change.notes, *notes])


def submitted_in(log: Sequence[Entry]) -> list[list[Report]]:
    """List the field form's reports that each change brought, before anyone corrected them."""
    uploads: dict[int, list[Report]] = defaultdict(list)
    for entry in log:
        if entry.report and entry.report.odk_key and not entry.supersedes:
            uploads[entry.change].append(entry.report)
    return list(uploads.values())


def _revision_by_table(
    reports: Sequence[Report], scenario: Scenario, log: Sequence[Entry]
) -> Revision:
    """Work out what an evidence table or a station list adds, and what that replaces."""
    counted = standing(log).values()
    aside = (log[number - 1].report for number in reviewed(counted, "set-aside"))
    submitted = (entry.report for entry in log if entry.report and entry.report.odk_key)
    present = {zoned(r, scenario) for r in (*counted, *aside, *submitted) if r}
    new = [report for report in reports if report not in present]
    # A submission that was added before is left as people have since corrected it.
    edited = {report.odk_key for report in new}
    gone = {r for r in revised_by(present, reports, scenario) if r.odk_key in {"", *edited}} - set(
        reports
    )
    withdrawn = [report for report in counted if zoned(report, scenario) in gone]
    return Revision(withdrawn, new, repeats=len(reports) - len(new))
