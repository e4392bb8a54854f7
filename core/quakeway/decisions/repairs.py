"""The order of repairs that reconnects most people soonest, when each takes as long as another."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

import networkx as nx
import numpy as np

from quakeway.compute import Bits, Floats
from quakeway.inference.estimation.tally import weighted_mean
from quakeway.inference.gaussian.draws import thinned
from quakeway.inference.posterior import Posterior
from quakeway.network.graph import GOAL
from quakeway.network.reach import cut_off_in, reach_words
from quakeway.network.rescue import rescues
from quakeway.scenario.wording import label, rounded

LIKELY_CLOSED = 0.5

_MOST_FOR_EXACT = 10
_DRAWS, _DRAWS_IN_A_STATE = 5120, 1280
_MOST_STEPS, _MOST_WAYS_OUT = 25, 24


@dataclass(frozen=True)
class RepairStep:
    """Bridges that only help together. `people` are expected to be reconnected by this step."""

    bridges: tuple[str, ...]
    people: float
    se: float
    reason: str


class _Replay:
    def __init__(self, result: Posterior) -> None:
        draws = result.failures
        chosen = thinned(draws, _DRAWS_IN_A_STATE if draws.region.is_local else _DRAWS)
        self.result, self.graph = result, draws.evidence.roads.graph
        self.weight, self._words = draws.weight[chosen], draws.words_in(chosen)
        self.people = draws.region.stakes
        self._harms: dict[frozenset[int], float] = {}

    def _after(self, repaired: Iterable[int]) -> Bits:
        words = self._words.copy()
        words[:, list(repaired)] = 0
        return words

    def best_alone(self, repaired: frozenset[int], among: frozenset[int]) -> int:
        """The one more repair that would reconnect most people."""
        words, graph, parts = self._after(repaired), self.graph.adjacency, np.array(sorted(among))
        found, freed = rescues(graph, words, reach_words(graph, words), self.people, parts)
        gains = np.bincount(found[:, 0], freed * self.weight[found[:, 1]], words.shape[1])
        return int(parts[gains[parts].argmax()])

    def cut_off(self, repaired: Iterable[int]) -> Floats:
        return 1.0 * cut_off_in(self.graph.adjacency, self._after(repaired), len(self.weight))

    def harm(self, repaired: frozenset[int]) -> float:
        # A cached method would be a cycle, and hold a state's draws until the collector came.
        if repaired not in self._harms:
            total = self.people @ self.cut_off(repaired) @ self.weight
            self._harms[repaired] = float(total / self.weight.sum())
        return self._harms[repaired]


def _exact_order(replay: _Replay, bridges: frozenset[int]) -> list[int]:
    """By dynamic programming over the sets that are already repaired."""
    rest: dict[frozenset[int], tuple[float, tuple[int, ...]]] = {}
    for size in range(len(bridges), -1, -1):
        for done in map(frozenset, combinations(bridges, size)):
            options = [(rest[done | {b}][0], (b, *rest[done | {b}][1])) for b in bridges - done]
            cost, order = min(options, default=(0.0, ()))
            rest[done] = cost + replay.harm(done), order
    return list(rest[frozenset()][1])


def _ways_out(replay: _Replay, done: frozenset[int], left: frozenset[int]) -> list[frozenset[int]]:
    """The repairs on each place's cheapest way out, for the places with most to gain by each."""
    risk, ways = -np.log1p(-np.minimum(replay.result.bridges.value, LIKELY_CLOSED)), nx.DiGraph()
    risk[list(done)], risk[list(left)] = 0, 1
    costs = risk.tolist()
    ways.add_node(GOAL)
    for edge in replay.graph.edges:
        cost = sum(costs[part] for part in edge.parts)
        for tail, head in edge.arcs():
            if cost < ways.get_edge_data(head, tail, {"weight": np.inf})["weight"]:
                ways.add_edge(head, tail, weight=cost, parts=edge.parts)
    paths, promise = (
        nx.single_source_dijkstra_path(ways, GOAL),
        defaultdict[frozenset[int], float](float),
    )
    waiting = replay.people * (replay.cut_off(done) @ replay.weight)
    for origin, people in zip(replay.graph.origins, waiting, strict=True):
        arcs = nx.utils.pairwise(paths.get(origin, ()))
        if way := left.intersection(part for arc in arcs for part in ways.edges[arc]["parts"]):
            promise[way] += people / len(way)
    return sorted(promise, key=promise.__getitem__, reverse=True)[:_MOST_WAYS_OUT]


def _greedy_order(replay: _Replay, bridges: frozenset[int]) -> list[int]:
    """Each time, the most people a repair: one bridge, or a place's whole cheapest way out."""
    order: list[int] = []
    for _ in range(_MOST_STEPS):
        if not (left := bridges - (done := frozenset(order))):
            break
        bundles = [frozenset([replay.best_alone(done, left)]), *_ways_out(replay, done, left)]
        gains = {b: (replay.harm(done) - replay.harm(done | b)) / len(b) for b in bundles}
        best = max(sorted(gains, key=sorted), key=gains.__getitem__)
        if gains[best] <= 0:
            break
        order += sorted(best)
    return order


def repair_order(result: Posterior) -> list[RepairStep]:
    """Of the bridges known or likely to be closed, but for those that would help no one."""
    replay, scenario = _Replay(result), result.scenario
    bridges = frozenset(
        b for b in replay.graph.parts.tolist() if result.bridges.value[b] >= LIKELY_CLOSED
    )
    order = (_exact_order if len(bridges) <= _MOST_FOR_EXACT else _greedy_order)(replay, bridges)
    steps, start = [], 0
    while start < len(order):
        before = replay.harm(frozenset(order[:start]))
        rates = [
            (before - replay.harm(frozenset(order[:end]))) / (end - start)
            for end in range(start + 1, len(order) + 1)
        ]
        if max(rates) <= 0:
            break
        end = start + 1 + int(np.argmax(rates))
        freed = replay.people[:, None] * (
            replay.cut_off(order[:start]) - replay.cut_off(order[:end])
        )
        gain = weighted_mean(freed.sum(axis=0)[None], replay.weight)[0]
        most = label(scenario.places[int((freed @ replay.weight).argmax())])
        subject = (
            "Reopening it reconnects"
            if end == start + 1
            else f"These {end - start} lie on one way out, and together reconnect"
        )
        reason = f"{subject} about {rounded(float(gain.value))} people, most of all in {most}."
        steps.append(
            RepairStep(
                tuple(scenario.components[b].id for b in order[start:end]),
                float(gain.value),
                float(gain.se),
                reason,
            )
        )
        start = end
    return steps
