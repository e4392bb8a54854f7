"""The magnitude as a quadrature rule, already weighted by the reports about it."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quakeway.compute import Flags, Floats
from quakeway.scenario.earthquake import Magnitudes
from quakeway.scenario.region import GREATEST_MAGNITUDE
from quakeway.scenario.reports import Contradiction, MagnitudeReport, span

_WIDEST_PANEL = 0.15
_WIDEST_ESTIMATE = 1.0
_ROUNDING = 0.05
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True)
class MagnitudeNodes:
    """Each node stands for the stretch between two `edges`. Weights sum to 1."""

    values: Floats
    weight: Floats
    edges: Floats

    @property
    def width(self) -> Floats:
        return np.diff(self.edges)


def magnitude_nodes(prior: Magnitudes, reports: Sequence[MagnitudeReport]) -> MagnitudeNodes:
    """Weigh the magnitudes by the prior and the reports, which may reach beyond the prior's range.

    There are two Gauss points on each panel, and a panel ends wherever a report's range does.
    """
    low, high = _allowed(reports)
    overruling = [report for report in reports if _overrules(report, prior)]
    if any(report.confidence == 1 for report in overruling):
        believed, overruling = (low, high), []
    else:
        believed = max(low, prior.low), min(high, prior.high)
        overruling = [report for report in overruling if report.low < high and report.high > low]
    if low == high or (believed[0] == believed[1] and not overruling):
        only = believed[0]
        return MagnitudeNodes(np.array([only]), np.ones(1), np.array([only, only]))
    if believed[0] == believed[1]:  # one value cannot be weighed against a range
        believed = believed[0] - _ROUNDING, believed[1] + _ROUNDING

    low = max(low, min([believed[0], *(report.low for report in overruling)]))
    high = min(high, max([believed[1], *(report.high for report in overruling)]))
    ends = {*believed, *(end for report in reports for end in (report.low, report.high))}
    values, width = _gauss_points([low, *sorted(e for e in ends if low < e < high), high])

    law = width * _density(prior, values)
    is_believed = _within(values, *believed)
    weight = law / law[is_believed].sum() * np.where(is_believed, 1, _NEGLIGIBLE)
    for report in overruling:
        inside = _within(values, report.low, report.high)
        weight = np.maximum(weight, _with_room(law, is_believed, inside))
    for report in reports:
        inside = _within(values, report.low, report.high)
        weight *= np.where(inside, report.confidence, 1 - report.confidence)
    return MagnitudeNodes(values, weight / weight.sum(), low + np.cumsum([0, *width]))


def _allowed(reports: Sequence[MagnitudeReport]) -> tuple[float, float]:
    """The range that the sure reports leave. Raises `Contradiction` if they leave none."""
    sure = [report for report in reports if report.confidence == 1]
    low = max([0.0, *(report.low for report in sure)])
    high = min([GREATEST_MAGNITUDE, *(report.high for report in sure)])
    if low > high:
        pair = min(sure, key=lambda report: report.high), max(sure, key=lambda report: report.low)
        ranges = " and ".join(span(report.low, report.high) for report in pair)
        raise Contradiction(pair, f"the magnitude cannot be both {ranges}")
    return low, high


def _overrules(report: MagnitudeReport, prior: Magnitudes) -> bool:
    """Whether it says that the magnitude may well lie outside the prior's range.

    One that is vague, and holds the whole of that range, says nothing against it.
    """
    reaches_beyond = report.low < prior.low or report.high > prior.high
    holds_it_all = report.low <= prior.low and report.high >= prior.high
    is_vague = round(report.high - report.low, 6) > _WIDEST_ESTIMATE
    return report.confidence > 0.5 and reaches_beyond and not (holds_it_all and is_vague)


def _gauss_points(ends: Sequence[float]) -> tuple[Floats, Floats]:
    """The nodes between these ends, and the width that each stands for."""
    edges = [ends[0]]
    for start, stop in itertools.pairwise(ends):
        edges.extend(np.linspace(start, stop, math.ceil((stop - start) / _WIDEST_PANEL) + 1)[1:])
    width = np.repeat(np.diff(edges) / 2, 2)
    side = np.tile([-1, 1], len(edges) - 1) / math.sqrt(3)
    return np.repeat(edges[:-1], 2) + width * (1 + side), width


def _within(values: Floats, low: float, high: float) -> Flags:
    return (low <= values) & (values <= high)


def _density(prior: Magnitudes, values: Floats) -> Floats:
    """Gutenberg-Richter within the prior's range, falling tenfold for each unit beyond it."""
    nearest = values.clip(prior.low, prior.high)
    return np.asarray(10 ** (-prior.b * (nearest - prior.low) - np.abs(values - nearest)))


def _with_room(law: Floats, is_believed: Flags, inside: Flags) -> Floats:
    """Prior weights for the range of a doubtful report that reaches beyond what was supposed.

    A range that lies wholly beyond weighs as much as all the rest, so that the report is as likely
    to be true as its confidence says. One that lies partly beyond gains in proportion.
    """
    had = law[inside & is_believed].sum() / law[is_believed].sum()
    beyond = law[inside & ~is_believed].sum() / law[inside].sum()
    return np.asarray(inside * law / law[inside].sum() * (had + beyond * (1 - had)))
