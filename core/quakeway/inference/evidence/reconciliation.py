"""From reports that may conflict to evidence that does not, with every conflict listed."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from itertools import combinations

from quakeway.inference.evidence.board import Board, read_board
from quakeway.inference.evidence.consistency import ImpossibleAccess
from quakeway.inference.evidence.disputes import Dispute, without
from quakeway.inference.evidence.evidence import Evidence, gather, gist
from quakeway.inference.region import Region
from quakeway.scenario.geography import distances_km
from quakeway.scenario.ordering import are_ordered, oldest_first
from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import (
    CONDITIONS,
    AccessReport,
    Contradiction,
    EpicentreReport,
    MagnitudeReport,
    Report,
    ShakingReport,
)


def reconciled(
    region: Region, reports: Iterable[Report], unexplained: Collection[AccessReport] = ()
) -> Evidence:
    """The evidence of the reports, read on the safe side wherever they conflict.

    A report that a place is cut off is put down to another cause if no damage could explain it, or
    if it is among the `unexplained`. Raises `Contradiction` only for reports that are in no
    incident's log and have no order in time. Each conflict that is not about one bridge or place
    costs one more pass over the reports.
    """
    board, other_causes = read_board(region.scenario, reports), [*unexplained]
    while True:
        try:
            return gather(region, board, other_causes)
        except Contradiction as error:
            if isinstance(error, ImpossibleAccess) and error.cut_off:
                other_causes.append(oldest_first(error.cut_off)[-1])
            else:
                board, other_causes = board.settled(_dispute(board, error)), [*unexplained]


def _dispute(board: Board, error: Contradiction) -> Dispute:
    """The dispute that a contradiction makes. It is raised again if nothing orders its reports."""
    parties = error.reports
    is_logged = all(report.entry for report in parties)
    is_ordered = any(are_ordered(*pair) for pair in combinations(parties, 2))
    dispute = _safe_side(board.scenario, parties, error.cause)
    # Any that say the same go too, or each would come back as a dispute of its own.
    alike = set(map(gist, dispute.overruled))
    overruled = tuple(report for report in board.reports if gist(report) in alike)
    if not (overruled and (is_logged or is_ordered)):
        raise error
    return replace(dispute, overruled=overruled)


def _safe_side(scenario: Scenario, parties: Sequence[Report], cause: str) -> Dispute:
    """The most reassuring of some reports gives way."""
    cause, first = f"{cause[:1].upper()}{cause[1:]}.", parties[0]
    if len(parties) == 1:
        words = f"{cause} The forecast cannot show it, so do not rely on the forecast for this."
        return Dispute((first,), (), words)
    if all(report.finding in CONDITIONS for report in parties):
        overruled = [report for report in parties if not scenario.closes(report)]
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


def with_floors(region: Region, evidence: Evidence, chance: Callable[[Report], float]) -> Evidence:
    """Make each disputed, doubtful report at least as likely as its confidence.

    A bridge that was seen standing and then, doubtfully, down may have fallen since, so the
    shaking's low chance must not explain the report away. By Jeffrey's rule the report's likelihood
    ratio is raised until the `chance` that the evidence now gives it becomes its confidence.
    """
    raised: list[Report] = []
    for claim in (dispute.floor for dispute in evidence.disputes if dispute.floor):
        now = max(chance(claim), 1e-9)
        if now < claim.confidence and claim not in evidence.unexplained:
            ratio = claim.confidence / (1 - claim.confidence) * (1 - now) / now
            raised.append(replace(claim, confidence=min(ratio / (1 + ratio), 1 - 1e-12)))
    return gather(region, evidence.board, evidence.unexplained, raised)
