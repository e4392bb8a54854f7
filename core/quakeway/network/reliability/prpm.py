"""Probability propagation (PrPm), from Tong and Tien, section 3. It is an approximation.

It passes on the joint laws of pairs of boundary nodes only. On grids it gives about half the true
failure probability, which is the unsafe side.
"""

import heapq
import itertools
from collections import Counter, defaultdict, deque

import numpy as np

from quakeway.compute import Floats, slices
from quakeway.network.graph import GOAL, Graph, directed
from quakeway.network.reliability.plan import spreading_rank
from quakeway.network.reliability.reduction import grouped
from quakeway.network.reliability.solver import OutOfReach, Solution, Solver

_MOST_SHARED = 8
_WIDEST_BOUNDARY = 2000
_VALUES_AT_ONCE = 20_000_000


def propagation_order(around: dict[int, set[int]], rank: dict[int, int], source: int) -> list[int]:
    """Section 3.1: each node borders those before it, and never parts those after it.

    Nodes go one at a time, so no link between two new ones can be missed.
    """
    order: list[int] = []
    left, queue, queued = set(around), [(0, source)], {source}

    def parts_the_rest(node: int) -> bool:
        wanted = around[node] & left
        search = deque([min(wanted)] if wanted else [])
        seen = {node, *search}
        while search and not wanted <= seen:
            fresh = (around[search.popleft()] & left) - seen
            seen |= fresh
            search += fresh
        return not wanted <= seen

    while queue:
        postponed = [heapq.heappop(queue)]
        while queue and parts_the_rest(postponed[-1][1]):
            postponed.append(heapq.heappop(queue))
        _, node = postponed.pop()
        order.append(node)
        left.remove(node)
        fresh = around[node] - queued - {GOAL}
        queued |= fresh
        for entry in postponed + [(rank[other], other) for other in fresh]:
            heapq.heappush(queue, entry)
    return [*order, GOAL]


