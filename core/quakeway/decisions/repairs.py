"""The order of repairs that reconnects most people soonest, when each takes as long as another."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import networkx as nx
import numpy as np

from quakeway.compute import Floats
from quakeway.inference.draws import thinned
from quakeway.inference.posterior import Posterior
from quakeway.inference.tally import weighted_mean
from quakeway.network.graph import GOAL
from quakeway.network.reach import pack, reach_words, unpack
from quakeway.scenario.wording import label, rounded

LIKELY_CLOSED = 0.5

_MOST_FOR_EXACT = 10
_DRAWS = 5120
_MOST_STEPS = 25


@dataclass(frozen=True)
class RepairStep:
    """Bridges that only help together. `people` are expected to be reconnected by this step."""

    bridges: tuple[str, ...]
    people: float
    se: float
    reason: str


class _Replay:
    def __init__(self, result: Posterior) -> None:
        draws, chosen = result.draws, thinned(result.draws, _DRAWS)
        self.result, self.graph = result, draws.belief.evidence.roads.graph
        self.weight, self._words = draws.weight[chosen], pack(draws.failed[:, chosen])
        self.people = draws.belief.region.stakes
        self.harm = cache(self._harm)

    def cut_off(self, repaired: Iterable[int]) -> Floats:
        words, graph = self._words.copy(), self.graph.adjacency
        words[:, list(repaired)] = 0
        return 1.0 * unpack(~reach_words(graph, words)[:, graph.origins], len(self.weight))

    def _harm(self, repaired: frozenset[int]) -> float:
        return float(self.people @ self.cut_off(repaired) @ self.weight / self.weight.sum())


def _exact_order(replay: _Replay, bridges: frozenset[int]) -> list[int]:
    """By dynamic programming over the sets that are already repaired."""

    @cache
    def rest(done: frozenset[int]) -> tuple[float, tuple[int, ...]]:
        options = [(rest(done | {b})[0], (b, *rest(done | {b})[1])) for b in bridges - done]
        cost, order = min(options, default=(0.0, ()))
        return cost + replay.harm(done), order

    return list(rest(frozenset())[1])


def _greedy_order(replay: _Replay, bridges: frozenset[int]) -> list[int]:
    """Each time, the most people a repair: one bridge, or a place's whole cheapest way out."""
    order: list[int] = []
    risk = -np.log1p(-np.minimum(replay.result.bridges.value, LIKELY_CLOSED))
    for _ in range(_MOST_STEPS):
        done, ways = frozenset(order), nx.DiGraph()
        left = bridges - done
        ways.add_node(GOAL)
        for edge in replay.graph.edges:
            cost = sum(
                1 if part in left else risk[part] * (part not in done) for part in edge.parts
            )
            for tail, head in edge.arcs():
                if cost < ways.get_edge_data(head, tail, {"weight": np.inf})["weight"]:
                    ways.add_edge(head, tail, weight=cost, parts=left.intersection(edge.parts))
        paths = nx.single_source_dijkstra_path(ways, GOAL)
        bundles = {frozenset([bridge]) for bridge in left} | {
            frozenset().union(
                *(ways.edges[arc]["parts"] for arc in nx.utils.pairwise(paths[origin]))
            )
            for origin in replay.graph.origins
            if origin in paths
        }
        gains = {
            bundle: (replay.harm(done) - replay.harm(done | bundle)) / len(bundle)
            for bundle in bundles
            if bundle
        }
        best = max(sorted(gains, key=sorted), key=gains.__getitem__, default=None)
        if best is None or gains[best] <= 0:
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
                tuple(scenario.bridges[b].id for b in order[start:end]),
                float(gain.value),
                float(gain.se),
                reason,
            )
        )
        start = end
    return steps
