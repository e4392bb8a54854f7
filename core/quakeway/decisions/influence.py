"""Which reports moved a bridge or a place most: the answer again, without each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from quakeway.errors import InputError
from quakeway.inference.estimates import Estimate
from quakeway.inference.posterior import Posterior, reads_draws
from quakeway.scenario.geography import distances_km
from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import BridgeReport, Report, ShakingReport
from quakeway.scenario.road_reports import on_stretches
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
    rest = list(ranked[len(singly) :])
    return groups + [(f"{len(rest)} other {plural}", rest)] * bool(rest)


@reads_draws
def _by_effect(
    before: Posterior, sightings: Sequence[BridgeReport], kind: str, row: int
) -> list[BridgeReport]:
    """Ranked by what each would do were it the only one."""
    scenario, draws = before.scenario, before.draws
    happens = draws.failed_of([row])[0] if kind == "bridge" else draws.cut_off[row]

    def effect(report: BridgeReport) -> float:
        fits = draws.failed_of([scenario.component_index[report.target]])[0] == scenario.closes(
            report
        )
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
    reports = on_stretches(scenario, filter(scenario.has_target, reports))
    row = (scenario.component_index if kind == "bridge" else scenario.place_index).get(target)
    if row is None:
        raise InputError(f"the scenario has no {kind} '{target}'")
    point = (scenario.components if kind == "bridge" else scenario.places)[row].point

    def chance(result: Posterior) -> Estimate:
        return (result.down if kind == "bridge" else result.places)[row]

    readings = [report for report in reports if isinstance(report, ShakingReport)]
    readings.sort(key=lambda report: distances_km(scenario.ground_at(report).point, point)[0, 0])
    sightings = [report for report in reports if isinstance(report, BridgeReport)]
    others = [report for report in reports if not isinstance(report, ShakingReport | BridgeReport)]
    if len(sightings) > _SINGLY + 1:
        sightings = _by_effect(assess(readings), sightings, kind, row)
    others.sort(key=lambda report: getattr(report, "target", target) != target)

    found = []
    for summary, group in (
        _groups(scenario, sightings, "bridge reports")
        + _groups(scenario, readings, "readings")
        + _groups(scenario, others, "reports")
    ):
        gone = set(map(id, group))
        try:
            without = chance(assess([report for report in reports if id(report) not in gone]))
        except InputError:  # the rest cannot all be true without these, as after a repair
            continue
        change = float(chance(now).value - without.value)
        se = float(np.hypot(chance(now).se, without.se))
        reason = (
            f"Without {'it' if len(group) == 1 else 'them'}, the chance would be "
            f"{without.in_words()}, not {chance(now).in_words()}."
        )
        found.append(Influence(tuple(group), summary, change, se, reason))
    return sorted(found, key=lambda each: -abs(each.change))
