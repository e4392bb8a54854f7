"""Inspections shared among crews, and the bridges that are dangerous whatever their value."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quakeway.compute import Floats
from quakeway.decisions.teams import Team
from quakeway.inference.posterior import Posterior
from quakeway.network.travel import travel_on
from quakeway.scenario.geography import LonLat, distances_km
from quakeway.scenario.operations import TASKS
from quakeway.scenario.region import Scenario

INSPECTION_MINUTES = 20.0
PRIORITIES = ("None", "Low", "Medium", "Medium-High", "High")

_CHANCES_CLOSED = (0.01, 0.1, 0.25, 0.5)


def safety_priorities(result: Posterior) -> list[str]:
    """In ShakeCast's words: the worst damage that is likelier than not, from none to complete.

    It is raised where the chance of being closed reaches 1%, 10%, 25% and 50%. A repaired bridge
    has none.
    """
    at_least = np.cumsum(result.states.value[:, ::-1], axis=1)[:, -2::-1]
    by_chance = np.searchsorted(_CHANCES_CLOSED, result.down.value, side="right")
    levels = np.maximum((at_least >= 0.5).sum(axis=1), by_chance)
    is_mended = (result.down.value == 0) & (result.bridges.value > 0)
    return [PRIORITIES[level] for level in np.where(is_mended, 0, levels)]


@dataclass(frozen=True)
class Visit:
    """Crews count from 1. There is no crew, and no time, where no road there is likely open."""

    crew: int | None
    arrives_minutes: float | None


def approaches(scenario: Scenario, bridge: int) -> list[int]:
    """The nodes from which a crew can see a bridge: the ends of its links, or else the nearest."""
    own = scenario.components[bridge]
    links = (scenario.link(name) for name in own.links)
    ends = {scenario.node_index[node] for link in links for node in (link.start, link.end)}
    return sorted(ends) or [
        int(distances_km(own.point, [node.point for node in scenario.nodes]).argmin())
    ]


def shared_out(
    result: Posterior, bridges: Sequence[str], crews: int | Sequence[Team]
) -> list[Visit]:
    """Each bridge in turn goes to the crew that would be there first, over the likely open roads.

    A named crew starts from where it is, once it has finished the order that it has. Given only a
    number of crews, or a crew that has not said where it is, they start from the hubs in turn.
    """
    scenario, travel = result.scenario, travel_on(result.evidence.roads)
    closed = (result.bridges.value >= 0.5)[:, None]
    teams = [None] * crews if isinstance(crews, int) else crews

    def drive(starts: Sequence[int], bridge: str) -> Floats:
        ends = np.array(approaches(scenario, scenario.component_index[bridge]))
        return travel.to(ends, np.array(starts, dtype=int), closed)[:, 0]

    def near_end(start: int, bridge: str) -> int:
        """The side from which it comes, since it may find that it cannot cross."""
        ends = approaches(scenario, scenario.component_index[bridge])
        return min(
            ends, key=lambda end: travel.to(np.array([end]), np.array([start]), closed)[0, 0]
        )

    at, free = [], np.zeros(len(teams))
    for number, team in enumerate(teams):
        point = (team and team.origin) or scenario.hubs[number % len(scenario.hubs)].point
        at.append(_nearest_node(scenario, point))
        if team and team.target and TASKS[team.task].about == "bridge":
            if team.state == "sent":
                free[number] = drive(at[-1:], team.target)[0]
            if team.is_busy:
                free[number] += INSPECTION_MINUTES
            at[-1] = near_end(at[-1], team.target)
    visits = []
    for name in bridges:
        minutes = drive(at, name) + free if at else free
        if np.isinf(soonest := float(minutes.min(initial=np.inf))):
            visits.append(Visit(None, None))
        else:
            visits.append(Visit((crew := int(minutes.argmin())) + 1, soonest))
            at[crew], free[crew] = near_end(at[crew], name), soonest + INSPECTION_MINUTES
    return visits


def _nearest_node(scenario: Scenario, point: LonLat) -> int:
    at = scenario.road_index.nearest(point)
    link = scenario.links[at.link]
    return scenario.node_index[link.start if at.share < 0.5 else link.end]
