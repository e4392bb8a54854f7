"""Where a fact on the status board is drawn, and who is credited with it."""

from collections.abc import Sequence

from quakeway.incident.log import Entry
from quakeway.inference.evidence.board import Fact
from quakeway.scenario.geography import LonLat
from quakeway.scenario.region import Scenario


def point_of(scenario: Scenario, fact: Fact) -> LonLat:
    if fact.kind == "link":
        return scenario.middle_of(fact.id)
    return scenario.drawn_at[fact.id] if fact.kind == "bridge" else scenario.node(fact.id).point


def source_of(fact: Fact, log: Sequence[Entry]) -> tuple[str, str]:
    """Who reported it, and when. Where the report does not say, its entry in the log does."""
    report = fact.report
    if not 0 < report.entry <= len(log):
        return report.author, report.time
    entry = log[report.entry - 1]
    return report.author or entry.author, report.time or entry.logged
