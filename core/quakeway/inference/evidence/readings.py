"""Shaking reports as exact Gaussian observations, or as step likelihoods where they are ranges."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from quakeway.inference.evidence.steps import Step, step_function
from quakeway.scenario.geography import LonLat
from quakeway.scenario.measures import Ground
from quakeway.scenario.region import NO_SHOCK, Scenario
from quakeway.scenario.reports import Contradiction, ShakingReport
from quakeway.scenario.shocks import by_shock, revised_by, shock_title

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
    """Return the reports and the scenario's own stations, none twice in a shock; and warnings."""
    reported, stations = by_shock(scenario, reports), by_shock(scenario, scenario.stations)
    every: list[ShakingReport] = []
    warnings = []
    if strays := reported.pop(NO_SHOCK, []):
        warnings.append(
            f"Readings of an aftershock that is not counted, and so left out: {len(strays):,}."
        )
    for shock in sorted({*reported, *stations} - {NO_SHOCK}):
        its_own, its_warnings = _once_in(scenario, shock, reported[shock], stations[shock])
        every += its_own
        warnings += its_warnings
    if timed := sum(not r.shock and scenario.shock_read_in(r) > 0 for r in reports):
        warnings.append(
            "Readings that name no earthquake, and are counted for the last aftershock before "
            f"their time: {timed:,}."
        )
    if aside := sorted(f"{r.note or r.origin}, which {r.set_aside}" for r in every if r.set_aside):
        more = f"; and {len(aside) - _NAMED} more" if len(aside) > _NAMED else ""
        warnings.append(f"Instruments set aside: {'; '.join(aside[:_NAMED])}{more}.")
    return [report for report in every if not report.set_aside], warnings


def _once_in(
    scenario: Scenario,
    shock: int,
    reports: Sequence[ShakingReport],
    stations: Sequence[ShakingReport],
) -> tuple[list[ShakingReport], list[str]]:
    """Do the work of `counted_once` for one shock's reports and its own stations."""
    # One list may have been read before and after a revision of the shock's time.
    listed = {replace(each, shock=""): each for each in reports if each.in_shakemap}
    others = [report for report in reports if not report.in_shakemap]
    whose = f" of {shock_title(scenario, shock)}" if scenario.aftershocks else ""
    warnings = []
    if scenario.shocks[shock].shakemap:
        if listed:
            warnings.append(
                f"{len(listed)} station readings{whose} were left out, since the ShakeMap's grid "
                "already holds them."
            )
        return others, warnings
    replaced = {report.point for report in reports}
    revised = set(revised_by(stations, listed.values(), scenario))
    own = [each for each in stations if each.point not in replaced and each not in revised]
    if gone := sum(s in revised and replace(s, shock="") not in listed for s in stations):
        warnings.append(
            f"A newer station list{whose} replaces the earthquake's own, so {gone:,} of its "
            "readings no longer count."
        )
    return [*others, *listed.values(), *own], warnings


def sort_readings(
    scenario: Scenario, reports: Sequence[ShakingReport]
) -> tuple[tuple[Reading, ...], tuple[Range, ...], list[str]]:
    """Readings and ranges in an order of their own, and warnings about them."""
    readings: list[Reading] = []
    ranges: list[Range] = []
    warnings = []
    for shock, own in sorted(by_shock(scenario, reports).items()):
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
