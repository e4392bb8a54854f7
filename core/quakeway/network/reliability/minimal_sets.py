"""Minimal link sets and minimal cut sets of one origin. A set is a mask of bits."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import reduce
from operator import or_

from quakeway.network.graph import GOAL, Graph
from quakeway.network.reliability.reduction import joined_in_series
from quakeway.network.reliability.solver import OutOfReach

MOST_SETS = 300


def members(mask: int) -> list[int]:
    """
    >>> members(0b1010)
    [1, 3]
    """
    found = []
    while mask:
        found.append((mask & -mask).bit_length() - 1)
        mask &= mask - 1
    return found


def _mask(items: Iterable[int]) -> int:
    return reduce(or_, (1 << item for item in items), 0)


def _too_many(what: str) -> OutOfReach:
    return OutOfReach(f"the network has more than {MOST_SETS} {what}")


def _minimal(sets: Iterable[int]) -> list[int]:
    kept: list[int] = []
    for candidate in sorted(set(sets), key=lambda mask: (mask.bit_count(), mask)):
        if not any(smaller & candidate == smaller for smaller in kept):
            kept.append(candidate)
    return kept


def cut_sets(link_sets: Iterable[int]) -> list[int]:
    """The minimal sets that meet every link set, by Berge's method.

    >>> [members(cut) for cut in cut_sets([0b011, 0b100])]
    [[0, 2], [1, 2]]
    """
    cuts = [0]
    for link_set in link_sets:
        meeting = [cut for cut in cuts if cut & link_set]
        if len(meeting) + (len(cuts) - len(meeting)) * link_set.bit_count() > 20 * MOST_SETS:
            raise _too_many("cut sets")
        grown = (
            cut | 1 << item for cut in cuts if not cut & link_set for item in members(link_set)
        )
        cuts = meeting + [cut for cut in grown if not any(m & cut == m for m in meeting)]
    if len(cuts) > MOST_SETS:
        raise _too_many("cut sets")
    return _minimal(cuts)


class Routes:
    """The simple routes from a graph's one origin, as lists of **steps**.

    A step is all the roads from one junction to the next. It is open when all the parts of one of
    its roads stand.
    """

    def __init__(self, graph: Graph) -> None:
        roads = defaultdict(list)
        for edge in joined_in_series(graph).edges:
            for arc in edge.arcs():
                roads[arc].append(edge.parts)
        number: dict[tuple[tuple[int, ...], ...], int] = {}
        self._step = {
            arc: number.setdefault(tuple(ways), len(number)) for arc, ways in roads.items()
        }
        self.steps = list(number)
        self._heads: dict[int, int] = defaultdict(int)
        self._tails: dict[int, int] = defaultdict(int)
        for tail, head in roads:
            self._heads[tail] |= 1 << head
            self._tails[head] |= 1 << tail
        self.routes = list(itertools.islice(self._search(graph.origins[0]), MOST_SETS + 1))
        if len(self.routes) > MOST_SETS:
            raise _too_many("routes")

    def _search(self, origin: int) -> Iterator[list[int]]:
        """Depth first, entering only nodes that still have a way on, so no search is wasted."""
        stack, effort = [[origin]], 0
        while stack:
            route = stack.pop()
            if route[-1] == GOAL:
                yield [self._step[arc] for arc in itertools.pairwise(route)]
                continue
            allowed, leading, fresh = ~_mask(route), 0, 1 << GOAL
            while fresh:
                leading |= fresh
                fresh = (
                    reduce(or_, map(self._tails.__getitem__, members(fresh))) & allowed & ~leading
                )
            if (effort := effort + leading.bit_count()) > 300_000:
                raise OutOfReach(f"its {len(self.steps):,} roads have too many routes to list")
            stack += [[*route, head] for head in members(self._heads[route[-1]] & leading)]

    def link_sets(self) -> list[int]:
        """Of parts."""
        ways = [[self.steps[step] for step in route] for route in self.routes]
        if sum(math.prod(map(len, route)) for route in ways) > MOST_SETS:
            raise _too_many("link sets")
        chosen = (roads for route in ways for roads in itertools.product(*route))
        return _minimal(_mask(itertools.chain(*roads)) for roads in chosen)

    def step_cuts(self) -> list[int]:
        """The minimal sets of steps that leave no route."""
        return cut_sets(_minimal(map(_mask, self.routes)))
