"""Bad news that the log holds and the forecast does not yet, and how it is shown meanwhile."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from quakeway.decisions.routes import Route
from quakeway.inference.estimates import Estimate
from quakeway.inference.evidence.board import Board, Fact
from quakeway.inference.posterior import Posterior
from quakeway.scenario.region import Scenario


@dataclass(frozen=True)
class LateNews:
    """The closures, restrictions and places cut off that are new since the forecast's board."""

    facts: tuple[Fact, ...] = ()

    @classmethod
    def between(cls, forecast: Board, now: Board) -> "LateNews":
        return cls(tuple(new for _, new in now.since(forecast) if new and new.gravity))

    def __bool__(self) -> bool:
        return bool(self.facts)

    def touches(self, route: Route, scenario: Scenario) -> bool:
        links = [scenario.link(name) for name in route.links]
        nodes = {route.hub, *(end for link in links for end in (link.start, link.end))}
        for fact in self.facts:
            if fact.kind in ("place", "hub") and fact.id in nodes:
                return True
            if not set(route.links).isdisjoint(_links_of(fact, scenario)):
                return True
        return False

    def laid_over(self, result: Posterior) -> Posterior:
        """An older answer, with these things at least as likely closed as they are reported."""
        if not self:
            return result
        scenario = result.scenario
        components, links, places = dict[str, float](), dict[str, float](), dict[str, float]()
        for fact in sorted(self.facts, key=lambda fact: fact.chance_closed):
            links |= dict.fromkeys(_links_of(fact, scenario), fact.chance_closed)
            if fact.kind == "place":
                places[fact.id] = fact.chance_closed
            elif scenario.closes(fact.report):
                components[fact.report.component] = fact.chance_closed
        return replace(
            result,
            bridges=_raised(result.bridges, scenario.component_index, components),
            down=_raised(result.down, scenario.component_index, components),
            links=_raised(result.links, scenario.link_index, links),
            places=_raised(result.places, scenario.place_index, places),
        )


def _links_of(fact: Fact, scenario: Scenario) -> tuple[str, ...]:
    if fact.kind == "bridge":
        return scenario.component(fact.id).links
    return (fact.id,) if fact.kind == "link" else ()


def _raised(chances: Estimate, index: Mapping[str, int], least: Mapping[str, float]) -> Estimate:
    floor = np.zeros(len(index))
    for name in least.keys() & index.keys():
        floor[index[name]] = least[name]
    return chances.except_where(floor > chances.value, floor)
