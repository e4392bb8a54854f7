"""The order in which `exact` joins pieces of the network, and what that is likely to cost.

A plan is a tree decomposition: its leaves are edges and origins, and each join keeps only the
**scope** that the rest of the network still touches. The scope holds nodes, as their numbers, and
components that close several edges, as `~number`.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx

from quakeway.network.graph import GOAL, Edge, Graph, directed
from quakeway.network.reliability.elimination import eliminate

WIDEST = 24
"""The largest scope that is ever planned for."""
FORGETFUL_SLACK = 3
"""Bounds forget early once they hold this many states for each pattern of connected nodes."""


class Piece(NamedTuple):
    """A part of the network. For each variable in scope: how often it enters and leaves it here."""

    uses: dict[int, tuple[int, int]]
    origins: int
    goal_arcs: int
    states: float
    joined: tuple[int, int] | None = None


@dataclass
class Plan:
    """`pieces` holds an empty one, then the `edges`, the `origins`, and the joins in order."""

    edges: list[Edge]
    origins: list[int]
    shared: set[int]
    pieces: list[Piece]
    whole: Piece
    loose: set[int]
    """The pieces not yet joined to another."""
    forgetful: bool = False
    work: float = 0.0
    width: int = 0

    def entered_outside(self, piece: Piece) -> list[int]:
        return [v for v, uses in piece.uses.items() if v > 0 and uses[0] < self.whole.uses[v][0]]

    def left_outside(self, piece: Piece) -> list[int]:
        return [v for v, uses in piece.uses.items() if v > 0 and uses[1] < self.whole.uses[v][1]]

    def merged(self, pieces: Sequence[Piece]) -> Piece:
        """The pieces as one, with all that they use still in scope."""
        uses = dict(pieces[0].uses)
        for piece in pieces[1:]:
            for variable, (enters, leaves) in piece.uses.items():
                before = uses.get(variable, (0, 0))
                uses[variable] = before[0] + enters, before[1] + leaves
        return Piece(uses, sum(p.origins for p in pieces), sum(p.goal_arcs for p in pieces), 1)

    def join(self, left: int, right: int) -> int:
        first, second = self.pieces[left], self.pieces[right]
        both = self.merged([first, second])
        self.width = max(self.width, len(both.uses))
        scope = {v: uses for v, uses in both.uses.items() if uses != self.whole.uses[v]}
        both = both._replace(uses=scope, joined=(left, right))
        pairs = first.states * second.states
        self.work += pairs
        self.pieces.append(both._replace(states=min(pairs, self._likely_states(both))))
        self.loose -= {left, right}
        self.loose.add(len(self.pieces) - 1)
        return len(self.pieces) - 1

    def _likely_states(self, piece: Piece) -> float:
        """Two-way nodes of a flat map group in a Catalan number of ways; others are a bit each."""
        if self.forgetful:
            return (
                FORGETFUL_SLACK * 2.0 ** len(piece.uses) * 2.5 ** min(max(piece.origins - 1, 0), 4)
            )
        both = len(set(self.entered_outside(piece)) & set(self.left_outside(piece)))
        marks = min(piece.origins + bool(piece.goal_arcs), both / 2 + 1)
        ways = math.comb(2 * both, both) / (both + 1) * (1 + both / 2) ** min(marks, 2)
        return float(ways * 2.0 ** (len(piece.uses) - both + max(marks - 2, 0)) + 1)

    def branch(self) -> "Plan":
        other = copy(self)
        other.pieces, other.loose = list(self.pieces), set(self.loose)
        return other

    def holders(self) -> dict[int, set[int]]:
        """The loose pieces that hold each variable."""
        holders = defaultdict(set)
        for index in self.loose:
            for variable in self.pieces[index].uses:
                holders[variable].add(index)
        return holders

    def finished(self) -> "Plan":
        if self.width > WIDEST:
            self.work = math.inf
            return self
        whole = 0
        for index in sorted(self.loose):
            whole = self.join(whole, index)
        return self


def leaves(graph: Graph) -> Plan:
    """An edge with several components becomes a chain of edges with one each."""
    counts = Counter(part for edge in graph.edges for part in edge.parts)
    edges, spare = [], graph.node_count
    for edge in graph.edges:
        start = edge.start
        for part in edge.parts[:-1]:
            edges.append(Edge(start, spare, edge.two_way, (part,)))
            start, spare = spare, spare + 1
        edges.append(Edge(start, edge.end, edge.two_way, edge.parts[-1:]))
    shared = {part for part, count in counts.items() if count > 1}
    origins = sorted(set(graph.origins) - {GOAL})

    pieces = [Piece({}, 0, 0, 1)]
    for edge in edges:
        uses = {edge.start: (int(edge.two_way), 1), edge.end: (1, int(edge.two_way))}
        uses.pop(GOAL, None)
        uses |= {~part: (1, 1) for part in edge.parts if part in shared}
        pieces.append(Piece(uses, 0, int(edge.end == GOAL), 1 + len(edge.parts)))
    pieces += [Piece({origin: (1, 0)}, 1, 0, 1) for origin in origins]
    plan = Plan(edges, origins, shared, pieces, pieces[0], set(range(1, len(pieces))))
    plan.whole = plan.merged(pieces)
    return plan


def eliminated(plan: Plan, most_neighbours: int) -> Plan:
    """Join all that touches each variable in turn, until one has too many neighbours."""
    plan = plan.branch()
    holders = plan.holders()
    for variable, others in eliminate(plan.pieces[i].uses for i in sorted(plan.loose)):
        if len(others) > most_neighbours:
            plan.width = max(plan.width, len(others) + 1) if most_neighbours > 2 else plan.width
            break
        bucket = sorted(holders[variable] & plan.loose, key=lambda i: (plan.pieces[i].states, i))
        while len(bucket) > 1:
            first = set(plan.pieces[bucket[0]].uses)
            mate = min(bucket[1:], key=lambda i: len(first.union(plan.pieces[i].uses)))
            bucket.remove(mate)
            bucket[0] = plan.join(bucket[0], mate)
            for kept in plan.pieces[bucket[0]].uses:
                holders[kept].add(bucket[0])
    return plan


def swept(plan: Plan, rank: Mapping[int, int], greedy: bool) -> Plan:
    """Add the loose pieces to one that grows: by their nodes' rank or, if `greedy`, its scope."""
    plan = plan.branch()
    holders, everywhere = plan.holders(), plan.whole.uses

    def turn(index: int) -> list[int]:
        return sorted((rank.get(v, 0) for v in plan.pieces[index].uses if v > 0), reverse=True)

    def growth(index: int) -> tuple[int, int]:
        scope, change = plan.pieces[front].uses, 0
        for variable, (enters, leaves) in plan.pieces[index].uses.items():
            seen = scope.get(variable)
            change += (
                1
                if seen is None
                else -((seen[0] + enters, seen[1] + leaves) == everywhere[variable])
            )
        return change, place[index]

    waiting = sorted(sorted(plan.loose), key=turn)
    place = {index: number for number, index in enumerate(waiting)}
    unvisited, front = (index for index in waiting if index in plan.loose), 0
    for _ in waiting:
        if plan.width > WIDEST:
            break
        near = (
            {i for v in plan.pieces[front].uses for i in holders[v]} & plan.loose if greedy else ()
        )
        front = plan.join(front, min(near, key=growth) if near else next(unvisited))
    return plan.finished()