class Propagation(Solver):
    """A part that closes all the edges at one node is that node's own failure.

    Other parts that close several edges are conditioned on, as section 3.5 suggests.
    """

    method = "prpm"
    exact = False

    def __init__(self, graph: Graph) -> None:
        if len(origins := set(graph.origins) - {GOAL}) > 1:
            raise OutOfReach(f"it takes one place at a time, not {len(origins)}")
        self._graph, self._members = graph, _ = grouped(graph)
        self._source = min(origins, default=GOAL)
        self._around: dict[int, set[int]] = defaultdict(set)
        touching, closing = defaultdict(set), defaultdict(set)
        for index, edge in enumerate(graph.edges):
            for node, other in (edge[:2], edge[1::-1]):
                self._around[node].add(other)
                touching[node].add(index)
            for part in edge.parts:
                closing[part].add(index)
        shared = {frozenset(edges): part for part, edges in closing.items() if len(edges) > 1}
        self._node_part = {
            node: shared.pop(frozenset(edges))
            for node, edges in touching.items()
            if frozenset(edges) in shared
        }
        self._conditioned = list(shared.values())
        if len(shared) > _MOST_SHARED:
            raise OutOfReach(
                f"{len(shared)} bridges each close several links, where the limit is {_MOST_SHARED}"
            )
        self._order = [self._source]
        if graph.edges:
            rank = spreading_rank(directed(graph.edges), [self._source])
            self._order = propagation_order(self._around, rank, self._source)
        turn = {node: number for number, node in enumerate(self._order)}
        self._last_use = {n: max(map(turn.__getitem__, near)) for n, near in self._around.items()}
        leaving = Counter(max(last, turn[node]) for node, last in self._last_use.items())
        self._boundary = 1 + max(itertools.accumulate(1 - leaving[t] for t in turn.values()))
        if self._boundary > _WIDEST_BOUNDARY:
            raise OutOfReach(
                f"its boundary has {self._boundary:,} nodes, over {_WIDEST_BOUNDARY:,}"
            )
        self.complexity = {"boundary": self._boundary, "conditioned": len(shared)}

    def solve(self, p_fail: Floats) -> Solution:
        if not self._graph.edges:
            return Solution(np.full(p_fail.shape[1], float(self._source != GOAL)))
        with np.errstate(divide="ignore"):
            logs = np.log1p(-p_fail)
        fails = -np.expm1([logs[list(parts)].sum(axis=0) for parts in self._members])
        fails = fails.reshape(-1, p_fail.shape[1])
        total = np.zeros(p_fail.shape[1])
        for run in slices(len(total), 1 + _VALUES_AT_ONCE // (4 * (self._boundary + 1) ** 2)):
            for down in itertools.product([False, True], repeat=len(self._conditioned)):
                given, state = fails[:, run].copy(), np.array(down, dtype=bool)[:, None]
                own = given[self._conditioned]
                given[self._conditioned] = state
                total[run] += np.where(state, own, 1 - own).prod(axis=0) * self._propagate(given)
        return Solution(total.clip(0, 1))

    def _propagate(self, fails: Floats) -> Floats:
        none, at_nodes = np.zeros(fails.shape[1]), set(self._node_part.values())
        closed: dict[tuple[int, int], Floats] = defaultdict(lambda: none + 1)
        for edge in self._graph.edges:
            own: Floats = none
            for part in set(edge.parts) - at_nodes:
                own = own + (1 - own) * fails[part]
            for arc in edge.arcs():
                closed[arc] = closed[arc] * own

        def node_fails(node: int) -> Floats:
            return fails[self._node_part[node]] if node in self._node_part else none

        boundary = _Boundary(self._boundary + 1, node_fails(self._source))
        slot = {self._source: 0}
        for turn, node in enumerate(self._order[1:], start=1):
            senders = [other for other in slot if other in self._around[node]]
            links = [(slot[s], closed[s, node], closed[node, s]) for s in senders]
            if len(links) == 1:
                slot[node] = boundary.from_one(*links[0][:2], node_fails(node))
            else:  # nodal expansion: a chain of copies, each hearing from the last and one sender
                copy = None
                for number, link in enumerate(links[1:], start=2):
                    own = node_fails(node) if number == len(links) else none
                    new = boundary.from_two(
                        links[0] if copy is None else (copy, none, none), link, own
                    )
                    boundary.free += [] if copy is None else [copy]
                    copy = new
                assert copy is not None
                slot[node] = copy
            for done in [s for s in [*senders, node] if self._last_use[s] <= turn and s != GOAL]:
                boundary.free.append(slot.pop(done))
        return boundary.cut_off(slot[GOAL])


_Link = tuple[int, Floats, Floats]
"""A sender's slot, and the chances that the link is closed towards the new node, and back."""


class _Boundary:
    """`pairs[a, b, i, j]` is the chance that node a is connected (i = 1) or not, and b likewise."""

    def __init__(self, size: int, source_fails: Floats) -> None:
        self.pairs = np.zeros((size, size, 2, 2, len(source_fails)))
        self.free = list(range(1, size))
        self._set(0, self.pairs[0], np.array([source_fails, 1 - source_fails]))

    def cut_off(self, slot: int) -> Floats:
        return np.array(self.pairs[slot, slot, 0, 0])

    def _set(self, slot: int, with_others: Floats, law: Floats) -> None:
        self.pairs[slot], self.pairs[:, slot] = with_others, with_others.swapaxes(1, 2)
        self.pairs[slot, slot] = np.eye(2)[:, :, None] * law

    def from_one(self, sender: int, closed: Floats, node_fails: Floats) -> int:
        """Table 1, which is exact."""
        blocked = closed + (1 - closed) * node_fails
        off, on = self.pairs[sender, :, 0], self.pairs[sender, :, 1]
        joint = np.stack([off + on * blocked, on * (1 - blocked)], axis=1)
        self._set(new := self.free.pop(), joint, joint[sender].sum(axis=1))
        return new

    def from_two(self, first: _Link, second: _Link, node_fails: Floats) -> int:
        """Table 2, which takes every other boundary node as independent of the two senders."""
        (a, shut_a, shut_back_a), (b, shut_b, shut_back_b) = first, second
        # Laws are scaled back to a total of 1, or products of them would double any rounding.
        before, works = self.pairs[a, b] / self.pairs[a, b].sum(axis=(0, 1)), 1 - node_fails
        by_a, by_b = before[1, 0] * (1 - shut_a) * works, before[0, 1] * (1 - shut_b) * works
        after = np.zeros((2, *before.shape))  # indexed [new, a, b]
        after[0] = before
        for state, shut in (((1, 0), shut_a), ((0, 1), shut_b), ((1, 1), shut_a * shut_b)):
            after[0][state] *= shut + (1 - shut) * node_fails
        after[1, 1, 0], after[1, 0, 1] = by_a * shut_back_b, by_b * shut_back_a
        after[1, 1, 1] = before[1, 1] * (1 - shut_a * shut_b) * works
        after[1, 1, 1] += by_a * (1 - shut_back_b) + by_b * (1 - shut_back_a)

        slots, every = (self.free.pop(), a, b), np.arange(len(self.pairs))
        others = np.stack([self.pairs[every, every, i, i] for i in (0, 1)], axis=1)
        others /= np.maximum(others.sum(axis=1, keepdims=True), 1e-300)
        for axis, slot in enumerate(slots):
            law = after.sum(axis=tuple({0, 1, 2} - {axis}))
            self._set(slot, law[None, :, None] * others[:, None], law)
        for one, other in itertools.combinations(range(3), 2):
            joint = after.sum(axis=3 - one - other)
            self.pairs[slots[one], slots[other]] = joint
            self.pairs[slots[other], slots[one]] = joint.swapaxes(0, 1)
        return slots[0]
