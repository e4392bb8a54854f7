"""The junction tree of a Bayesian network, and its messages.

The messages towards the system's clique are scheduled once, into a circuit that leaves out the
zeros of the tables. That passes them for a whole batch, and its backward pass is the return trip.
"""

from functools import reduce
from typing import NamedTuple

import networkx as nx
import numpy as np

from quakeway.compute import Ints
from quakeway.network.reliability.bayes_net import BayesNet
from quakeway.network.reliability.circuit import ONE, Builder
from quakeway.network.reliability.elimination import eliminate
from quakeway.network.reliability.solver import OutOfReach, Tree

LARGEST_CLIQUE = 22
MOST_ENTRIES = 2**23

_ZERO = -1


class _Table(NamedTuple):
    """The circuit's slot for each entry, or `_ZERO`. The axes are the variables, in order."""

    variables: tuple[int, ...]
    slots: Ints

    def spread(self, variables: tuple[int, ...]) -> Ints:
        shape = [2 if variable in self.variables else 1 for variable in variables]
        return np.broadcast_to(self.slots.reshape(shape), (2,) * len(variables))


def _too_large(clique: int) -> OutOfReach:
    return OutOfReach(
        f"its junction tree has a clique of at least {clique} variables, where the limit is "
        f"{LARGEST_CLIQUE}"
    )


class JunctionTree:
    """`cliques[0]` holds the system, and every other comes after its parent."""

    def __init__(self, net: BayesNet) -> None:
        self.net = net
        families = [{index, *each.parents} for index, each in enumerate(net.variables)]
        if (widest := max(map(len, families))) > LARGEST_CLIQUE:
            raise _too_large(widest)
        found: dict[int, set[int]] = {}
        for variable, others in eliminate(families):
            found[variable] = others | {variable}
            if len(others) >= LARGEST_CLIQUE:
                raise _too_large(len(others) + 1)

        # Each clique hangs from that of its next variable to go, and absorbs it if it is a subset.
        turn = {variable: number for number, variable in enumerate(found)}
        owner = {variable: variable for variable in found}
        tree = nx.Graph()
        for variable, clique in found.items():
            tree.add_node(owner[variable])
            if others := clique - {variable}:
                above = min(others, key=turn.__getitem__)
                if found[above] == others and owner[above] == above:
                    owner[above] = owner[variable]
        for variable, clique in found.items():
            above = min(clique - {variable}, key=turn.__getitem__, default=variable)
            if owner[above] != owner[variable]:
                tree.add_edge(owner[variable], owner[above])
        steps = list(nx.bfs_edges(tree, owner[net.system]))
        number = {key: n for n, key in enumerate([owner[net.system], *(b for _, b in steps)])}
        self.cliques = [tuple(sorted(found[key])) for key in number]
        self.parents = [-1, *(number[above] for above, _ in steps)]
        self._home = [number.get(owner[min(f, key=turn.__getitem__)]) for f in families]

        self.largest_clique = max(map(len, self.cliques))
        self.table_size = sum(2 ** len(clique) for clique in self.cliques)
        """COL: equation 4 of Lee, Byun and Song, and the total clique table size of Bensi et al."""
        if self.table_size > MOST_ENTRIES:
            raise OutOfReach(
                f"its junction tree has {self.table_size:,} entries, where the limit is "
                f"{MOST_ENTRIES:,}"
            )

    def outline(self) -> Tree:
        names = [" ".join(self.net.variables[v].name for v in clique) for clique in self.cliques]
        return Tree(self.parents, [*map(len, self.cliques)], names)

    def failure(self, builder: Builder) -> int:
        """Add the messages to a circuit, and return the slot of the system's failure."""
        held: list[list[_Table]] = [[] for _ in self.cliques]
        for variable, home in enumerate(self._home):
            if home is not None:
                held[home].append(self._table(builder, variable))
        for clique in reversed(range(len(self.cliques))):
            above = self.parents[clique]
            tables = sorted(held[clique], key=lambda table: len(table.variables))
            product = reduce(lambda a, b: _times(builder, a, b), tables)
            message = _summed(
                builder, product, self.cliques[above] if clique else (self.net.system,)
            )
            held[above].append(message)
        return builder.new_slots(1) if message.slots[0] == _ZERO else int(message.slots[0])

    def _table(self, builder: Builder, index: int) -> _Table:
        variable = self.net.variables[index]
        if variable.rule is None:
            return _Table((index,), np.array(builder.series(variable.parts), dtype=np.int32))
        truth = variable.truth_table().transpose(np.argsort(variable.parents).astype(int))
        slots = np.where(np.stack([~truth, truth], axis=-1), np.int32(ONE), np.int32(_ZERO))
        return _Table((*sorted(variable.parents), index), slots)


def _times(builder: Builder, first: _Table, second: _Table) -> _Table:
    variables = tuple(sorted({*first.variables, *second.variables}))
    left, right = first.spread(variables), second.spread(variables)
    least = np.minimum(left, right)
    slots = np.where(least == _ZERO, least, np.maximum(left, right))  # right, if either is ONE
    needed = least > ONE
    if count := int(needed.sum()):
        slots[needed] = fresh = builder.new_slots(count) + np.arange(count, dtype=np.int32)
        builder.add_terms(np.column_stack([fresh, left[needed], right[needed]]))
    return _Table(variables, slots)


def _summed(builder: Builder, table: _Table, onto: tuple[int, ...]) -> _Table:
    kept = tuple(variable for variable in table.variables if variable in onto)
    alive = table.slots != _ZERO
    entry = _Table(kept, np.arange(2 ** len(kept))).spread(table.variables)[alive]
    used, target = np.unique(entry, return_inverse=True)
    start, slots = builder.new_slots(len(used)), np.full(2 ** len(kept), _ZERO, dtype=np.int32)
    slots[used] = start + np.arange(len(used))
    builder.add_terms(
        np.column_stack([start + target, table.slots[alive], np.full_like(target, ONE)])
    )
    return _Table(kept, slots.reshape((2,) * len(kept)))
