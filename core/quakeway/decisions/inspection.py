"""Which bridges to inspect, by what their states would tell about who is cut off.

An inspection's value is the expected fall in the sum over places of population x P x (1 - P), where
P is the place's chance of being cut off. It counts what the bridge reveals about others, since the
draws hold every correlation.
"""

from dataclasses import dataclass

import numpy as np

from quakeway.compute import Flags, Floats, product
from quakeway.inference.draws import Draws
from quakeway.inference.estimates import ratio
from quakeway.inference.posterior import Posterior
from quakeway.inference.samplers.cuts import CutGuided
from quakeway.inference.samplers.job import Job
from quakeway.inference.tally import batch_sums, batch_totals
from quakeway.network.reach import cut_off
from quakeway.scenario.wording import label, roughly

_EXACT_PICKS = 4
_RARE = 0.003


@dataclass(frozen=True)
class Inspection:
    """`value` is what this adds to the inspections before it, in people."""

    bridge: str
    value: float
    se: float
    reason: str


def _gains(
    failed: Floats, doubt: Floats, weight: Floats, people: Floats, explained: Floats
) -> Floats:
    """For each candidate, from weighted residuals `doubt` and what of its own square is
    `explained`."""
    spread = failed @ weight - explained
    telling = spread > 1e-4 * (failed @ weight)
    return np.asarray(
        np.where(telling, product(failed, doubt.T) ** 2 @ people / np.where(telling, spread, 1), 0)
    )


def best_inspections(draws: Draws, count: int) -> list[Inspection]:
    """One at a time, each given those before it, so that none repeats another's news.

    The first few are conditioned on every outcome of the earlier ones. After that there would be
    too few draws for each outcome, and the earlier ones are allowed for by linear regression.
    """
    evidence, region = draws.belief.evidence, draws.belief.region
    people = region.stakes
    weight = (draws.weight / draws.weight.sum()).astype(np.float32)
    states = draws.failed
    candidates = np.flatnonzero(~evidence.known & states.any(axis=1))
    failed, cut = states[candidates].astype(np.float32), cut_off(evidence.roads.graph, states)
    outcome = np.zeros(len(weight), dtype=int)
    residual = (cut - (cut @ weight)[:, None]).astype(np.float32)
    basis = np.ones((1, len(weight)), dtype=np.float32)
    explained, picks = (failed @ weight) ** 2, list[Inspection]()
    unused = np.ones(len(candidates), dtype=bool)

    while len(picks) < count and unused.any():
        gains: Floats = np.zeros(len(candidates))
        if 0 < len(picks) < _EXACT_PICKS:
            for each in np.unique(outcome):
                rows = np.flatnonzero(outcome == each)
                part, own = failed[:, rows], weight[rows]
                gains += _gains(
                    part,
                    residual[:, rows] * own,
                    own,
                    people,
                    (part @ own) ** 2 / max(own.sum(), 1e-30),
                )
        else:
            gains = _gains(failed, residual * weight, weight, people, explained)
        best = int(np.where(unused, gains, -1).argmax())
        unused[best], before = False, people @ residual**2
        features = failed[best : best + 1]
        if len(picks) < _EXACT_PICKS:
            features = features * np.equal.outer(np.unique(outcome), outcome)
            outcome = 2 * outcome + states[candidates[best]]
        for feature in features:
            fresh = feature - (basis @ (feature * weight)) @ basis
            if (size := fresh**2 @ weight) > 1e-4 * (feature @ weight):
                fresh = fresh / np.sqrt(size)
                basis = np.vstack([basis, fresh])
                residual = residual - np.outer(residual @ (fresh * weight), fresh)
                explained = explained + (failed @ (fresh * weight)) ** 2
        fall = ratio(
            batch_sums(np.atleast_2d(before - people @ residual**2), draws.weight),
            batch_totals(draws.weight),
        )
        reason = _reason(draws, int(candidates[best]), cut, people)
        picks.append(
            Inspection(
                region.scenario.bridges[candidates[best]].id,
                max(float(gains[best]), 0.0),
                float(fall.se[0]),
                reason,
            )
        )
    return picks


def _reason(draws: Draws, bridge: int, cut: Flags, people: Floats) -> str:
    down = draws.state[bridge] >= draws.belief.region.capacities.closing_state
    sides = [draws.weight * side for side in (down, ~down)]
    if not len(people) or min(side.sum() for side in sides) == 0:
        return "It says little about who is cut off."
    if_down, if_up = (cut @ side / side.sum() for side in sides)
    place = int((people * (if_down - if_up) ** 2).argmax())
    if if_down[place] == if_up[place]:
        return "It says little about who is cut off."
    name = label(draws.belief.region.scenario.places[place])
    return (
        f"The chance that {name} is cut off is {roughly(if_down[place])} if it is down, and "
        f"{roughly(if_up[place])} if it stands."
    )


def advised_inspections(result: Posterior, count: int, seed: int = 0) -> list[Inspection]:
    """From the posterior's own draws; or, where being cut off is rare, from draws aimed at it."""
    draws = result.draws
    if 0 < result.system.value < _RARE and result.system.se and not draws.belief.region.is_local:
        guided = CutGuided(job := Job(draws.belief, seed))
        draws = guided.weighted_draws("inspections", min(job.usual // guided.cost, 40_000))[0]
    return best_inspections(draws, count)
