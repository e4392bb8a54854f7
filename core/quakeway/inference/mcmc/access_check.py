"""Access reports in a chain: a move that changes their truth is accepted by their likelihood."""

import math
from typing import NamedTuple

import numpy as np

from quakeway.compute import Flags, Floats, Ints, inner_kernel, kernel
from quakeway.fragility.sequence import after_shock
from quakeway.inference.evidence.histories import Histories
from quakeway.network.graph import Adjacency, Graph
from quakeway.network.search import is_cut_off


class AccessCheck(NamedTuple):
    """The access reports that a chain must respect, an entry each from `origin` on."""

    graph: Adjacency
    part_of: Ints
    """The graph's part that stands for each block variable, or -1."""
    origin: Ints
    cut_off: Flags
    doubt: Floats
    limit: Floats
    """The margin from which a part counts as failed: 0, except while a report is eased in."""


class Verdicts(NamedTuple):
    """Working space. Row 0 of `likelihood` and `proof` is the present, and row 1 a proposal."""

    margin: Floats
    likelihood: Floats
    proof: Flags
    is_touched: Flags
    """Whether a proposal has changed a part of each report's proof."""
    scratch: Ints


def no_check(size: int) -> AccessCheck:
    """For a block of that size, and no reports."""
    none, nothing = np.zeros(0, dtype=np.int64), np.zeros(0)
    graph = Graph(1, 0, (), ()).adjacency
    return AccessCheck(graph, np.full(size, -1), none, none > 0, nothing, nothing)


def verdicts_for(check: AccessCheck) -> Verdicts:
    reports, parts = len(check.origin), len(check.graph.part_starts) - 1
    return Verdicts(
        np.zeros(parts),
        np.ones((2, reports)),
        np.zeros((2, reports, parts), dtype=np.bool_),
        np.zeros(reports, dtype=np.bool_),
        np.empty((3, len(check.graph.in_starts) - 1), dtype=np.int64),
    )


@inner_kernel
def _set_margin(check: AccessCheck, verdicts: Verdicts, part: int, new: float) -> None:
    if part >= 0:
        old, verdicts.margin[part] = verdicts.margin[part], new
        for report, limit in enumerate(check.limit):
            if verdicts.proof[0, report, part] and (old >= limit) != (new >= limit):
                verdicts.is_touched[report] = True


@inner_kernel
def show(
    check: AccessCheck, verdicts: Verdicts, linked: Histories, values: Floats, variable: int
) -> None:
    """Give the graph the margins that one variable bears on. Each is the worst felt so far."""
    structure = linked.structure_of[variable]
    if structure < 0:
        _set_margin(check, verdicts, check.part_of[variable], values[variable])
        return
    state, worst = 0, -math.inf
    for member in linked.variables[linked.starts[structure] : linked.starts[structure + 1]]:
        worst = max(worst, values[member] + linked.weakening * state)
        state = after_shock(state, values[member], linked.thresholds[structure], linked.weakening)
        _set_margin(check, verdicts, check.part_of[member], worst)


@inner_kernel
def show_all(check: AccessCheck, verdicts: Verdicts, linked: Histories, values: Floats) -> None:
    for variable in range(len(values) if len(check.origin) else 0):
        if check.part_of[variable] >= 0:
            show(check, verdicts, linked, values, variable)


@kernel
def shown_margins(
    check: AccessCheck, verdicts: Verdicts, linked: Histories, values: Floats
) -> Floats:
    """The margins that the graph is given for each row of `values`, indexed [part, row]."""
    margins = np.empty((len(verdicts.margin), len(values)))
    for row in range(len(values)):
        show_all(check, verdicts, linked, values[row])
        for part, margin in enumerate(verdicts.margin):
            margins[part, row] = margin
    return margins


@inner_kernel
def search_touched(check: AccessCheck, verdicts: Verdicts) -> float:
    """Judge the touched reports on what was shown, and return the ratio of the likelihoods."""
    ratio = 1.0
    for report, origin in enumerate(check.origin):
        if verdicts.is_touched[report]:
            limit, proof = check.limit[report], verdicts.proof[1, report]
            cut = is_cut_off(check.graph, origin, verdicts.margin, limit, proof, verdicts.scratch)
            likelihood = 1.0 if cut == check.cut_off[report] else check.doubt[report]
            verdicts.likelihood[1, report] = likelihood
            ratio *= likelihood / verdicts.likelihood[0, report]
    return ratio


@inner_kernel
def adopt_touched(verdicts: Verdicts) -> None:
    """Make the proposal that was searched the present."""
    for report in range(len(verdicts.is_touched)):
        if verdicts.is_touched[report]:
            verdicts.likelihood[0, report] = verdicts.likelihood[1, report]
            for part in range(verdicts.proof.shape[2]):
                verdicts.proof[0, report, part] = verdicts.proof[1, report, part]


@inner_kernel
def allows_change(
    rng: np.random.Generator,
    check: AccessCheck,
    verdicts: Verdicts,
    linked: Histories,
    values: Floats,
    variable: int,
) -> bool:
    """Accept or refuse a change to one variable's structure, which `values` already holds.

    A report is searched again only if its proof is touched. After a refusal, the caller must put
    the old value back and `show` it.
    """
    verdicts.is_touched[:] = False
    show(check, verdicts, linked, values, variable)
    for is_touched in verdicts.is_touched:
        if is_touched:
            ratio = search_touched(check, verdicts)
            if ratio < 1 and rng.random() >= ratio:
                return False
            adopt_touched(verdicts)
            break
    return True
