"""Connectivity compiled once, by dynamic programming over a tree decomposition.

The same programme, made to forget how the boundary's nodes reach each other, gives the bounds of
Tong and Tien (section 4.3).
"""

import math
from collections.abc import Container, Iterable, Sequence
from functools import cached_property

import networkx as nx
import numpy as np

from quakeway.compute import Floats, Ints
from quakeway.network.graph import GOAL, Graph, directed
from quakeway.network.reliability import plan as plans
from quakeway.network.reliability.circuit import ONE, Builder, Circuit
from quakeway.network.reliability.plan import Plan
from quakeway.network.reliability.reduction import grouped, joined_in_series
from quakeway.network.reliability.solver import CompiledSolver, OutOfReach, Solution, Solver, Tree
from quakeway.network.reliability.states import (
    APART,
    KEEP,
    LOST,
    SAFE,
    TOGETHER,
    Rules,
    States,
    join,
)

MOST_TERMS = 40_000_000
_MOST_WORDS_A_JOIN = 120_000_000


def _measured(plan: Plan, most_terms: float) -> dict[str, int]:
    if plan.work == math.inf:
        raise OutOfReach(f"the network is more than {plans.WIDEST} nodes wide")
    if plan.work > most_terms:
        raise OutOfReach(
            f"the network is {plan.width} nodes wide and would need about {plan.work:.1e} terms, "
            f"where the limit is {most_terms:.0e}"
        )
    return {"width": plan.width, "estimated_terms": round(plan.work)}


class Exact(CompiledSolver):
    """For any mix of one-way and two-way edges, any number of origins, and shared parts."""

    method = "exact"

    def __init__(self, graph: Graph, most_terms: float = MOST_TERMS) -> None:
        self._parts = graph.parts
        reduced, self._members = grouped(joined_in_series(graph))
        self._plan = plans.best_plan(reduced)
        self.complexity = _measured(self._plan, most_terms)

    def compile(self) -> Circuit:
        return _Compiler(self._plan, self._parts, self._members).circuit(KEEP, ())

    def tree(self) -> Tree:
        """The plan's joins, each merged into its parent unless it holds something more."""
        pieces = self._plan.pieces
        bags: list[set[int]] = []
        tree, waiting = Tree([], [], []), [(len(pieces) - 1, -1)]
        while waiting:
            index, above = waiting.pop()
            sides = pieces[index].joined or ()
            bag = {variable for side in sides for variable in pieces[side].uses}
            if bag and (above < 0 or not bag <= bags[above]):
                bags.append(bag)
                tree.parents.append(above)
                tree.sizes.append(len(bag))
                tree.names.append("")
                above = len(bags) - 1
            waiting += [(side, above) for side in sides]
        return tree


class Bounds(Solver):
    """From the joint law of which boundary nodes are connected, layer by layer from the goal."""

    method = "bounds"
    exact = False

    def __init__(self, graph: Graph) -> None:
        self._parts = graph.parts
        reduced, self._members = grouped(joined_in_series(graph))
        start = plans.eliminated(plans.leaves(reduced), 2)
        start.forgetful = True
        self._plan = plans.swept(start, plans.from_the_goal(start), greedy=False)
        if self._plan.work > MOST_TERMS / 2:
            self._plan = min(plans.sweeps(start), key=lambda plan: plan.work)
        self.complexity = _measured(self._plan, MOST_TERMS / 2)
        depth = nx.shortest_path_length(directed(start.edges, [GOAL]), target=GOAL)
        pieces = self._plan.pieces
        layers = {
            index: max((depth.get(v, 0) for v in pieces[piece.joined[1]].uses), default=0)
            for index, piece in enumerate(pieces)
            if piece.joined and index >= len(start.pieces)
        }
        self._layer_ends = {i for i, layer in layers.items() if layers.get(i + 1, 0) > layer}

    @cached_property
    def _circuits(self) -> list[Circuit]:
        return [
            _Compiler(self._plan, self._parts, self._members).circuit(forget, self._layer_ends)
            for forget in (TOGETHER, APART)
        ]

    def solve(self, p_fail: Floats) -> Solution:
        lower, upper = np.sort([c.values(p_fail)[0].clip(0, 1) for c in self._circuits], axis=0)
        return Solution((lower + upper) / 2, lower, upper)


