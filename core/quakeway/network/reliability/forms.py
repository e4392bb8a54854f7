"""The five Bayesian network formulations of Bensi et al. (section 3.2), built from the graph."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from quakeway.compute import Flags
from quakeway.network.graph import GOAL, Graph
from quakeway.network.reach import cut_off
from quakeway.network.reliability.bayes_net import BayesNet, every, some
from quakeway.network.reliability.circuit import Builder, Circuit
from quakeway.network.reliability.junction_tree import JunctionTree
from quakeway.network.reliability.minimal_sets import Routes, cut_sets, members
from quakeway.network.reliability.solver import CompiledSolver, OutOfReach, Tree

_MOST_PARTS_A_STEP = 4
_MOST_VARIABLES = 2500


class _Form(CompiledSolver):
    """Each origin gets its own variables over the shared components, and they form a series system.

    `chain` asks for the reformulation of figures 9 to 11; None takes whichever has smaller tables.
    """

    def __init__(self, graph: Graph, chain: bool | None = None) -> None:
        self._parts = graph.parts
        first = {node: index for index, node in enumerate(graph.origins) if node != GOAL}
        self._origins = [cache(partial(graph.for_origins, [index])) for index in first.values()]
        """Each origin's own graph, made only if those before it were within reach."""
        trees, refusal = {}, None
        for choice in (False, True) if chain is None else (chain,):
            try:
                trees[choice] = JunctionTree(self._network(choice))
            except OutOfReach as error:
                refusal = error
        if refusal and not trees:
            raise refusal
        chained, tree = min(trees.items(), key=lambda item: item[1].table_size)
        self._tree = tree
        self.complexity = {
            "chain": chained,
            "largest_clique": tree.largest_clique,
            "table_size": tree.table_size,
        }

    def _network(self, chain: bool) -> BayesNet:
        net, origins = BayesNet(), []
        for own_graph in self._origins:
            origins.append(self._connected(net, own_graph(), chain))
            if len(net.variables) > _MOST_VARIABLES:
                raise OutOfReach(f"its Bayesian network has over {_MOST_VARIABLES:,} variables")
        return net.in_series(origins)

    @abstractmethod
    def _connected(self, net: BayesNet, graph: Graph, chain: bool) -> int:
        """Add the variable that says whether the graph's one origin is connected."""

    def compile(self) -> Circuit:
        builder = Builder(self._parts)
        return builder.finish([self._tree.failure(builder)])

    def tree(self) -> Tree:
        return self._tree.outline()


class Naive(_Form):
    """Every component is a parent of the origin (figure 3). It has no chain."""

    method = "naive"

    def _connected(self, net: BayesNet, graph: Graph, chain: bool) -> int:
        def rule(stands: Sequence[Flags]) -> Flags:
            shape = (2,) * len(stands)
            failed = np.zeros((graph.part_count, 2 ** len(stands)), dtype=bool)
            for part, values in zip(graph.parts, stands, strict=True):
                failed[part] = ~np.broadcast_to(values, shape).ravel()
            return ~cut_off(graph, failed).reshape(shape)

        return net.add("O", [net.root((int(part),)) for part in graph.parts], rule)


def _roots(net: BayesNet, parts: int) -> list[int]:
    return [net.root((part,)) for part in members(parts)]


class LinkSets(_Form):
    """A parallel system of minimal link sets (figures 4 and 10)."""

    method = "mls"

    def _connected(self, net: BayesNet, graph: Graph, chain: bool) -> int:
        sets = [net.gate("L", _roots(net, s), every, chain) for s in Routes(graph).link_sets()]
        return net.gate("O", sets, some, chain)


class CutSets(_Form):
    """A series system of minimal cut sets (figures 6 and 11)."""

    method = "mcs"

    def _connected(self, net: BayesNet, graph: Graph, chain: bool) -> int:
        cuts = cut_sets(Routes(graph).link_sets())
        return net.gate(
            "O", [net.gate("C", _roots(net, c), some, chain) for c in cuts], every, chain
        )


def _step_rule(
    ways: list[list[int]], follows: bool, closed: bool, values: Sequence[Flags]
) -> Flags:
    is_open = some([every([values[index] for index in way]) for way in ways])
    return every([~is_open if closed else is_open, *values[len(values) - follows :]])


def _paths(
    net: BayesNet, routes: Routes, paths: Sequence[Sequence[int]], closed: bool
) -> list[int]:
    """A variable for each step of each path: this and all before it are open, or all `closed`.

    Paths that begin alike share their variables. Returns the last of each path.
    """
    made: dict[tuple[int | None, int], int] = {}
    whole_steps: dict[int, int] = {}
    ends = []
    for path in paths:
        before = None
        for step in path:
            if (before, step) not in made:
                ways = [[net.root((part,)) for part in way] for way in routes.steps[step]]
                if sum(map(len, ways)) > _MOST_PARTS_A_STEP:
                    if step not in whole_steps:
                        roads = [net.gate("R", way, every, chain=True) for way in ways]
                        whole_steps[step] = net.gate("R", roads, some, chain=True)
                    ways = [[whole_steps[step]]]
                parents = list(dict.fromkeys(parent for way in ways for parent in way))
                places = [[parents.index(parent) for parent in way] for way in ways]
                rule = partial(_step_rule, places, before is not None, closed)
                made[before, step] = net.add(
                    "P", parents if before is None else [*parents, before], rule
                )
            before = made[before, step]
        ends.append(net.gate("P", [], every) if before is None else before)
    return ends


class Connectivity(_Form):
    """Explicit connectivity: every route, step by step (figure 5)."""

    method = "ec"

    def _connected(self, net: BayesNet, graph: Graph, chain: bool) -> int:
        routes = Routes(graph)
        return net.gate("O", _paths(net, routes, routes.routes, closed=False), some, chain)


class Disconnectivity(_Form):
    """Explicit disconnectivity: every way to be cut off, closure by closure (figure 7)."""

    method = "edc"

    def _connected(self, net: BayesNet, graph: Graph, chain: bool) -> int:
        routes = Routes(graph)
        cuts = [members(cut) for cut in routes.step_cuts()]
        uses = Counter(step for cut in cuts for step in cut)
        paths = sorted(sorted(cut, key=lambda step: -uses[step]) for cut in cuts)
        ends = _paths(net, routes, paths, closed=True)
        if chain:
            ends = [net.gate("D", ends, some, chain)]
        return net.add("O", ends, lambda values: ~some(values))
