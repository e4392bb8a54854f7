"""Reports that are very unlikely given all the others."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from quakeway.compute import Floats, Ints, own_threads
from quakeway.inference.gaussian.draws import thinned
from quakeway.inference.posterior import Posterior, reads_draws
from quakeway.scenario.reports import AccessReport, BridgeReport, Report, ShakingReport
from quakeway.scenario.road_reports import on_stretches
from quakeway.scenario.wording import describe, percent

SURPRISING = 0.005
_SURPRISING_READING = 0.0005  # there may be hundreds, and some will be odd by chance
_DRAWS = 400


@dataclass(frozen=True)
class Surprise:
    report: Report
    chance: float
    reason: str


def _block_chances(result: Posterior, chosen: Ints) -> Floats:
    """Of what was said of each block variable, given all else.

    Given the rest of a draw, each is normal. Dividing a draw's weight by the likelihood of the
    variable's own reports takes those reports out of the posterior.
    """
    belief, block = result.draws.belief, result.draws.block
    law = belief.block_law
    steps = belief.steps
    cells = block.cells[chosen]
    values = block.values[chosen]
    mean, deviation = np.empty(values.shape), np.empty(values.shape)
    for spread, rows in belief.by_spread(cells):
        precision = law.precisions[spread]
        mean[rows] = (
            values[rows] - (values[rows] - law.mean[cells[rows]]) @ precision / precision.diagonal()
        )
        deviation[rows] = precision.diagonal() ** -0.5
    scaled = (steps.edges - mean[..., None]) / deviation[..., None]
    masses = np.where(scaled[..., :-1] > 0, -np.diff(ndtr(-scaled)), np.diff(ndtr(scaled)))
    without = result.draws.weight[chosen, None] / np.maximum(
        (masses * steps.heights).sum(axis=2), 1e-200
    )
    return np.asarray(
        (without * (masses * (steps.heights == 1)).sum(axis=2)).sum(axis=0) / without.sum(axis=0)
    )


@own_threads
@reads_draws
def surprises(result: Posterior, reports: Sequence[Report]) -> list[Surprise]:
    """The least likely first. For a reading, the chance is of one at least as far from expected."""
    draws, scenario = result.draws, result.scenario
    belief, evidence, chosen = draws.belief, draws.belief.evidence, thinned(draws, _DRAWS)
    block = _block_chances(result, chosen)
    of_bridge = dict(zip(belief.bridges.tolist(), block[len(evidence.ranges) :], strict=False))
    ranges = zip(evidence.ranges, block, strict=False)
    of_range = {said.ground: chance for said, chance in ranges if not said.lift}
    some = draws.block.cells[chosen], draws.block.values[chosen], draws.weight[chosen]
    tails = 2 * ndtr(-np.abs(belief.reading_scores(*some)))
    of_reading = {
        (said.ground, said.ln_g): tail for said, tail in zip(evidence.readings, tails, strict=True)
    }

    found, counted = [], set(evidence.reports) - set(evidence.unexplained)
    for report in filter(counted.__contains__, on_stretches(scenario, reports)):
        chance, limit, words = 1.0, SURPRISING, "it had a chance of"
        if isinstance(report, BridgeReport):
            row = scenario.component_index[report.target]
            agrees = (
                evidence.states[row, belief.region.capacities.states_meant(report.state)].max() == 1
            )
            chance = of_bridge.get(row, 1.0) if agrees else 1.0
        elif isinstance(report, ShakingReport) and report.value:
            chance = of_reading.get((scenario.ground_at(report), math.log(report.value)), 1.0)
            limit = _SURPRISING_READING
            words = "a reading so far from the expected had a chance of"
        elif isinstance(report, ShakingReport):
            chance = of_range.get(scenario.ground_at(report), 1.0)
        elif isinstance(report, AccessReport) and evidence.access:
            chance = float(draws.weight.mean())
            words = "the reports on access together had a chance of"
        if chance < limit:
            reason = (
                f"Check this report: {describe(report, scenario)}. Given the others, {words} "
                f"about {percent(max(chance, 1e-9))}."
            )
            found.append(Surprise(report, float(chance), reason))
    return sorted(found, key=lambda each: each.chance)
