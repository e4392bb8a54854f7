"""Which reports moved a bridge or a place most: the answer again, without each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from quakeway.errors import InputError
from quakeway.inference.estimates import Estimate
from quakeway.inference.evidence.disputes import without
from quakeway.inference.posterior import Posterior
from quakeway.scenario.geography import distances_km
from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import Report, ShakingReport
from quakeway.scenario.wording import describe

_SINGLY = 5


@dataclass(frozen=True)
class Influence:
    """`change` is the chance with these reports, less the chance with all but them."""

    reports: tuple[Report, ...]
    summary: str
    change: float
    se: float
    reason: str


def _groups(
    scenario: Scenario, ranked: Sequence[Report], plural: str
) -> list[tuple[str, list[Report]]]:
    """The likeliest to matter are tried singly, and the rest together."""
    singly = ranked if len(ranked) <= _SINGLY + 1 else ranked[:_SINGLY]
    groups = [(describe(report, scenario), [report]) for report in singly]
    if rest := list(ranked[len(singly) :]):
        groups.append((f"{len(rest)} other {plural}", rest))
    return groups


def _by_effect(before: Posterior, sightings: Sequence[Report], kind: str, row: int) -> list[Report]:
    """Ranked by what each would do were it the only one."""
    scenario, draws = before.scenario, before.failures
    happens = draws.failed_of([row])[0] if kind == "bridge" else draws.cut_off[row]

    def effect(report: Report) -> float:
        failed = draws.failed_of([scenario.component_index[report.component]])[0]
        fits = failed == scenario.closes(report)
        return float(abs(happens[fits].sum() - happens.mean() * fits.sum()) / (fits.sum() + 20))

    return sorted(sightings, key=effect, reverse=True)


def influences(
    assess: Callable[[Sequence[Report]], Posterior],
    reports: Sequence[Report],
    kind: str,
    target: str,
) -> list[Influence]:
    """`kind` is bridge or place. The largest change comes first."""
    now = assess(reports)
    scenario = now.scenario
    reports = list(filter(scenario.has_target, reports))
    row = (scenario.component_index if kind == "bridge" else scenario.place_index).get(target)
    if row is None:
        raise InputError(f"the scenario has no {kind} '{target}'")
    point = (scenario.components if kind == "bridge" else scenario.places)[row].point

    def chance(result: Posterior) -> Estimate:
        return (result.down if kind == "bridge" else result.places)[row]

    readings = [report for report in reports if isinstance(report, ShakingReport)]
    readings.sort(key=lambda report: distances_km(scenario.ground_at(report).point, point)[0, 0])
    sightings = list(filter(scenario.is_sighting, reports))
    others = without(reports, [*readings, *sightings])
    if len(sightings) > _SINGLY + 1:
        sightings = _by_effect(assess(readings), sightings, kind, row)
    others.sort(key=lambda report: target not in (report.target or target, report.component))

    found = []
    for summary, group in (
        _groups(scenario, sightings, "bridge reports")
        + _groups(scenario, readings, "readings")
        + _groups(scenario, others, "reports")
    ):
        try:
            then = chance(assess(without(reports, group)))
        except InputError:  # the rest cannot all be true without these, as after a repair
            continue
        change = float(chance(now).value - then.value)
        se = float(np.hypot(chance(now).se, then.se))
        reason = (
            f"Without {'it' if len(group) == 1 else 'them'}, the chance would be "
            f"{then.in_words()}, not {chance(now).in_words()}."
        )
        found.append(Influence(tuple(group), summary, change, se, reason))
    return sorted(found, key=lambda each: -abs(each.change))
