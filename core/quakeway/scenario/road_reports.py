"""People report on roads. Inference takes a report on an exposed one as it would a bridge's."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from quakeway.scenario.ground import stretch_id
from quakeway.scenario.ordering import is_before, zoned
from quakeway.scenario.region import Scenario, Stretch
from quakeway.scenario.reports import BridgeReport, RepairReport, Report, RoadReport


def _common(report: Report) -> dict[str, Any]:
    return {name: value for name, value in vars(report).items() if name not in ("target", "state")}


def on_stretches(scenario: Scenario, reports: Iterable[Report]) -> list[Report]:
    """The reports, with those on the ground under an exposed link made about its stretch.

    A time that names no zone is given the region's.
    """
    reports = [zoned(report, scenario) for report in reports]
    blockages = defaultdict(list)
    for report in reports:
        if isinstance(report, RoadReport) and report.state == "blocked":
            blockages[report.target].append(report)
    found: list[Report] = []
    for report in reports:
        if not isinstance(report, RoadReport):
            found.append(report)
            continue
        stretch = stretch_id(report.target)
        if stretch not in scenario.component_index or report.state == "closed":
            found.append(report)
        elif report.state == "reopened":
            found.append(report)
            if any(not is_before(report, blockage) for blockage in blockages[report.target]):
                found.append(RepairReport(target=stretch, state="repaired", **_common(report)))
        elif report.state == "cleared":
            found.append(RepairReport(target=stretch, state="repaired", **_common(report)))
        else:
            state = "failed" if report.state == "blocked" else "survived"
            found.append(BridgeReport(target=stretch, state=state, **_common(report)))
    return found


def on_its_road(scenario: Scenario, report: Report) -> Report:
    """The inverse, for what is stored, since another version may expose other roads."""
    if not (isinstance(report, BridgeReport | RepairReport) and scenario.has_target(report)):
        return report
    if not isinstance(stretch := scenario.component(report.target), Stretch):
        return report
    state = {"failed": "blocked", "survived": "clear"}.get(report.state, "cleared")
    return RoadReport(target=stretch.links[0], state=state, **_common(report))
