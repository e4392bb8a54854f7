"""Evidence files of any kind, told apart by what is in them."""

import os

from quakeway.formats.evidence_rows import LAYOUT, report_from_row
from quakeway.formats.files import InputFile
from quakeway.formats.station_list import read_station_list
from quakeway.formats.tables import read_table
from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import Report


def read_evidence(path: str | os.PathLike[str], scenario: Scenario) -> list[Report]:
    """The reports in an evidence table (CSV or a workbook) or a ShakeMap station list.

    Raises `InputError`, naming the row, for a report that does not fit the scenario.
    """
    return parse_evidence(InputFile.at(path), scenario)


def parse_evidence(file: InputFile, scenario: Scenario) -> list[Report]:
    if file.opens_with("{[<"):
        return list(read_station_list(file, scenario))
    reports = [report_from_row(row) for row in read_table(file, LAYOUT)]
    for report in reports:
        report.check_against(scenario)
    return reports
