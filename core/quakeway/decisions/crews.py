"""Inspections shared among crews, and the bridges that are dangerous whatever their value."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quakeway.inference.posterior import Posterior
from quakeway.network.travel import Travel
from quakeway.scenario.geography import distances_km
from quakeway.scenario.region import Scenario

INSPECTION_MINUTES = 20.0
PRIORITIES = ("None", "Low", "Medium", "Medium-High", "High")

_CHANCES_CLOSED = (0.01, 0.1, 0.25, 0.5)


def safety_priorities(result: Posterior) -> list[str]:
    """In ShakeCast's words: the worst damage that is likelier than not, from none to complete.

    It is raised where the chance of being closed reaches 1%, 10%, 25% and 50%.
    """
    at_least = np.cumsum(result.states.value[:, ::-1], axis=1)[:, -2::-1]
    by_chance = np.searchsorted(_CHANCES_CLOSED, result.bridges.value, side="right")
    return [PRIORITIES[level] for level in np.maximum((at_least >= 0.5).sum(axis=1), by_chance)]


@dataclass(frozen=True)
class Visit:
    """Crews count from 1. There is no crew, and no time, where no road there is likely open."""

    crew: int | None
    arrives_minutes: float | None


def approaches(scenario: Scenario, bridge: int) -> list[int]:
    """The nodes from which a crew can see a bridge: the ends of its links, or else the nearest."""
    own = scenario.bridges[bridge]
    links = (scenario.link(name) for name in own.links)
    ends = {scenario.node_index[node] for link in links for node in (link.start, link.end)}
    return sorted(ends) or [
        int(distances_km(own.point, [node.point for node in scenario.nodes]).argmin())
    ]


def shared_out(result: Posterior, bridges: Sequence[str], crews: int) -> list[Visit]:
    """Each bridge in turn goes to the crew that would be there first, over the likely open roads.

    The crews start from the hubs, in turn.
    """
    scenario, travel = result.scenario, Travel(result.evidence.roads)
    closed, every = (result.bridges.value >= 0.5)[:, None], np.arange(len(scenario.nodes))
    at, free = [int(travel.hubs[crew % len(travel.hubs)]) for crew in range(crews)], np.zeros(crews)
    visits = []
    for name in bridges:
        ends = approaches(scenario, scenario.bridge_index[name])
        minutes = (
            np.array([travel.to(np.array([end]), every, closed)[at, 0] for end in ends]) + free
        )
        end, crew = np.unravel_index(minutes.argmin(), minutes.shape)
        if np.isinf(soonest := float(minutes.min())):
            visits.append(Visit(None, None))
        else:
            visits.append(Visit(int(crew) + 1, soonest))
            at[crew], free[crew] = ends[end], soonest + INSPECTION_MINUTES
    return visits
