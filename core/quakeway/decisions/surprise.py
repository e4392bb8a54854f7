"""Reports that are very unlikely given all the others."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from quakeway.compute import Floats, Ints, own_threads
from quakeway.inference.estimation.own_capacity import OwnCapacities
from quakeway.inference.gaussian.draws import thinned
from quakeway.inference.posterior import Posterior, reads_draws
from quakeway.scenario.ordering import zoned
from quakeway.scenario.reports import AccessReport, Report, ShakingReport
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


def _structure_chances(
    result: Posterior, of_block: Floats, chosen: Ints
) -> dict[tuple[int, int], float]:
    """The chance of what was said of each structure, given all else, by its component and `built`.

    Where damage may have come from several shocks, it is the harmonic mean of its chance given the
    demands. That is worked out only for a structure that has not been repaired since.
    """
    draws, belief = result.draws, result.draws.belief
    ranges, linked, built = len(belief.evidence.ranges), belief.histories, belief.evidence.built
    is_linked, born = linked.structure_of[ranges:] >= 0, built.flat[belief.parts]
    structures = zip(belief.components[~is_linked].tolist(), born[~is_linked].tolist(), strict=True)
    found = dict(zip(structures, of_block[ranges:][~is_linked].tolist(), strict=True))
    is_present = born == built[-1, belief.components]
    damaged = np.unique(belief.components[is_linked & is_present & (linked.least[ranges:] > 0)])
    own, weight = OwnCapacities(draws, damaged), draws.weight[chosen]
    for row, component in enumerate(damaged.tolist() if weight.any() else ()):
        chances = np.maximum(own.chance_of_reports(row, chosen), 1e-200)
        found[component, built[-1, component]] = float(1 / np.average(1 / chances, weights=weight))
    return found


@own_threads
@reads_draws
def surprises(result: Posterior, reports: Sequence[Report]) -> list[Surprise]:
    """The least likely first. For a reading, the chance is of one at least as far from expected."""
    draws, scenario = result.draws, result.scenario
    belief, evidence, chosen = draws.belief, draws.belief.evidence, thinned(draws, _DRAWS)
    block = _block_chances(result, chosen)
    of_structure = _structure_chances(result, block, chosen)
    ranges = zip(evidence.ranges, block, strict=False)
    of_range = {(said.ground, said.shock): chance for said, chance in ranges if not said.lift}
    some = draws.block.cells[chosen], draws.block.values[chosen], draws.weight[chosen]
    tails = 2 * ndtr(-np.abs(belief.reading_scores(*some)))
    of_reading = {
        (said.ground, said.shock, said.ln_g): tail
        for said, tail in zip(evidence.readings, tails, strict=True)
    }

    found, counted = [], set(evidence.reports) - set(evidence.unexplained)
    for report in filter(counted.__contains__, (zoned(each, scenario) for each in reports)):
        chance, limit, words = 1.0, SURPRISING, "it had a chance of"
        if scenario.is_sighting(report):
            row = scenario.component_index[report.component]
            meant = belief.region.capacities.states_meant(report.finding)
            shock = scenario.shock_of(report)
            agrees = evidence.history[shock, row, meant].max() == 1
            is_damaged_later = evidence.least[shock:, row].max() > evidence.least[shock, row]
            if agrees and not is_damaged_later:
                chance = of_structure.get((row, evidence.built[shock, row]), 1.0)
        elif isinstance(report, ShakingReport) and report.value:
            where = scenario.ground_at(report), scenario.shock_read_in(report)
            chance = of_reading.get((*where, math.log(report.value)), 1.0)
            limit = _SURPRISING_READING
            words = "a reading so far from the expected had a chance of"
        elif isinstance(report, ShakingReport):
            chance = of_range.get((scenario.ground_at(report), scenario.shock_read_in(report)), 1.0)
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
