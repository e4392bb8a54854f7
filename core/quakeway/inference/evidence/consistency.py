"""Access reports that the network itself rules out."""

from collections.abc import Sequence
from functools import partial

import networkx as nx

from quakeway.compute import Ints
from quakeway.inference.region import Region
from quakeway.network.graph import GOAL, Edge, Graph, directed
from quakeway.network.roads import Works
from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import AccessReport, Contradiction, Report


class ImpossibleAccess(Contradiction):
    """Reports that no damage could satisfy. Another cause might explain those in `cut_off`."""

    def __init__(
        self, reports: Sequence[Report], cause: str, unexplained: Sequence[AccessReport]
    ) -> None:
        self.cut_off = [r for r in reports if isinstance(r, AccessReport) and r.state == "cut-off"]
        super().__init__([*unexplained, *reports], cause)


def side_by_side(region: Region, asked: Sequence[tuple[int, Works, int]]) -> Graph:
    """One graph with an origin for each (place, works, shock), sharing only the goal and parts.

    A component after shock k is the part `k x components + row`.
    """
    edges, origins, nodes, count = [], [GOAL] * len(asked), 1, region.component_count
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
    return Graph(nodes, count * region.shock_count, tuple(edges), tuple(origins))


def refuse_impossible_access(
    region: Region,
    access: Sequence[tuple[AccessReport, Works]],
    sightings: Sequence[Report],
    built: Ints,
    unexplained: Sequence[AccessReport],
) -> None:
    """Raise `ImpossibleAccess`, naming a smallest set of sure reports that no damage satisfies.

    `built` is as in `Evidence`. The `unexplained` are named too, since they isolate their places.
    """
    access = [(report, works) for report, works in access if report.confidence == 1]
    if not access:
        return
    scenario = region.scenario
    graph = side_by_side(
        region,
        [
            (scenario.place_index[said.target], works, scenario.shock_of(said))
            for said, works in access
        ],
    )
    origins = {id(said): origin for (said, _), origin in zip(access, graph.origins, strict=True)}
    reports: list[Report] = [report for report, _ in access]
    reports += [report for report in sightings if report.confidence == 1]
    obstacle = partial(_obstacle, scenario, graph, origins, built)
    if not obstacle(reports):
        return
    size = len(reports)
    while size := size // 2:  # drop what the contradiction does not need, in ever smaller runs
        for start in reversed(range(0, len(reports), size)):
            fewer = reports[:start] + reports[start + size :]
            if obstacle(fewer):
                reports = fewer
    raise ImpossibleAccess(reports, obstacle(reports), unexplained)


def _obstacle(
    scenario: Scenario,
    graph: Graph,
    origins: dict[int, int],
    built: Ints,
    reports: Sequence[Report],
) -> str:
    """Why the reports are impossible, or an empty string.

    All that a cut-off place surely reaches is cut off too, and a reachable place needs a route
    around that. The test is complete unless a bridge closes several links; the sampler meets the
    rest.
    """
    failed: set[int] = set()
    standing: set[int] = set()
    places = []
    for report in reports:
        if scenario.is_sighting(report):
            row, seen = scenario.component_index[report.component], scenario.shock_of(report)
            parts = range(row, graph.part_count, len(scenario.components))
            alike = [shock for shock in range(len(built)) if built[shock, row] == built[seen, row]]
            if scenario.closes(report):
                failed.update(parts[shock] for shock in alike if shock >= seen)
            else:
                standing.update(parts[shock] for shock in alike if shock <= seen)
        elif isinstance(report, AccessReport):
            places.append((report, origins[id(report)]))

    nodes = range(graph.node_count)
    sure = directed((edge for edge in graph.edges if standing.issuperset(edge.parts)), nodes)
    possible = directed((edge for edge in graph.edges if failed.isdisjoint(edge.parts)), nodes)
    for report, node in places:
        if report.state == "cut-off":
            stranded = nx.descendants(sure, node) | {node}
            if GOAL in stranded:
                return (
                    f"place '{report.target}' is reported cut off, but it has a route to a hub "
                    "with no bridge that could be down"
                )
            possible.remove_nodes_from(stranded)
    served = nx.ancestors(possible, GOAL) | {GOAL}
    for report, node in places:
        if report.state == "reachable" and node not in served:
            return (
                f"place '{report.target}' is reported reachable, but every route from it crosses "
                "a closure or passes a place that is cut off"
            )
    return ""
