"""Reports that disagree about one bridge or place, and the safe way to read them.

People contradict each other, and bridges change. So where two reports are known to have come one
after the other, neither is refused: they make a dispute, which is read on the side that keeps a
driver off a fallen bridge until a person settles it.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from quakeway.inference.evidence.works import Changes, undoes
from quakeway.scenario.ordering import are_ordered, is_before, oldest_first
from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import CONDITIONS, AccessReport, Report
from quakeway.scenario.wording import attribution, describe

DISPUTED = "Disputed: "
"""Every dispute's reason begins with this."""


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
    floor: Report | None = None
    """A doubtful report whose confidence is the least chance that the forecast may give it."""

    @property
    def target(self) -> str:
        first = self.reports[0]
        if self.upheld and first.component:
            return first.component
        return first.target or first.kind

    @property
    def reports(self) -> list[Report]:
        return oldest_first([*self.overruled, *self.upheld])

    @property
    def claims(self) -> list[Report]:
        """The latest report of each thing that was said."""
        return oldest_first({gist(report): report for report in self.reports}.values())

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


def gist(report: Report) -> object:
    """A key that two reports share only if they find the same condition of the same thing."""
    if report.finding in CONDITIONS:
        return report.about, report.target, report.finding
    return id(report)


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
    placed = list(filter(scenario.has_target, reports))
    changes = Changes.among(scenario, placed)
    repairs, mended_after, claims = defaultdict(list), defaultdict(list), defaultdict(list)
    for repair in changes.repairs:
        repairs[repair.component].append(repair)
    for component, shock in changes.lasting_repairs:
        mended_after[component].append(shock)
    for report in placed:
        if scenario.is_sighting(report):
            claims[report.component, ""].append(report)
        elif isinstance(report, AccessReport):
            claims["", report.target].append(report)

    disputes: list[Dispute] = []
    set_aside: list[Report] = []
    for (component, _), said in claims.items():
        mendings = mended_after[component]
        subjects: dict[object, list[Report]] = defaultdict(list)
        for claim in said:
            if isinstance(claim, AccessReport):
                subjects[changes.seen_by(claim)].append(claim)
            elif _is_of_the_repair(scenario, claim, repairs[component]):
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
        if relapse := _down_again(scenario, said, repairs[component]):
            disputes.append(relapse)
    return without(reports, set_aside), sorted(disputes, key=lambda dispute: dispute.target)


def _is_of_the_repair(scenario: Scenario, claim: Report, repairs: Sequence[Report]) -> bool:
    """Whether it finds standing what was repaired since the last shock, and so tells nothing."""
    return not scenario.closes(claim) and any(
        is_before(repair, claim) and scenario.shock_of(repair) == scenario.shock_of(claim)
        for repair in repairs
    )


def _disagreements(scenario: Scenario, claims: Sequence[Report]) -> list[Dispute]:
    """Among the reports on one bridge or place. Of two that disagree, one says worse.

    Worse news after an aftershock disagrees with nothing that was seen before it.
    """
    ordered = oldest_first(claims)
    latest = {(c.finding, c.confidence == 1, scenario.shock_of(c)): c for c in ordered}.values()
    severity = {claim.finding: scenario.severity(claim) for claim in latest}
    beaten: dict[Report, list[Report]] = defaultdict(list)
    weighed: list[tuple[Report, Report]] = []
    for mild in claims:
        worse = [w for w in latest if severity[w.finding][0] > severity[mild.finding][-1]]
        worse = [w for w in worse if scenario.shock_of(w) <= scenario.shock_of(mild)]
        winners = [
            w
            for w in worse
            if (are_ordered(mild, w) and w.confidence == 1)
            or (is_before(mild, w) and scenario.closes(w) and not scenario.closes(mild))
        ]
        if winners:
            beaten[max(winners, key=lambda w: (w.confidence, severity[w.finding][0]))].append(mild)
        elif worse:
            weighed.append((mild, worse[-1]))
    found = [_upheld(scenario, winner, losers, ordered) for winner, losers in beaten.items()]
    if weighed:
        milder, graver = (tuple(side) for side in zip(*weighed, strict=True))
        graver = tuple(c for c in ordered if c.finding in {each.finding for each in graver})
        if any(claim.confidence == 1 for claim in milder):
            words = "The sure report stands, and the doubtful one counts for nothing."
            found.append(Dispute(graver, milder, words, is_set_aside=False))
        else:
            words = "Each counts according to how sure it is."
            found.append(Dispute(milder, graver, words, is_set_aside=False))
    return found


def _upheld(
    scenario: Scenario, winner: Report, losers: Sequence[Report], claims: Sequence[Report]
) -> Dispute:
    agreeing = tuple(claim for claim in claims if claim.finding == winner.finding)
    state = "cut off" if isinstance(winner, AccessReport) else "closed"
    if winner.confidence < 1:
        words = f"Until this is settled, it is taken to be probably {state}."
        return Dispute(tuple(losers), agreeing, words, floor=winner)
    state = state if scenario.closes(winner) else "the more damaged"
    return Dispute(tuple(losers), agreeing, f"Until this is settled, it is taken to be {state}.")


def _down_again(
    scenario: Scenario, claims: Sequence[Report], repairs: Sequence[Report]
) -> Dispute | None:
    """The dispute about a bridge that is doubtfully reported down after its last repair.

    A sure report makes none: the bridge has failed again, and the repair was true in its time.
    """
    if not repairs:
        return None
    last = oldest_first(repairs)[-1]
    since = tuple(c for c in claims if undoes(scenario, c, last))
    if not since or any(claim.confidence == 1 for claim in since):
        return None
    words = "Until this is settled or it is repaired again, the repair is not counted."
    return Dispute((last,), since, words, is_set_aside=False)
