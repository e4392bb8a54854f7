"""Reports that disagree about one bridge or place, and the safe way to read them.

People contradict each other, and bridges change. So where two reports are known to have come one
after the other, neither is refused: they make a dispute, which is read on the side that keeps a
driver off a fallen bridge until a person settles it.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from quakeway.inference.evidence.works import (
    bearing_on_works,
    lasting_repairs,
    undoes,
    works_seen_by,
)
from quakeway.scenario.ordering import are_ordered, is_before, oldest_first
from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import AccessReport, BridgeReport, RepairReport, Report
from quakeway.scenario.wording import attribution, describe

DISPUTED = "Disputed: "
"""Every dispute's reason begins with this."""

Claim: TypeAlias = BridgeReport | AccessReport


@dataclass(frozen=True)
class Dispute:
    """`overruled` gives way to `upheld`, which is empty if the scenario itself rules a report out.

    `reading` says in words what the forecast makes of it meanwhile.
    """

    overruled: tuple[Report, ...]
    upheld: tuple[Report, ...]
    reading: str
    is_set_aside: bool = True
    """Whether the overruled reports count for nothing. If not, Bayes's rule weighs both sides."""
    floor: Claim | None = None
    """A doubtful report whose confidence is the least chance that the forecast may give it."""

    @property
    def target(self) -> str:
        first = self.reports[0]
        return str(getattr(first, "target", "") or first.kind)

    @property
    def reports(self) -> list[Report]:
        return oldest_first([*self.overruled, *self.upheld])

    @property
    def claims(self) -> list[Report]:
        """The latest report of each thing that was said."""
        alike = {
            (r.kind, r.target, r.state) if isinstance(r, Claim) else id(r): r for r in self.reports
        }
        return oldest_first(alike.values())

    def reason(self, scenario: Scenario) -> str:
        said = "; ".join(
            f"{describe(r, scenario)} ({attribution(r, scenario)})" for r in self.claims
        )
        return f"{DISPUTED}{said}. {self.reading}"

    def to_dict(self, scenario: Scenario) -> dict[str, object]:
        entries = [report.entry for report in self.reports if report.entry]
        return {"target": self.target, "reason": self.reason(scenario)} | (
            {"entries": entries} if entries else {}
        )


def without(reports: Iterable[Report], gone: Iterable[Report]) -> list[Report]:
    """By identity, since two entries of a log may say the very same thing."""
    identities = set(map(id, gone))
    return [report for report in reports if id(report) not in identities]


def direct_disputes(
    scenario: Scenario, reports: Sequence[Report]
) -> tuple[list[Report], list[Dispute]]:
    """The reports that count, and the disputes among those on any one bridge or place.

    Only reports on the same structure can disagree, and a repair ends any dispute about the one
    that it replaced.
    """
    changes = bearing_on_works([report for report in reports if scenario.has_target(report)])
    repairs, claims = defaultdict(list), defaultdict(list)
    for report in filter(scenario.has_target, reports):
        if isinstance(report, RepairReport):
            repairs[report.target].append(report)
        elif isinstance(report, Claim):
            claims[report.kind, report.target].append(report)
    mended_after = defaultdict(list)
    for target, shock in lasting_repairs(scenario, changes):
        mended_after[target].append(shock)

    disputes: list[Dispute] = []
    set_aside: list[Report] = []
    for (kind, target), said in claims.items():
        mendings = mended_after[target] if kind == "bridge" else []
        subjects: dict[object, list[Claim]] = defaultdict(list)
        for claim in said:
            if isinstance(claim, AccessReport):
                subjects[works_seen_by(claim, scenario, changes)].append(claim)
            elif _is_of_the_repair(scenario, claim, repairs[target]):
                set_aside.append(claim)
            else:
                structure = sum(shock < scenario.shock_of(claim) for shock in mendings)
                subjects[structure].append(claim)
        for subject, together in subjects.items():
            believed = [claim for claim in together if claim.confidence > 0.5]
            found = _disagreements(scenario, believed) if len(believed) > 1 else []
            set_aside += [r for each in found if each.is_set_aside for r in each.overruled]
            is_replaced = isinstance(subject, int) and subject < len(mendings)
            if not is_replaced:
                disputes += found
        if kind == "bridge" and (relapse := _down_again(scenario, said, repairs[target])):
            disputes.append(relapse)
    return without(reports, set_aside), sorted(disputes, key=lambda dispute: dispute.target)