def spreading_rank(arcs: nx.DiGraph, starts: Iterable[int]) -> dict[int, int]:
    """Nodes in the order that a wave from `starts` meets them, each after all that only feed it."""
    layers = nx.bfs_layers(arcs, list(starts))
    met = {node: number for number, node in enumerate(n for layer in layers for n in layer)}
    districts = nx.condensation(arcs.subgraph(met).copy())
    members = {
        d: sorted(nodes, key=met.__getitem__) for d, nodes in districts.nodes(data="members")
    }
    order = nx.lexicographical_topological_sort(districts, key=lambda d: met[members[d][0]])
    return {node: number for number, node in enumerate(n for d in order for n in members[d])}


def from_the_goal(plan: Plan) -> dict[int, int]:
    return spreading_rank(directed(plan.edges, [GOAL]).reverse(), [GOAL])


def sweeps(plan: Plan) -> Iterator[Plan]:
    """From the goal, and from each end of a long diameter; each plain and greedy."""
    ranks = [from_the_goal(plan)]
    roads = nx.Graph(edge[:2] for edge in plan.edges)
    roads.remove_nodes_from([GOAL])
    start = max(roads, key=lambda node: ranks[0].get(node, 0))
    for _ in range(2):
        met = [node for layer in nx.bfs_layers(roads, start) for node in layer]
        ranks.append({node: number for number, node in enumerate(met)})
        start = met[-1]
    return (swept(plan, rank, greedy) for rank in ranks for greedy in (False, True))


def best_plan(graph: Graph) -> Plan:
    """The cheapest of a branching plan and several sweeps. Infinite work means too wide."""
    start = leaves(graph)
    best = eliminated(start, WIDEST).finished()
    if best.work < 1000 * len(start.pieces) ** 0.5:
        return best
    return min([best, *sweeps(eliminated(start, 2))], key=lambda plan: plan.work)
