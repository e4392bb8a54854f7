"""Which bridges to inspect, by what their states would tell about who is cut off.

An inspection's value is the expected fall in the sum over places of population x P x (1 - P), where
P is the place's chance of being cut off. It counts what the bridge reveals about others, since the
draws hold every correlation.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quakeway.compute import Flags, Floats, Ints, in_parallel, slices
from quakeway.inference.estimation.tally import weighted_mean
from quakeway.inference.gaussian.failures import Failures
from quakeway.inference.posterior import Posterior
from quakeway.inference.samplers.cuts import CutGuided
from quakeway.inference.samplers.job import Job
from quakeway.scenario.region import Scenario
from quakeway.scenario.wording import label, roughly

_EXACT_PICKS = 4
_RARE = 0.003


@dataclass(frozen=True)
class Inspection:
    """`value` is what this adds to the inspections before it, in people.

    Where it has `links`, the advice is to drive them, and `bridge` is their most exposed stretch.
    """

    bridge: str
    value: float
    se: float
    reason: str
    links: tuple[str, ...] = ()


def _sums(failed: Flags, columns: Floats, draws: Ints | None = None) -> Floats:
    """`failed[:, draws] @ columns`, without a copy of all the flags."""

    def run(rows: slice) -> Floats:
        some = failed[rows] if draws is None else failed[rows].take(draws, axis=1)
        return np.asarray(some.astype(np.float32) @ columns)

    return np.vstack(in_parallel(run, slices(len(failed), 1 + 500_000 // failed.shape[1])))


def _gains(
    failed: Flags,
    residual: Floats,
    weight: Floats,
    people: Floats,
    explained: Floats | None,
    draws: Ints | None = None,
) -> Floats:
    """For each candidate, of whose own square `explained` is known: by default, its mean's."""
    sums = _sums(failed, np.vstack([weight, residual * weight]).T, draws)
    chance = sums[:, 0]
    spread = chance - (chance**2 / max(weight.sum(), 1e-30) if explained is None else explained)
    telling = spread > 1e-4 * chance
    return np.asarray(
        np.where(telling, sums[:, 1:] ** 2 @ people / np.where(telling, spread, 1), 0)
    )


def inspections_among(scenario: Scenario, rows: Ints) -> list[list[int]]:
    """What one visit settles: a bridge, or all the stretches of a drive."""
    groups = defaultdict(list)
    for row in rows.tolist():
        groups[scenario.drive(scenario.components[row].id) or row].append(row)
    return list(groups.values())


def best_inspections(draws: Failures, count: int, ordered: Sequence[str] = ()) -> list[Inspection]:
    """One at a time, each given those before it, so that none repeats another's news.

    The first few are conditioned on every outcome of the earlier ones. After that there would be
    too few draws for each outcome, and the earlier ones are allowed for by linear regression. The
    bridges already `ordered` go before them all, and are not returned.
    """
    evidence, region = draws.evidence, draws.region
    weight = (draws.weight / draws.weight.sum()).astype(np.float32)
    cut, scenario = draws.cut_off, region.scenario
    may_fail = ~evidence.known & draws.words.any(axis=0)
    if not (groups := inspections_among(scenario, np.flatnonzero(may_fail))):
        return []
    failed, candidates = np.empty((len(groups), len(weight)), dtype=bool), []
    for at, rows in enumerate(groups):
        states = draws.failed_of(rows)
        failed[at] = states.any(axis=0) if len(rows) > 1 else states[0]
        candidates.append(rows[states.sum(axis=1).argmax() if len(rows) > 1 else 0])
    is_in_doubt = cut.any(axis=1) & ~cut.all(axis=1)
    people = region.stakes[is_in_doubt]
    outcome = np.zeros(len(weight), dtype=int)
    residual = (cut - (cut @ weight)[:, None])[is_in_doubt].astype(np.float32)
    basis = np.ones((1, len(weight)), dtype=np.float32)
    explained, picks = np.zeros(len(candidates)), list[Inspection]()
    unused, counted = np.ones(len(candidates), dtype=bool), 0

    taken = {scenario.drive(name) or name for name in ordered}
    names = [scenario.components[row].id for row in candidates]
    given = [at for at, name in enumerate(names) if (scenario.drive(name) or name) in taken]

    while len(picks) < len(given) + count and unused.any():
        if len(picks) < _EXACT_PICKS:
            alike = [np.flatnonzero(outcome == each) for each in np.unique(outcome)]
            gains = np.sum(
                [_gains(failed, residual[:, n], weight[n], people, None, n) for n in alike],
                axis=0,
            )
        else:
            if counted < len(basis):
                explained += (_sums(failed, (basis[counted:] * weight).T) ** 2).sum(axis=1)
            gains, counted = _gains(failed, residual, weight, people, explained), len(basis)
        is_given = len(picks) < len(given)
        best = given[len(picks)] if is_given else int(np.where(unused, gains, -1).argmax())
        unused[best], before = False, people @ residual**2
        features = failed[best : best + 1].astype(np.float32)
        if len(picks) < _EXACT_PICKS:
            features = features * np.equal.outer(np.unique(outcome), outcome)
            outcome = 2 * outcome + failed[best]
        for feature in features:
            fresh = feature - (basis @ (feature * weight)) @ basis
            if (size := fresh**2 @ weight) > 1e-4 * (feature @ weight):
                fresh = fresh / np.sqrt(size)
                basis = np.vstack([basis, fresh])
                residual = residual - np.outer(residual @ (fresh * weight), fresh)
        fall = weighted_mean(np.atleast_2d(before - people @ residual**2), draws.weight)
        value, drive = max(float(gains[best]), 0.0), scenario.drive(names[best])
        reason = _reason(draws, failed[best], cut, bool(drive))
        picks.append(Inspection(names[best], value, float(fall.se[0]), reason, drive))
    return picks[len(given) :]


def _reason(draws: Failures, down: Flags, cut: Flags, is_drive: bool) -> str:
    people = draws.region.stakes
    sides = [draws.weight * side for side in (down, ~down)]
    if not len(people) or min(side.sum() for side in sides) == 0:
        return "It says little about who is cut off."
    if_down, if_up = (cut @ side / side.sum() for side in sides)
    place = int((people * (if_down - if_up) ** 2).argmax())
    if if_down[place] == if_up[place]:
        return "It says little about who is cut off."
    name = label(draws.region.scenario.places[place])
    bad, good = ("ground failure blocks it", "is clear") if is_drive else ("it is down", "stands")
    return (
        f"The chance that {name} is cut off is {roughly(if_down[place])} if {bad}, and "
        f"{roughly(if_up[place])} if it {good}."
    )


def advised_inspections(
    result: Posterior, count: int, seed: int = 0, ordered: Sequence[str] = ()
) -> list[Inspection]:
    """From the posterior's own draws; or, where being cut off is rare, from draws aimed at it."""
    draws = result.failures
    if 0 < result.system.value < _RARE and result.system.se and draws.region.is_dense:
        guided = CutGuided(job := Job(result.draws.belief, seed))
        draws = guided.weighted_draws("inspections", min(job.usual // guided.cost, 40_000))[
            0
        ].failures
    return best_inspections(draws, count, ordered)