def _is_of_the_repair(
    scenario: Scenario, claim: BridgeReport, repairs: Sequence[RepairReport]
) -> bool:
    """Whether it finds standing what was repaired since the last shock, and so tells nothing."""
    return not scenario.closes(claim) and any(
        is_before(repair, claim) and scenario.shock_of(repair) == scenario.shock_of(claim)
        for repair in repairs
    )


def _disagreements(scenario: Scenario, claims: Sequence[Claim]) -> list[Dispute]:
    """Among the reports on one bridge or place. Of two that disagree, one says worse.

    Worse news after an aftershock disagrees with nothing that was seen before it.
    """
    ordered = [claim for claim in oldest_first(claims) if isinstance(claim, Claim)]
    latest = {(c.state, c.confidence == 1, scenario.shock_of(c)): c for c in ordered}.values()
    severity = {claim.state: scenario.severity(claim) for claim in latest}
    beaten: dict[Claim, list[Claim]] = defaultdict(list)
    weighed: list[tuple[Claim, Claim]] = []
    for mild in claims:
        worse = [w for w in latest if severity[w.state][0] > severity[mild.state][-1]]
        worse = [w for w in worse if scenario.shock_of(w) <= scenario.shock_of(mild)]
        winners = [
            w
            for w in worse
            if (are_ordered(mild, w) and w.confidence == 1)
            or (is_before(mild, w) and scenario.closes(w) and not scenario.closes(mild))
        ]
        if winners:
            beaten[max(winners, key=lambda w: (w.confidence, severity[w.state][0]))].append(mild)
        elif worse:
            weighed.append((mild, worse[-1]))
    found = [_upheld(scenario, winner, losers, ordered) for winner, losers in beaten.items()]
    if weighed:
        milder, graver = (tuple(side) for side in zip(*weighed, strict=True))
        graver = tuple(c for c in ordered if c.state in {each.state for each in graver})
        if any(claim.confidence == 1 for claim in milder):
            words = "The sure report stands, and the doubtful one counts for nothing."
            found.append(Dispute(graver, milder, words, is_set_aside=False))
        else:
            words = "Each counts according to how sure it is."
            found.append(Dispute(milder, graver, words, is_set_aside=False))
    return found


def _upheld(
    scenario: Scenario, winner: Claim, losers: Sequence[Claim], claims: Sequence[Claim]
) -> Dispute:
    agreeing = tuple(claim for claim in claims if claim.state == winner.state)
    state = "cut off" if isinstance(winner, AccessReport) else "closed"
    if winner.confidence < 1:
        words = f"Until this is settled, it is taken to be probably {state}."
        return Dispute(tuple(losers), agreeing, words, floor=winner)
    state = state if scenario.closes(winner) else "the more damaged"
    return Dispute(tuple(losers), agreeing, f"Until this is settled, it is taken to be {state}.")


def _down_again(
    scenario: Scenario, claims: Sequence[Claim], repairs: Sequence[RepairReport]
) -> Dispute | None:
    """The dispute about a bridge that is reported down after its last repair, with no new shock."""
    if not repairs:
        return None
    last = oldest_first(repairs)[-1]
    since = tuple(c for c in claims if isinstance(c, BridgeReport) and undoes(scenario, c, last))
    if not since:
        return None
    words = "Until this is settled or it is repaired again, the repair is not counted."
    return Dispute((last,), since, words, is_set_aside=False)
