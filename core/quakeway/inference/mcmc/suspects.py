"""Which bridges could explain some unlikely access reports, where hundreds might in principle.

They are those that ring a reported place in the draws that come closest to fitting, those of its
likeliest cuts, and the nearest. Half of those draws test what the other half found.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from quakeway.compute import Flags, Floats, Ints, inner_kernel, random_stream, slices
from quakeway.inference.gaussian.draws import Draws, thinned
from quakeway.inference.gaussian.source import systematic_sample
from quakeway.inference.mcmc.access_reports import WIDEST_SLACK, AccessReports
from quakeway.network.cuts import CutFinder
from quakeway.network.graph import GOAL, Adjacency, nearest_parts
from quakeway.network.reach import cut_off
from quakeway.network.search import is_cut_off

MOST = 150

_DRAWS, _CLOSEST = 4000, 0.2
_NEAREST, _SEARCHES = 10, 12
_UNEXPLAINED = 0.02
_OFTEN_UNDONE = 0.2


class Suspects(NamedTuple):
    parts: Ints
    are_enough: bool
    """Whether they explain nearly all of the draws that were kept back."""


@inner_kernel
def _count_rings(
    graph: Adjacency, origin: int, margins: Floats, proof: Flags, scratch: Ints, counts: Floats
) -> None:
    for draw in range(len(margins)):
        if is_cut_off(graph, origin, margins[draw], 0.0, proof, scratch):
            for part in range(len(proof)):
                counts[part] += proof[part]


def _rings(reports: AccessReports, among: Flags, margins: Floats) -> Floats:
    """How often each part is in the innermost closed ring round the places of some reports."""
    graph, by_draw = reports.graph.adjacency, np.array(margins.T, dtype=float, order="C")
    counts, scratch = np.zeros(len(margins)), np.empty((3, reports.graph.node_count), dtype=int)
    for origin in np.unique(graph.origins[among]).tolist():
        _count_rings(graph, origin, by_draw, counts > 0, scratch, counts)
    return counts


def _closest(reports: AccessReports, margins: Floats) -> tuple[Floats, float]:
    """The margins of the draws that come closest to fitting, and the slack with which they do."""
    slack = reports.least_slack(margins, np.ones(margins.shape[1]), WIDEST_SLACK, _CLOSEST)
    fit = reports.likelihood(margins, slack)
    chosen = systematic_sample(random_stream(0, "rings"), fit, int(2 + _CLOSEST * len(fit)))
    return margins.take(np.unique(chosen), axis=1), slack


def _in_likeliest_cuts(reports: AccessReports, margins: Floats) -> Floats:
    """How often each part is in the likeliest cuts of the places that are reported cut off."""
    chance = np.maximum(ndtr(margins.mean(axis=1) / margins.std(axis=1), dtype=float), 1e-30)
    origins = set(np.array(reports.graph.origins)[reports.cut_off].tolist()) - {GOAL}
    finder, counts = CutFinder(reports.graph, chance), np.zeros(len(margins))
    for origin in sorted(origins):
        for cut in finder.likeliest(origin, max(_SEARCHES // len(origins), 1)):
            counts[list(cut)] += 1
    return counts


def _add_ways_out(reports: AccessReports, closest: Floats, merit: Floats) -> None:
    """A place that is reported reachable needs a suspect in every ring that could close on it."""
    is_reached = ~reports.cut_off
    for _ in range(MOST if is_reached.any() else 0):
        beyond = np.where(merit[:, None] > 0, -np.inf, closest)
        if cut_off(reports.graph, beyond >= 0)[is_reached].any(axis=0).mean() < _OFTEN_UNDONE:
            break
        counts = _rings(reports, is_reached, beyond)
        merit += counts * (counts >= counts.max() / 10)


def suspects(reports: AccessReports, draws: Draws) -> Suspects:
    """As parts of `reports.graph`, from draws that ignore the reports."""
    graph, is_cut = reports.graph, reports.cut_off
    chosen = thinned(draws, _DRAWS)
    shocks, components = np.divmod(reports.free, draws.belief.region.component_count)
    margins = np.empty((len(components), len(chosen)), dtype=np.float32)
    for shock in np.unique(shocks).tolist():
        rows = np.flatnonzero(shocks == shock)
        for some in slices(len(rows), 500):
            margins[rows[some]] = draws.margins(components[rows[some]], shock).take(chosen, axis=1)
    closest, slack = _closest(reports, margins)
    teaching, testing = np.array_split(closest + slack, 2, axis=1)
    merit = _rings(reports, is_cut, teaching) + _in_likeliest_cuts(reports, margins)
    merit[nearest_parts(graph, _NEAREST)] += 0.5
    _add_ways_out(reports, closest, merit)

    def best() -> Flags:
        return np.asarray((merit > 0) & (np.argsort(np.argsort(-merit, kind="stable")) < MOST))

    whole, part = (
        cut_off(graph, (testing >= 0) & kept)[is_cut] for kept in (True, best()[:, None])
    )
    missed = (whole != part).any(axis=0).sum() / max(testing.shape[1], 1)
    merit += _rings(reports, is_cut, testing)
    return Suspects(np.flatnonzero(best()), bool(missed <= _UNEXPLAINED))
