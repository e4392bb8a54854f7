"""What a chain draws from, and whether that allows a move of the whole block."""

from typing import NamedTuple

import numpy as np

from quakeway.compute import Floats, Ints, inner_kernel
from quakeway.inference.evidence.histories import Histories, history_height, room_for_pieces
from quakeway.inference.evidence.steps import Steps, height_at
from quakeway.inference.mcmc.access_check import (
    AccessCheck,
    Verdicts,
    adopt_touched,
    search_touched,
    show_all,
    verdicts_for,
)


class Target(NamedTuple):
    """A mixture of Gaussians, one a cell, times the step likelihoods."""

    log_weight: Floats
    """Of each cell, with its Gaussian's normalising constant."""
    log_chance: Floats
    """Of proposing each cell, whose running total is `cumulative`."""
    cumulative: Floats
    patch_count: int
    spread_of: Ints
    mean: Floats
    pull: Floats
    """Precision times mean, a row a cell."""
    precision: Floats
    directions: Floats
    """To slide along, each one standard deviation long: [spread, direction, variable]."""
    pushes: Floats
    """The precision times each direction."""
    leading: int
    """So many of the first directions are tried at every sweep."""
    steps: Steps
    histories: Histories

    def among(self, cells: slice) -> "Target":
        """With only some of the cells, which have no patches and are proposed alike."""
        count = cells.stop - cells.start
        return self._replace(
            log_weight=self.log_weight[cells],
            log_chance=np.zeros(count),
            cumulative=np.arange(1, count + 1) / count,
            patch_count=1,
            spread_of=self.spread_of[cells],
            mean=self.mean[cells],
            pull=self.pull[cells],
        )


class Room(NamedTuple):
    """Working space."""

    verdicts: Verdicts
    pieces: Steps
    proposal: Floats
    new_force: Floats
    changes: Floats
    bounds: Floats
    """The least possible value of each variable, and below that the greatest."""


def room_for(target: Target, check: AccessCheck) -> Room:
    edges, size = target.steps.edges, len(target.steps.pieces)
    return Room(
        verdicts_for(check),
        room_for_pieces(),
        np.empty(size),
        np.empty(size, dtype=np.float32),
        np.empty(4, dtype=np.float32),
        np.array([edges[:, 0], edges[np.arange(size), target.steps.pieces]]),
    )


@inner_kernel
def allows_proposal(
    target: Target, check: AccessCheck, room: Room, values: Floats, needed: float
) -> bool:
    """Whether moving the whole block to the proposal multiplies the likelihood by over `needed`."""
    steps, linked, proposal, verdicts = target.steps, target.histories, room.proposal, room.verdicts
    low, high, outside, ratio = room.bounds[0], room.bounds[1], 0, 1.0
    for variable in range(len(values)):
        outside += (proposal[variable] < low[variable]) | (proposal[variable] >= high[variable])
    if outside:
        return False
    for variable in range(len(values) if steps.heights.shape[1] > 1 else 0):
        if steps.pieces[variable] > 1:
            height = height_at(steps, variable, proposal[variable])
            ratio *= height / height_at(steps, variable, values[variable])
    for structure in range(len(linked.thresholds)):
        is_moved = False
        for variable in linked.variables[linked.starts[structure] : linked.starts[structure + 1]]:
            is_moved |= proposal[variable] != values[variable]
        if is_moved:
            ratio *= history_height(linked, structure, proposal)
            if ratio == 0:
                return False
            ratio /= history_height(linked, structure, values)
    if not ratio > 0:
        return False
    verdicts.is_touched[:] = False
    show_all(check, verdicts, linked, proposal)
    if not ratio * search_touched(check, verdicts) > needed:
        show_all(check, verdicts, linked, values)
        return False
    adopt_touched(verdicts)
    return True
