"""Bayesian networks of two-state variables: components at the roots, and logic below them."""

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from quakeway.compute import Flags

Rule = Callable[[Sequence[Flags]], Flags]
"""A variable's value from its parents', which come as arrays that broadcast together."""


class Variable(NamedTuple):
    """A root is true while all its `parts` stand. Any other follows its `rule`."""

    name: str
    parents: tuple[int, ...] = ()
    rule: Rule | None = None
    parts: tuple[int, ...] = ()

    def truth_table(self) -> Flags:
        """With an axis a parent."""
        assert self.rule is not None
        shape = (2,) * len(self.parents)
        parents = [axis == 1 for axis in np.indices(shape, sparse=True)]
        return np.broadcast_to(self.rule(parents), shape)


def every(values: Sequence[Flags]) -> Flags:
    return reduce(np.logical_and, values, np.array(True))


def some(values: Sequence[Flags]) -> Flags:
    return reduce(np.logical_or, values, np.array(False))


class BayesNet:
    """Parents come before their children. `system` is true when every origin is connected."""

    def __init__(self) -> None:
        self.variables: list[Variable] = []
        self.system = -1
        self._roots: dict[tuple[int, ...], int] = {}

    def root(self, parts: tuple[int, ...]) -> int:
        if parts not in self._roots:
            self._roots[parts] = len(self.variables)
            self.variables.append(Variable(f"X{len(self._roots)}", parts=parts))
        return self._roots[parts]

    def add(self, letter: str, parents: Iterable[int], rule: Rule) -> int:
        self.variables.append(Variable(f"{letter}{len(self.variables)}", tuple(parents), rule))
        return len(self.variables) - 1

    def gate(self, letter: str, parents: Iterable[int], rule: Rule, chain: bool = False) -> int:
        """`every` or `some` of the parents; in a `chain`, two at a time (Bensi's figure 9)."""
        distinct = list(dict.fromkeys(parents))
        if chain and distinct:
            return reduce(lambda so_far, one: self.add(letter, (so_far, one), rule), distinct)
        return self.add(letter, distinct, rule)

    def in_series(self, origins: Sequence[int]) -> "BayesNet":
        """Finish with the system as a chain over the origins' own variables."""
        self.system = self.gate("S", origins, every, chain=True)
        self.variables[self.system] = self.variables[self.system]._replace(name="S")
        return self
