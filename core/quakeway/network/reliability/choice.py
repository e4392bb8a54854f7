"""The methods by name, and the choice between them."""

from collections.abc import Callable

from quakeway.compute import Floats
from quakeway.errors import InputError
from quakeway.network.graph import Graph
from quakeway.network.reliability import forms
from quakeway.network.reliability.dual import DualJunctionTree
from quakeway.network.reliability.exact import Bounds, Exact
from quakeway.network.reliability.prpm import Propagation
from quakeway.network.reliability.sampling import Sampling
from quakeway.network.reliability.solver import OutOfReach, Solution, Solver

_FORMS = (forms.Naive, forms.LinkSets, forms.CutSets, forms.Connectivity, forms.Disconnectivity)
_SOLVERS: dict[str, Callable[[Graph], Solver]] = {
    solver.method: solver
    for solver in (Exact, DualJunctionTree, *_FORMS, Propagation, Bounds, Sampling)
}
METHODS = ("auto", *_SOLVERS)

_PREFERRED = {
    "exact": "the network is narrow enough to be solved exactly",
    "bounds": "proved bounds are within reach",
    "sampling": "sampling works at any size and states its error",
}


def planned(
    graph: Graph, method: str, chain: bool | None, coverage: float, typical: Floats
) -> Solver:
    """One method, ready to work. Raises `OutOfReach` if it cannot."""
    if method not in _SOLVERS:
        raise InputError(f"the method '{method}' should be one of {', '.join(METHODS)}")
    if method == DualJunctionTree.method:
        return DualJunctionTree(graph, coverage, typical)
    for form in _FORMS:
        if method == form.method:
            return form(graph, chain)
    return _SOLVERS[method](graph)


def refuse_loose_bounds(found: Solution) -> None:
    """Where bounds are far apart and the event is common, sampling says more."""
    if found.lower is not None and found.upper is not None:
        gap = found.upper - found.lower
        if ((gap > 0.1 * found.upper) & (gap > 1e-4)).any():
            raise OutOfReach(f"they are up to {gap.max():.2g} apart")


def chosen(graph: Graph, refusals: dict[str, str]) -> tuple[Solver, str]:
    """The best method that is within reach and has not yet refused, and why.

    PrPm is never chosen, because it cannot say how wrong it is.
    """
    for method, merit in _PREFERRED.items():
        try:
            if method not in refusals:
                solver = _SOLVERS[method](graph)
                passed = [
                    f"{name} is out of reach ({refusals[name]})"
                    for name in _PREFERRED
                    if name in refusals
                ]
                return solver, "; ".join([*passed, merit])
        except OutOfReach as error:
            refusals[method] = str(error)
    raise AssertionError("sampling never refuses")
