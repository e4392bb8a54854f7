"""People report on roads. Inference takes a report on an exposed one as it would a bridge's."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from quakeway.scenario.ground import stretch_id
from quakeway.scenario.ordering import is_before
from quakeway.scenario.region import Scenario, Stretch
from quakeway.scenario.reports import BridgeReport, RepairReport, Report, RoadReport

_AS_STRETCH = {"blocked": "failed", "clear": "survived", "cleared": "repaired"}


def _common(report: Report) -> dict[str, Any]:
    return {name: value for name, value in vars(report).items() if name not in ("target", "state")}


def on_stretches(scenario: Scenario, reports: Iterable[Report]) -> list[Report]:
    """A link that is not exposed tells nothing of others: it is just closed while it is blocked."""
    reports, found = list(reports), list[Report]()
    cleared = [r for r in reports if isinstance(r, RoadReport) and r.state == "cleared"]
    reopened = [r for r in reports if isinstance(r, RoadReport) and r.state == "reopened"]
    for report in reports:
        if isinstance(report, RoadReport) and any(
            each is report or (each.target == report.target and is_before(report, each))
            for each in reopened
        ):
            continue
        if (
            not isinstance(report, RoadReport)
            or report.state == "closed"
            or not scenario.has_target(report)
        ):
            found.append(report)
        elif (target := stretch_id(report.target)) in scenario.component_index:
            kind = RepairReport if report.state == "cleared" else BridgeReport
            found.append(kind(target=target, state=_AS_STRETCH[report.state], **_common(report)))
        elif report.state == "blocked" and not any(
            each.target == report.target and is_before(report, each) for each in cleared
        ):
            found.append(replace(report, state="closed", confidence=1))
    return found


def on_its_road(scenario: Scenario, report: Report) -> Report:
    """The inverse, for what is stored, since another version may expose other roads."""
    if not (isinstance(report, BridgeReport | RepairReport) and scenario.has_target(report)):
        return report
    if not isinstance(stretch := scenario.component(report.target), Stretch):
        return report
    state = {"failed": "blocked", "survived": "clear"}.get(report.state, "cleared")
    return RoadReport(target=stretch.links[0], state=state, **_common(report))


def unexposed_warnings(scenario: Scenario, reports: Iterable[Report]) -> list[str]:
    said = [r for r in reports if isinstance(r, RoadReport)]
    shut = {r.target for r in on_stretches(scenario, said) if isinstance(r, RoadReport)}
    blocked = {r.target for r in said if r.state == "blocked"} & shut
    return [
        f"Road {name} is reported both blocked and clear. It stays closed until it is reported "
        "cleared, or the report that it is blocked is withdrawn."
        for name in sorted(blocked & {r.target for r in said if r.state == "clear"})
    ]
