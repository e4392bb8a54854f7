"""From reports that may conflict to evidence that does not, with every conflict listed."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import combinations

from quakeway.inference.evidence.disputes import (
    Claim,
    Dispute,
    direct_disputes,
    without,
)
from quakeway.inference.evidence.evidence import Evidence, gather
from quakeway.inference.region import Region
from quakeway.scenario.geography import distances_km
from quakeway.scenario.operations import evidence_among
from quakeway.scenario.ordering import are_ordered
from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import (
    Contradiction,
    EpicentreReport,
    MagnitudeReport,
    Report,
    ShakingReport,
)
from quakeway.scenario.road_reports import on_stretches, unexposed_warnings


def reconciled(region: Region, reports: Iterable[Report]) -> Evidence:
    """The evidence of the reports, read on the safe side wherever they conflict.

    Raises `Contradiction` only for reports that are in no incident's log and have no order in time.
    Each conflict that is not about one bridge or place costs one more pass over the reports.
    """
    scenario = region.scenario
    counted, disputes = direct_disputes(
        scenario, on_stretches(scenario, reports := evidence_among(reports))
    )
    while True:
        try:
            evidence = gather(region, counted)
            warnings = *evidence.warnings, *unexposed_warnings(scenario, reports)
            return replace(evidence, disputes=tuple(disputes), warnings=warnings)
        except Contradiction as error:
            parties = error.reports
            is_logged = all(report.entry for report in parties)
            is_ordered = any(are_ordered(*pair) for pair in combinations(parties, 2))
            dispute = _safe_side(scenario, parties, error.cause)
            # Any that say the same go too, or each would come back as a dispute of its own.
            alike = set(map(_gist, dispute.overruled))
            overruled = tuple(report for report in counted if _gist(report) in alike)
            if not (overruled and (is_logged or is_ordered)):
                raise
        disputes.append(replace(dispute, overruled=overruled))
        counted = without(counted, overruled)


def _gist(report: Report) -> Report:
    return replace(report, time="", author="", note="", odk_key="")


def _safe_side(scenario: Scenario, parties: Sequence[Report], cause: str) -> Dispute:
    """The most reassuring of some reports gives way."""
    cause, first = f"{cause[:1].upper()}{cause[1:]}.", parties[0]
    if len(parties) == 1:
        words = f"{cause} The forecast cannot show it, so do not rely on the forecast for this."
        return Dispute((first,), (), words)
    if all(isinstance(report, Claim) for report in parties):
        overruled: list[Report] = [
            r for r in parties if isinstance(r, Claim) and not scenario.closes(r)
        ]
        words = "the reports that a way is open are not counted"
    else:
        overruled = [min(parties, key=lambda report: _alarm(scenario, report))]
        words = "the one that means less shaking is not counted"
    upheld = tuple(without(parties, overruled))
    return Dispute(tuple(overruled), upheld, f"{cause} Until this is settled, {words}.")


def _alarm(scenario: Scenario, report: Report) -> float:
    """Among reports of one kind, larger for one that means more shaking at the bridges."""
    if isinstance(report, EpicentreReport):
        points = [bridge.point for bridge in scenario.bridges] or [scenario.nodes[0].point]
        return -float(distances_km(report.point, points).mean())
    if isinstance(report, ShakingReport):
        return report.value or report.high or 0.0
    return report.high if isinstance(report, MagnitudeReport) else 0.0


def with_floors(region: Region, evidence: Evidence, chance: Callable[[Claim], float]) -> Evidence:
    """Make each disputed, doubtful report at least as likely as its confidence.

    A bridge that was seen standing and then, doubtfully, down may have fallen since, so the
    shaking's low chance must not explain the report away. By Jeffrey's rule the report's likelihood
    ratio is raised until the `chance` that the evidence now gives it becomes its confidence.
    """
    counted = list(evidence.reports)
    for claim in (dispute.floor for dispute in evidence.disputes if dispute.floor):
        now = max(chance(claim), 1e-9)
        if now < claim.confidence:
            ratio = claim.confidence / (1 - claim.confidence) * (1 - now) / now
            counted.append(replace(claim, confidence=min(ratio / (1 + ratio), 1 - 1e-12)))
    return replace(gather(region, counted), disputes=evidence.disputes, reports=evidence.reports)