class _Compiler:
    def __init__(self, plan: Plan, parts: Ints, members: Sequence[tuple[int, ...]]) -> None:
        self._plan, self._members, self._builder = plan, members, Builder(parts)
        self._bit = self._bits()
        self._nodes = 1 + max((bit for v, bit in self._bit.items() if v > 0), default=0)
        self._weighed: set[int] = set()

    def _bits(self) -> dict[int, int]:
        """A bit for each variable, given out from the root so that none clash within a join."""
        pieces = self._plan.pieces
        bit: dict[int, int] = {}
        for piece in reversed(pieces):
            scope = [v for side in piece.joined or () for v in pieces[side].uses]
            for variable in scope:
                if variable not in bit:
                    taken = {bit.get(other) for other in scope if (other > 0) == (variable > 0)}
                    bit[variable] = next(free for free in range(31) if free not in taken)
        return bit

    def _mask(self, variables: Iterable[int]) -> int:
        return sum(1 << self._bit[variable] for variable in variables)

    def _leaf(self, index: int) -> tuple[States, Ints]:
        plan = self._plan
        states = np.zeros((2, 1 + self._nodes), dtype=np.int32)
        if index == 0:
            return states[:1], np.array([ONE])
        if index > len(plan.edges):
            need = self._mask([plan.origins[index - 1 - len(plan.edges)]])
            return np.append(states[0], np.int32(need))[None], np.array([ONE])
        edge = plan.edges[index - 1]
        for tail, head in edge.arcs():
            states[1, 1 + self._bit[tail]] = SAFE if head == GOAL else self._mask([head])
        if not edge.parts:
            return states[1:], np.array([ONE])
        (part,) = edge.parts
        if part in plan.shared:
            states[0, 0] = self._mask([~part])
        if part in self._weighed:
            return states, np.array([ONE, ONE])
        self._weighed.add(part)
        return states, np.array(self._builder.series(self._members[part]))

    def _rules(self, index: int, forget: int) -> Rules:
        plan, piece = self._plan, self._plan.pieces[index]
        assert piece.joined is not None
        first, second = (plan.pieces[side].uses.keys() for side in piece.joined)
        return Rules(
            self._nodes,
            self._mask(v for v in first & second if v > 0),
            self._mask(v for v in first & second if v < 0),
            self._mask(plan.entered_outside(piece)),
            self._mask(plan.left_outside(piece)),
            self._mask(v for v in piece.uses if v < 0),
            piece.origins == plan.whole.origins,
            piece.goal_arcs == plan.whole.goal_arcs,
            forget,
        )

    def circuit(self, forget: int, layer_ends: Container[int]) -> Circuit:
        builder = self._builder
        tables: dict[int, tuple[States, Ints]] = {}
        states, slots = self._leaf(0)
        for index, piece in enumerate(self._plan.pieces):
            if piece.joined is None:
                continue
            (first, left), (second, right) = (
                tables.pop(side) if side in tables else self._leaf(side) for side in piece.joined
            )
            pairs = len(first) * len(second)
            words = pairs * (first.shape[1] + second.shape[1] - self._nodes)
            if builder.term_count + pairs > MOST_TERMS or words > _MOST_WORDS_A_JOIN:
                raise OutOfReach(
                    f"the network is {self._plan.width} nodes wide and needs more terms than fit "
                    f"({builder.term_count + pairs:.1e} so far)"
                )
            crowded = len(first) > plans.FORGETFUL_SLACK * 2 ** len(piece.uses)
            rules = self._rules(index, forget if crowded or index in layer_ends else KEEP)
            states, terms = join(first, second, rules)
            start = builder.new_slots(len(states))
            terms[:, 0] += start
            terms[:, 1], terms[:, 2] = left[terms[:, 1]], right[terms[:, 2]]
            builder.add_terms(terms)
            slots = np.arange(start, start + len(states), dtype=np.int32)
            tables[index] = states, slots
        return builder.finish([builder.sum_of_products(slots[states[:, 0] & LOST > 0], ONE)])
