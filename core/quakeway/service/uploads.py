"""What an uploaded file of reports changes in a log that may already hold some of them."""

from collections.abc import Sequence

from quakeway.formats.native.evidence_files import evidence_with_notes
from quakeway.formats.text.files import InputFile
from quakeway.incident.log import Entry, standing
from quakeway.incident.store import Edit
from quakeway.scenario.operations import reviewed
from quakeway.scenario.ordering import zoned
from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import revised_by


def edits_from(file: InputFile, scenario: Scenario, log: Sequence[Entry]) -> tuple[list[Edit], str]:
    """The edits that bring the log up to the file, and in words what they do."""
    reports, notes = evidence_with_notes(file, scenario)
    numbered = standing(log)
    aside = (log[n - 1].report for n in reviewed(numbered.values(), "set-aside"))
    submitted = (entry.report for entry in log if entry.report and entry.report.odk_key)
    present = {zoned(r, scenario) for r in (*numbered.values(), *aside, *submitted) if r}
    reports = [zoned(report, scenario) for report in reports]
    new = [report for report in reports if report not in present]
    # A submission that was added before is left as people have since corrected it.
    edited = {report.odk_key for report in new}
    gone = {r for r in revised_by(present, reports) if r.odk_key in {"", *edited}} - set(reports)
    withdrawn: list[Edit] = [
        (None, n) for n, report in numbered.items() if zoned(report, scenario) in gone
    ]
    repeats = f" {len(reports) - len(new)} were already here." * (len(new) < len(reports))
    said = f"Added {len(new)} report{'s' * (len(new) != 1)} from {file.name}.{repeats}"
    return [*withdrawn, *((report, None) for report in new)], " ".join([said, *notes])
