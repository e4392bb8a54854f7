"""Which repairs and closures are in force: now, or when an access report was made."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TypeAlias

from quakeway.network.roads import Works
from quakeway.scenario.ordering import are_ordered, in_state, is_before, oldest_first
from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import (
    AccessReport,
    BridgeReport,
    HubReport,
    RepairReport,
    Report,
    RestrictionReport,
    RoadReport,
)

Change: TypeAlias = RepairReport | RoadReport | HubReport | RestrictionReport
"""A report that opens or closes something, and says nothing of the shaking."""

_ENDED_BY = {"closed": ("reopened",), "blocked": ("reopened", "cleared")}


def is_a_closing(scenario: Scenario, report: Report) -> bool:
    """Whether it says that something is closed, and not that something is open."""
    if isinstance(report, BridgeReport):
        return scenario.closes(report)
    return isinstance(report, Change) and report.state in _ENDED_BY


def road_closures(reports: Iterable[Report]) -> dict[str, RoadReport]:
    """For each link that is closed by a report on the link itself, the latest such report.

    A closure ends only with a reopening that is known to have come after it.
    """
    by_link = defaultdict(list)
    for report in reports:
        if isinstance(report, RoadReport):
            by_link[report.target].append(report)
    found = {}
    for link, said in by_link.items():
        for closure in oldest_first(r for r in said if r.state in _ENDED_BY):
            endings = (r for r in said if r.state in _ENDED_BY[closure.state])
            if not any(is_before(closure, ending) for ending in endings):
                found[link] = closure
    return found


def undoes(scenario: Scenario, claim: BridgeReport, repair: RepairReport) -> bool:
    """Whether a bridge is reported down again, with no shock since its repair.

    A bypass stays open whatever is said of the bridge beside it.
    """
    return (
        repair.state == "repaired"
        and claim.confidence > 0.5
        and scenario.closes(claim)
        and is_before(repair, claim)
        and scenario.shock_of(claim) == scenario.shock_of(repair)
    )


def lasting_repairs(
    scenario: Scenario, reports: Sequence[Report]
) -> dict[tuple[str, int], RepairReport]:
    """By component and by the shock that it followed, the latest repair that nothing undoes."""
    repairs = oldest_first(report for report in reports if isinstance(report, RepairReport))
    claims = defaultdict(list)
    for report in reports:
        if isinstance(report, BridgeReport):
            claims[report.target].append(report)
    return {
        (repair.target, scenario.shock_of(repair)): repair
        for repair in repairs
        if not any(undoes(scenario, claim, repair) for claim in claims[repair.target])
    }


def works_of(scenario: Scenario, reports: Sequence[Report], shock: int | None = None) -> Works:
    """What these reports leave open and closed after a shock: by default, the last.

    A repair keeps its road open only until the next shock, which tests it afresh.
    """
    if shock is None:
        shock = len(scenario.aftershocks)
    repaired = [name for name, after in lasting_repairs(scenario, reports) if after == shock]
    barred = in_state(reports, RestrictionReport, "closed")
    shut = [
        *road_closures(reports),
        *(n for name in barred for n in scenario.component(name).links),
    ]
    return Works(
        frozenset(scenario.component_index[name] for name in repaired),
        frozenset(scenario.link_index[name] for name in shut),
        frozenset(scenario.node_index[name] for name in in_state(reports, HubReport, "closed")),
    )


def bearing_on_works(reports: Sequence[Report]) -> list[Report]:
    """The few reports that `works_of` reads: the changes, and the claims on what was repaired."""
    repaired = {report.target for report in reports if isinstance(report, RepairReport)}
    return [
        report
        for report in reports
        if isinstance(report, Change)
        or (isinstance(report, BridgeReport) and report.target in repaired)
    ]


def was_in_force(report: Report, access: AccessReport, is_closing: bool) -> bool:
    """Whether what a report tells of came before an access report.

    Where a time is missing, the answer is the one with which the access report claims least.
    """
    if not (report.time and access.time):
        return is_closing == (access.state == "cut-off")
    return is_before(report, access) or not are_ordered(report, access)


def works_seen_by(access: AccessReport, scenario: Scenario, reports: Sequence[Report]) -> Works:
    """What was open and closed when an access report was made."""
    earlier = [r for r in reports if was_in_force(r, access, is_a_closing(scenario, r))]
    return works_of(scenario, earlier, scenario.shock_of(access))
