"""Moves of the whole block along its long directions, where one-at-a-time updates crawl."""

import math

import numpy as np
from scipy.linalg import eigh

from quakeway.compute import Floats, Ints, inner_kernel
from quakeway.inference.evidence.steps import truncated_normal
from quakeway.inference.gaussian.block import BlockLaw
from quakeway.inference.mcmc.access_check import AccessCheck
from quakeway.inference.mcmc.target import Room, Target, allows_proposal

_FOR_AN_AFTERSHOCK, _SHRINKS = 10, 8


def long_directions(law: BlockLaw, shock_of: Ints, principal: int) -> tuple[Floats, int]:
    """Directions as `Target` has them, and how many lead.

    They are so many `principal` ones of the whole block, and then those of each aftershock's
    variables with all the others held. Few reports pin those down, so they can move far. The
    longest of each kind leads.
    """
    spreads, size = law.precisions.shape[:2]
    kinds = []
    if count := min(principal, size):
        kinds.append(np.empty((spreads, count, size)))
        for spread, covariance in enumerate(law.covariances):
            variance, vectors = eigh(covariance, subset_by_index=(size - count, size - 1))
            kinds[-1][spread] = (vectors * np.sqrt(variance)).T[::-1]
    for shock in np.unique(shock_of[shock_of > 0]):
        own = np.flatnonzero(shock_of == shock)
        count = min(_FOR_AN_AFTERSHOCK, len(own))
        kinds.append(np.zeros((spreads, count, size)))
        for spread, precision in enumerate(law.precisions):
            stiffness, vectors = eigh(precision[np.ix_(own, own)], subset_by_index=(0, count - 1))
            kinds[-1][spread][:, own] = (vectors / np.sqrt(stiffness)).T
    ordered = [kind[:, :1] for kind in kinds] + [kind[:, 1:] for kind in kinds]
    return np.concatenate([np.zeros((spreads, 0, size)), *ordered], axis=1), len(kinds)


@inner_kernel
def _free_span(bounds: Floats, values: Floats, direction: Floats) -> tuple[float, float]:
    """How far back and how far on the values can move along a direction within their bounds."""
    back, on = -math.inf, math.inf
    for variable in range(len(values)):
        step = direction[variable]
        if step != 0:
            to_low = (bounds[0, variable] - values[variable]) / step
            to_high = (bounds[1, variable] - values[variable]) / step
            back, on = max(back, min(to_low, to_high)), min(on, max(to_low, to_high))
    return back, on


@inner_kernel
def _slide(
    rng: np.random.Generator,
    target: Target,
    check: AccessCheck,
    room: Room,
    direction: Floats,
    position: float,
    values: Floats,
) -> float:
    """Slice sampling (Neal 2003) of the `position` along one direction. Returns how far it moved.

    That position is a standard normal before the likelihood. It is drawn within the bounds, which
    close in after each draw that the rest of the likelihood refuses.
    """
    (back, on), needed = _free_span(room.bounds, values, direction), rng.random()
    for _ in range(_SHRINKS if back < on else 0):
        change = truncated_normal(rng, position + back, position + on) - position
        for variable in range(len(values)):
            room.proposal[variable] = values[variable] + change * direction[variable]
        if allows_proposal(target, check, room, values, needed):
            for variable in range(len(values)):
                values[variable] = room.proposal[variable]
            return change
        back, on = (change, on) if change < 0 else (back, change)
    return 0.0


@inner_kernel
def slide_all(
    rng: np.random.Generator,
    target: Target,
    check: AccessCheck,
    room: Room,
    cell: int,
    values: Floats,
    force: Floats,
) -> None:
    """Slide along each leading direction, and some others at random. `force` is kept up to date."""
    spread, mean = target.spread_of[cell], target.mean[cell]
    directions, pushes = target.directions[spread], target.pushes[spread]
    for turn in range(2 * target.leading + 1 if target.leading else 0):
        pick = turn if turn < target.leading else int(len(directions) * rng.random())
        push, position = pushes[pick], 0.0
        for variable in range(len(values)):
            position += push[variable] * (values[variable] - mean[variable])
        change = _slide(rng, target, check, room, directions[pick], position, values)
        for variable in range(len(force)):
            force[variable] += change * push[variable]
