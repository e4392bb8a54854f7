"""One Markov chain over the source cell and the block, compiled.

A sweep is the Gibbs sampler of Pozzi and Der Kiureghian (section 5.2). Metropolis moves follow,
where one-at-a-time updates crawl: shifts and exchanges of a structure's margins, changes of the
source cell, and slides along the block's long directions.
"""

import math

import numpy as np

from quakeway.compute import Floats, Ints, inner_kernel
from quakeway.inference.evidence.histories import (
    Histories,
    draw_variable,
    exchanges,
    pair_to_exchange,
    shift_together,
)
from quakeway.inference.mcmc.access_check import (
    AccessCheck,
    Verdicts,
    adopt_touched,
    allows_change,
    search_touched,
    show,
    show_all,
)
from quakeway.inference.mcmc.slides import slide_all
from quakeway.inference.mcmc.target import Room, Target, allows_proposal, room_for


@inner_kernel
def _push(force: Floats, precision: Floats, first: int, changes: Floats) -> None:
    """Allow for changes in four variables at once, which reads and writes `force` less often."""
    last = len(force) - 1
    p0, p1 = precision[first], precision[min(first + 1, last)]
    p2, p3 = precision[min(first + 2, last)], precision[min(first + 3, last)]
    c0, c1, c2, c3 = changes[0], changes[1], changes[2], changes[3]
    for n in range(len(force)):
        force[n] += c0 * p0[n] + c1 * p1[n] + c2 * p2[n] + c3 * p3[n]


@inner_kernel
def _set_force(target: Target, room: Room, cell: int, values: Floats, force: Floats) -> None:
    """Set `force` to precision x (values - mean), which every conditional law is read from."""
    precision = target.precision[target.spread_of[cell]]
    force[:] = 0
    for first in range(0, len(values), 4):
        room.changes[:] = 0
        for variable in range(first, min(first + 4, len(values))):
            room.changes[variable - first] = values[variable] - target.mean[cell, variable]
        _push(force, precision, first, room.changes)


@inner_kernel
def _draw_each(
    rng: np.random.Generator,
    target: Target,
    check: AccessCheck,
    room: Room,
    precision: Floats,
    values: Floats,
    force: Floats,
) -> None:
    """Draw each variable in turn, given all the others."""
    steps, linked, changes, verdicts = target.steps, target.histories, room.changes, room.verdicts
    for first in range(0, len(values), 4):
        changes[0] = changes[1] = changes[2] = changes[3] = 0
        for variable in range(first, min(first + 4, len(values))):
            row, pushed, old = precision[variable], force[variable], values[variable]
            for earlier in range(first, variable):
                pushed += changes[earlier - first] * row[earlier]
            variance = 1 / row[variable]
            mean, deviation = old - pushed * variance, math.sqrt(variance)
            values[variable] = draw_variable(
                rng, steps, linked, room.pieces, values, variable, mean, deviation
            )
            if len(check.origin) and not allows_change(
                rng, check, verdicts, linked, values, variable
            ):
                values[variable] = old
                show(check, verdicts, linked, values, variable)
            changes[variable - first] = values[variable] - old
        _push(force, precision, first, changes)


@inner_kernel
def _shift_each(
    rng: np.random.Generator,
    linked: Histories,
    check: AccessCheck,
    verdicts: Verdicts,
    precision: Floats,
    values: Floats,
    force: Floats,
) -> None:
    """Draw each structure's own capacity."""
    for structure in range(len(linked.thresholds)):
        members, slope = (
            linked.variables[linked.starts[structure] : linked.starts[structure + 1]],
            0.0,
        )
        for member in members:
            slope += force[member]
        shift = shift_together(rng, linked, structure, precision, values, slope)
        if len(check.origin) and not allows_change(
            rng, check, verdicts, linked, values, members[0]
        ):
            for member in members:
                values[member] -= shift
            show(check, verdicts, linked, values, members[0])
            continue
        for member in members:
            row, step = precision[member], np.float32(shift)
            for variable in range(len(force)):
                force[variable] += step * row[variable]


@inner_kernel
def _exchange_each(
    rng: np.random.Generator,
    linked: Histories,
    check: AccessCheck,
    verdicts: Verdicts,
    precision: Floats,
    values: Floats,
    force: Floats,
) -> None:
    """Offer each structure an exchange of two of its margins."""
    for structure in range(len(linked.thresholds)):
        one, other = pair_to_exchange(rng, linked, structure, values)
        if one < 0:
            continue
        if not exchanges(rng, linked, precision, values, one, other, force[one] - force[other]):
            continue
        if len(check.origin) and not allows_change(rng, check, verdicts, linked, values, one):
            values[one], values[other] = values[other], values[one]
            show(check, verdicts, linked, values, one)
            continue
        step = np.float32(values[one] - values[other])
        for variable in range(len(force)):
            force[variable] += step * (precision[one, variable] - precision[other, variable])


