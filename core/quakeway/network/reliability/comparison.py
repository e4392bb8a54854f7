"""Every method tried on one network."""

import time
from dataclasses import dataclass

from quakeway.compute import Floats
from quakeway.network.graph import Graph
from quakeway.network.reliability.choice import METHODS, planned
from quakeway.network.reliability.solver import OutOfReach, Solution, Tree


@dataclass(frozen=True)
class Trial:
    """Either a `solution`, or the `refusal`."""

    method: str
    seconds: float
    solution: Solution | None = None
    exact: bool = False
    complexity: dict[str, int] | None = None
    tree: Tree | None = None
    refusal: str = ""


def compare(graph: Graph, p_fail: Floats) -> list[Trial]:
    trials = []
    for method in METHODS[1:]:
        start = time.perf_counter()
        try:
            solver = planned(graph, method, None, 1.0, p_fail)
            solution = solver.solve(p_fail[:, None])
        except OutOfReach as error:
            trials.append(Trial(method, time.perf_counter() - start, refusal=str(error)))
            continue
        seconds = time.perf_counter() - start
        trials.append(
            Trial(method, seconds, solution, solver.exact, solver.complexity, solver.tree())
        )
    return trials
