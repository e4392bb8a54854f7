"""Which repairs and closures were in force when an access report was made."""

from collections.abc import Sequence
from datetime import datetime
from typing import TypeAlias

from quakeway.inference.region import Region
from quakeway.network.graph import GOAL, Edge, Graph
from quakeway.network.roads import Works
from quakeway.scenario.ordering import in_state, latest_statuses
from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import (
    AccessReport,
    HubReport,
    RepairReport,
    Report,
    RestrictionReport,
    RoadReport,
)
from quakeway.scenario.wording import describe

Change: TypeAlias = RepairReport | RoadReport | HubReport | RestrictionReport


def works_of(scenario: Scenario, reports: Sequence[Report]) -> Works:
    shut = [report.target for report in reports if isinstance(report, RoadReport)]
    barred = in_state(reports, RestrictionReport, "closed")
    shut += [link for name in barred for link in scenario.component(name).links]
    return Works(
        frozenset(
            scenario.component_index[r.target] for r in reports if isinstance(r, RepairReport)
        ),
        frozenset(scenario.link_index[name] for name in shut),
        frozenset(scenario.node_index[name] for name in in_state(reports, HubReport, "closed")),
    )


def works_seen_by(access: AccessReport, scenario: Scenario, changes: Sequence[Change]) -> Works:
    """Where the times do not tell, the report is read in the way that claims least."""

    def in_force(change: Change) -> bool:
        try:
            return datetime.fromisoformat(change.time) <= datetime.fromisoformat(access.time)
        except (TypeError, ValueError):  # a time is missing, or only one has a time zone
            return (change.state == "closed") == (access.state == "cut-off")

    return works_of(scenario, [change for change in changes if in_force(change)])


def status_warnings(scenario: Scenario, changes: Sequence[Change]) -> list[str]:
    found = [
        f"{describe(last[0], scenario)}. It is also reported {other.state}, with no time to tell "
        "which came last, so the stricter report counts."
        for kind in (HubReport, RestrictionReport)
        for last in latest_statuses(changes, kind).values()
        for other in last[-1:]
        if other.state != last[0].state
    ]
    if len(in_state(changes, HubReport, "closed")) == len(scenario.hubs):
        found.append("Every hospital and depot is closed, so every place counts as cut off.")
    return sorted(found)


def side_by_side(region: Region, asked: Sequence[tuple[int, Works, int]]) -> Graph:
    """One graph with an origin for each (place, works, shock), sharing only the goal and parts.

    A component after shock k is the part `k x components + row`.
    """
    edges, origins, nodes, count = [], [GOAL] * len(asked), 1, len(region.sites)
    for works, shock in dict.fromkeys(each[1:] for each in asked):
        rows = [row for row, each in enumerate(asked) if each[1:] == (works, shock)]
        part = region.roads(works).graph_for(tuple(asked[row][0] for row in rows))
        number = [GOAL, *range(nodes, nodes + part.node_count - 1)]
        edges += [
            Edge(
                number[e.start], number[e.end], e.two_way, tuple(shock * count + p for p in e.parts)
            )
            for e in part.edges
        ]
        for row, origin in zip(rows, part.origins, strict=True):
            origins[row] = number[origin]
        nodes += part.node_count - 1
    return Graph(nodes, count * (1 + len(region.later_shocks)), tuple(edges), tuple(origins))
