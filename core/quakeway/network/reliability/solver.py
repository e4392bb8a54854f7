"""What every method offers: a measure of the work ahead, then answers for batches."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

from quakeway.compute import Floats
from quakeway.errors import InputError
from quakeway.network.reliability.circuit import Circuit


class OutOfReach(InputError):
    """The network is too large for a method. The message gives the size."""


@dataclass(frozen=True)
class Solution:
    """An entry for each vector of probabilities."""

    p_fail: Floats
    lower: Floats | None = None
    upper: Floats | None = None
    se: Floats | None = None


class Tree(NamedTuple):
    """A method's cliques, for showing. The root comes first, and every other after its parent."""

    parents: list[int]
    sizes: list[int]
    names: list[str]


class Solver(ABC):
    """Making one measures the graph and raises `OutOfReach`; the first solution does the work."""

    method: ClassVar[str]
    exact: bool = True
    complexity: dict[str, int]

    @abstractmethod
    def solve(self, p_fail: Floats) -> Solution:
        """From each part's failure probability, indexed [part, vector]."""

    def tree(self) -> Tree | None:
        return None


class CompiledSolver(Solver):
    """A method that becomes a circuit, whose first output is the failure probability."""

    @abstractmethod
    def compile(self) -> Circuit: ...

    @cached_property
    def circuit(self) -> Circuit:
        return self.compile()

    def solve(self, p_fail: Floats) -> Solution:
        return Solution(self.circuit.values(p_fail)[0].clip(0, 1))
