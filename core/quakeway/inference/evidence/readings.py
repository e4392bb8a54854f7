"""Shaking reports as exact Gaussian observations, or as step likelihoods where they are ranges."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from quakeway.inference.evidence.steps import Step, step_function
from quakeway.scenario.geography import LonLat
from quakeway.scenario.measures import Ground
from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import Contradiction, ShakingReport, revised_by

INSTRUMENT_SIGMA = 0.1
"""The error given to readings that claim none, yet differ at one position."""

_WIDEST_DISAGREEMENT = 2.0
_NAMED = 3


class Reading(NamedTuple):
    ground: Ground
    sigma: float
    ln_g: float
    shock: int = 0


class Range(NamedTuple):
    ground: Ground
    sigma: float
    step: Step
    lift: float = 0.0
    """How much of the rise of the lesser states' thresholds is taken off the variable."""
    shock: int = 0


def counted_once(
    scenario: Scenario, reports: Sequence[ShakingReport]
) -> tuple[list[ShakingReport], list[str]]:
    """The reports and the scenario's own stations, without any station twice; and warnings."""
    listed = list(dict.fromkeys(report for report in reports if report.in_shakemap))
    others = [report for report in reports if not report.in_shakemap]
    if scenario.earthquake.shakemap:
        warning = (
            f"{len(listed)} station readings were left out, since the ShakeMap's grid already "
            "holds them."
        )
        return others, [warning] if listed else []
    replaced, revised = {r.point for r in reports}, set(revised_by(scenario.stations, listed))
    own = [each for each in scenario.stations if each.point not in replaced and each not in revised]
    every, warnings = others + listed + own, []
    if gone := len(revised - set(listed)):
        warnings.append(
            f"A newer station list replaces the earthquake's own, so {gone:,} of its readings no "
            "longer count."
        )
    if aside := sorted(f"{r.note or r.origin}, which {r.set_aside}" for r in every if r.set_aside):
        more = f"; and {len(aside) - _NAMED} more" if len(aside) > _NAMED else ""
        warnings.append(f"Instruments set aside: {'; '.join(aside[:_NAMED])}{more}.")
    return [report for report in every if not report.set_aside], warnings


def sort_readings(
    scenario: Scenario, reports: Sequence[ShakingReport]
) -> tuple[tuple[Reading, ...], tuple[Range, ...], list[str]]:
    """Readings and ranges in an order of their own, and warnings about them."""
    readings: list[Reading] = []
    ranges: list[Range] = []
    warnings = []
    for shock in range(1 + len(scenario.aftershocks)):
        own = [report for report in reports if scenario.shock_read_in(report) == shock]
        its_readings, its_ranges, its_warnings = _of_one_shock(scenario, own)
        readings += [reading._replace(shock=shock) for reading in sorted(its_readings)]
        ranges += [each._replace(shock=shock) for each in sorted(its_ranges)]
        warnings += its_warnings
    return tuple(readings), tuple(ranges), sorted(warnings)


def _of_one_shock(
    scenario: Scenario, reports: Sequence[ShakingReport]
) -> tuple[list[Reading], list[Range], list[str]]:
    readings, ranges, warnings = [], [], []
    errorless: dict[tuple[LonLat, float], list[ShakingReport]] = defaultdict(list)
    for report in reports:
        ground = scenario.ground_at(report)
        if report.sigma == 0:
            errorless[ground.point, ground.period_s].append(report)
        elif report.value is not None:
            readings.append(Reading(ground, report.sigma, math.log(report.value)))
        else:
            ranges.append(Range(ground, report.sigma, _range_step([report])))

    for (point, _), together in errorless.items():
        grounds = [scenario.ground_at(report) for report in together]
        values = {report.value for report in together if report.value is not None}
        _refuse_disagreement(together)
        if len(set(grounds)) == 1 and len(values) == 1:
            readings.append(Reading(grounds[0], 0.0, math.log(values.pop())))
        elif len(set(grounds)) == 1 and not values:
            ranges.append(Range(grounds[0], 0.0, _range_step(together)))
        else:
            for report, ground in zip(together, grounds, strict=True):
                if report.value is None:
                    ranges.append(Range(ground, INSTRUMENT_SIGMA, _range_step([report])))
                else:
                    readings.append(Reading(ground, INSTRUMENT_SIGMA, math.log(report.value)))
            warnings.append(
                f"The readings at {point[1]:.4f}, {point[0]:.4f} differ in value or ground type, "
                "so each was taken as a separate instrument with an error of 10%."
            )
    return readings, ranges, warnings


def _limits_g(report: ShakingReport) -> tuple[float, float]:
    if report.value is not None:
        return report.value, report.value
    return report.low or 0.0, report.high or math.inf


def _refuse_disagreement(together: Sequence[ShakingReport]) -> None:
    """Two instruments may differ a little; one quantity cannot have two values."""
    sure = [report for report in together if report.confidence == 1]
    for upper in sure:
        for lower in sure:
            floor, ceiling = _limits_g(upper)[0], _limits_g(lower)[1]
            exact = upper.value is not None, lower.value is not None
            instruments = all(exact) and not (upper.target and upper.target == lower.target)
            slack = _WIDEST_DISAGREEMENT if instruments else 1.0
            if floor > ceiling * slack or (floor == ceiling and not any(exact)):
                raise Contradiction(
                    [report for report in sure if report is upper or report is lower],
                    f"the shaking at one spot cannot be both {floor:g} g or more and {ceiling:g} g "
                    "or less (if these are separate instruments, give each a sigma)",
                )


def _range_step(reports: Sequence[ShakingReport]) -> Step:
    limits = [_limits_g(report) for report in reports]
    cuts = sorted({limit for pair in limits for limit in pair} - {0.0, math.inf})
    heights = [
        math.prod(
            sorted(
                report.confidence if low <= start < high else 1 - report.confidence
                for report, (low, high) in zip(reports, limits, strict=True)
            )
        )
        for start in [0.0, *cuts]
    ]
    return step_function([math.log(cut) for cut in cuts], heights)
