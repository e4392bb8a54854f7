"""Evidence files of any kind, told apart by what is in them."""

import os

from quakeway.errors import InputError
from quakeway.formats.earthquakes.station_list import station_readings
from quakeway.formats.native.evidence_rows import LAYOUT, report_from_row
from quakeway.formats.native.submissions import reports_in, submissions_in
from quakeway.formats.text.files import InputFile
from quakeway.formats.text.tables import read_table
from quakeway.inference.gaussian.source import MOST_SEEN
from quakeway.scenario.earthquake import measure_name
from quakeway.scenario.ordering import zoned
from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import BridgeReport, LimitStateReport, Report, ShakingReport


def read_evidence(path: str | os.PathLike[str], scenario: Scenario) -> list[Report]:
    """The reports in an evidence table (CSV or a workbook), a station list or an ODK export.

    Raises `InputError`, naming the row, for a report that does not fit the scenario.
    """
    return parse_evidence(InputFile.at(path), scenario)


def parse_evidence(file: InputFile, scenario: Scenario) -> list[Report]:
    return evidence_with_notes(file, scenario)[0]


def evidence_with_notes(file: InputFile, scenario: Scenario) -> tuple[list[Report], list[str]]:
    """The file's reports, and sentences on what was left out or assumed.

    A time that names no zone is given the region's.
    """
    reports, notes = _reports_as_written(file, scenario)
    return [zoned(report, scenario) for report in reports], notes


def _reports_as_written(file: InputFile, scenario: Scenario) -> tuple[list[Report], list[str]]:
    if file.opens_with("{[<"):
        readings, notes = station_readings([file], scenario)
        if not readings:
            measure = measure_name(scenario.shaking.period_s)
            file.refuse(
                f"has no instrument with a usable {measure} reading. {' '.join(notes[1:])}".strip()
            )
        return list(readings), notes
    try:
        rows = read_table(file, LAYOUT)
    except InputError:
        if (submitted := submissions_in(file)) is None:
            raise
        return reports_in(submitted, scenario)
    reports: list[Report] = []
    seen: set[object] = set()
    for number, row in enumerate(rows):
        reports.append(report := report_from_row(row))
        scenario.check_report(report)
        if report.kind == "review":
            row.refuse("a review names an entry of an incident's log, so it cannot be in a file")
        if isinstance(report, BridgeReport | LimitStateReport):
            seen.add(report.target)
        elif isinstance(report, ShakingReport) and not report.set_aside:
            seen.add(number if report.sigma else scenario.ground_at(report))
        if len(seen) > MOST_SEEN:
            row.refuse(f"too many readings and inspected bridges: the limit is {MOST_SEEN:,}")
    return reports, []