@inner_kernel
def _log_density(target: Target, cell: int, values: Floats, force: Floats) -> float:
    energy, mean = 0.0, target.mean[cell]
    for variable in range(len(values)):
        energy += force[variable] * (values[variable] - mean[variable])
    return float(target.log_weight[cell] - 0.5 * energy)


@inner_kernel
def _propose_cell(rng: np.random.Generator, target: Target, cell: int) -> tuple[int, float]:
    """Any cell, or a step in magnitude or in position, with the log of its Hastings ratio."""
    cells, patches, choice = len(target.cumulative), target.patch_count, rng.random()
    if choice < 0.3:
        other = min(int(np.searchsorted(target.cumulative, rng.random())), cells - 1)
        return other, target.log_chance[cell] - target.log_chance[other]
    in_magnitude = patches == 1 or (choice < 0.6 and cells > patches)
    at, count, stride = cell % patches, patches, 1
    if in_magnitude:
        at, count, stride = cell // patches, cells // patches, patches
    step = int(float(count) ** rng.random()) * (1 if rng.random() < 0.5 else -1)
    return (cell + step * stride if 0 <= at + step < count else cell), 0.0


@inner_kernel
def _move_cell(
    rng: np.random.Generator,
    target: Target,
    check: AccessCheck,
    room: Room,
    cell: int,
    values: Floats,
    force: Floats,
    carrying: bool,
) -> int:
    """Change the cell under the block as it is, or `carrying` the block along with the mean."""
    other, log_ratio = _propose_cell(rng, target, cell)
    if other == cell:
        return cell
    proposal, new_force = room.proposal, room.new_force
    same = target.spread_of[other] == target.spread_of[cell]
    mean, new_mean = target.mean[cell], target.mean[other]
    pull, new_pull = target.pull[cell], target.pull[other]
    if same:  # the quadratic terms cancel
        log_ratio += target.log_weight[other] - target.log_weight[cell]
        for variable in range(0 if carrying else len(values)):
            between = (mean[variable] + new_mean[variable]) / 2
            log_ratio += (new_pull[variable] - pull[variable]) * (values[variable] - between)
    for variable in range(len(values) if carrying or not same else 0):
        proposal[variable] = values[variable] + carrying * (new_mean[variable] - mean[variable])
    if not same:
        _set_force(target, room, other, proposal, new_force)
        log_ratio += _log_density(target, other, proposal, new_force)
        log_ratio -= _log_density(target, cell, values, force)
    needed = math.exp(-rng.standard_exponential() - log_ratio)
    if not (allows_proposal(target, check, room, values, needed) if carrying else needed < 1):
        return cell
    for variable in range(len(values) if carrying else 0):
        values[variable] = proposal[variable]
    if not same:
        for variable in range(len(values)):
            force[variable] = new_force[variable]
    elif not carrying:
        for variable in range(len(values)):
            force[variable] += pull[variable] - new_pull[variable]
    return other


@inner_kernel
def sweep_chains(
    rng: np.random.Generator,
    target: Target,
    check: AccessCheck,
    room: Room,
    cells: Ints,
    states: Floats,
    force: Floats,
    sweeps: int,
    kept_cells: Ints,
    kept: Floats,
) -> None:
    for chain in range(len(cells)):
        cell, values = cells[chain], states[chain]
        show_all(check, room.verdicts, target.histories, values)
        room.verdicts.is_touched[:] = True
        search_touched(check, room.verdicts)
        adopt_touched(room.verdicts)
        for sweep in range(kept.shape[1] * sweeps):
            if sweep % 64 == 0:  # before single-precision rounding can build up
                _set_force(target, room, cell, values, force)
            precision = target.precision[target.spread_of[cell]]
            _draw_each(rng, target, check, room, precision, values, force)
            _shift_each(rng, target.histories, check, room.verdicts, precision, values, force)
            _exchange_each(rng, target.histories, check, room.verdicts, precision, values, force)
            for attempt in range(5 if len(target.cumulative) > 1 else 0):
                cell = _move_cell(rng, target, check, room, cell, values, force, attempt == 0)
            slide_all(rng, target, check, room, cell, values, force)
            kept_cells[chain, sweep // sweeps], record = cell, kept[chain, sweep // sweeps]
            for variable in range(len(values)):
                record[variable] = values[variable]


def run_chains(
    rng: np.random.Generator,
    target: Target,
    check: AccessCheck,
    cells: Ints,
    states: Floats,
    records: int,
    sweeps: int = 1,
) -> tuple[Ints, Floats]:
    """Run a chain from each row of `states`, which must be possible; keep one sweep in `sweeps`."""
    chains, size = states.shape
    kept_cells, kept = np.empty((chains, records), np.int64), np.empty((chains, records, size))
    room = room_for(target, check)
    force, states = np.empty(size, dtype=np.float32), np.array(states, dtype=float, order="C")
    sweep_chains(rng, target, check, room, cells, states, force, sweeps, kept_cells, kept)
    return kept_cells.ravel(), kept.reshape(-1, size)
