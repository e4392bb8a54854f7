"""One Markov chain over a block whose margins, shock after shock, share each report's likelihood.

A sweep draws each margin given the rest, offers to exchange two of a component's margins, slices
along the principal directions, and offers other source cells. Any move that changes the truth of an
access report is accepted by that report's likelihood.
"""

import math
from typing import NamedTuple

import numpy as np

from quakeway.compute import Flags, Floats, Ints, inner_kernel, kernel
from quakeway.fragility.sequence import after_shock, threshold
from quakeway.inference.evidence.steps import Steps, draw_within, height_at
from quakeway.inference.mcmc.chain import Target, Watch
from quakeway.network.search import is_cut_off

_SLICES, _SHRINKS = 6, 12


class Histories(NamedTuple):
    """A row for each component in the block."""

    variable: Ints
    """Of its margin in each shock, or -1."""
    is_new: Flags
    """Whether it meets each shock undamaged: the first, and any that follows a repair."""
    thresholds: Floats
    heights: Floats
    """The likelihood of its reports, indexed [row, shock, damage state]."""
    part: Ints
    """Its part in the access reports' graph after each shock, or -1."""
    ranges: int
    lift: int
    """The variable that raises the lesser thresholds, or -1."""
    weakening: float


class _Space(NamedTuple):
    margin: Floats
    proof: Flags
    scratch: Ints
    pieces: Steps
    proposal: Floats
    away: Floats


@inner_kernel
def _height(told: Histories, row: int, values: Floats) -> float:
    lift, state, height = values[told.lift] if told.lift >= 0 else 0.0, 0, 1.0
    for shock in range(told.variable.shape[1]):
        if told.variable[row, shock] >= 0:
            if told.is_new[row, shock]:
                state = 0
            margin = values[told.variable[row, shock]]
            state = after_shock(state, margin, told.thresholds[row], lift, told.weakening)
            height *= told.heights[row, shock, state]
    return height


@inner_kernel
def _show(told: Histories, watch: Watch, space: _Space, row: int, values: Floats) -> bool:
    """Give the graph a component's worst margins so far. Returns whether a report could care."""
    lift, state, worst, matters = values[told.lift] if told.lift >= 0 else 0.0, 0, -np.inf, False
    for shock in range(told.variable.shape[1]):
        if told.variable[row, shock] >= 0:
            if told.is_new[row, shock]:
                state, worst = 0, -np.inf
            margin, part = values[told.variable[row, shock]], told.part[row, shock]
            worst = max(worst, margin + told.weakening * state)
            state = after_shock(state, margin, told.thresholds[row], lift, told.weakening)
            if part >= 0:
                for limit in watch.limit:
                    matters |= (space.margin[part] >= limit) != (worst >= limit)
                space.margin[part] = worst
    return matters


@inner_kernel
def _access(watch: Watch, space: _Space) -> float:
    height = 1.0
    for report in range(len(watch.origin)):
        origin, limit = watch.origin[report], watch.limit[report]
        cut = is_cut_off(watch.graph, origin, space.margin, limit, space.proof, space.scratch)
        height *= 1.0 if cut == watch.cut_off[report] else watch.doubt[report]
    return height


@inner_kernel
def _log_likelihood(
    steps: Steps, told: Histories, watch: Watch, space: _Space, values: Floats
) -> float:
    total = 0.0
    for variable in range(told.ranges):
        total += math.log(height_at(steps, variable, values[variable]) + 1e-320)
    for row in range(len(told.variable)):
        height = _height(told, row, values)
        if height == 0:
            return -np.inf
        total += math.log(height) if height < 1 else 0.0
    for row in range(len(told.variable) if len(watch.origin) else 0):
        _show(told, watch, space, row, values)
    return total + math.log(_access(watch, space) + 1e-320)


@inner_kernel
def _force(precision: Floats, away: Floats, variable: int) -> float:
    row, total = precision[variable], np.float32(0)
    for other in range(len(row)):
        total += row[other] * away[other]
    return float(total)


@inner_kernel
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for variable in range(len(one)):
        total += one[variable] * other[variable]
    return total


@inner_kernel
def _lay_pieces(told: Histories, pieces: Steps, row: int, shock: int, values: Floats) -> None:
    """The likelihood as a step function of one margin, with no pieces of 0 at its ends."""
    lift, state, variable = (
        values[told.lift] if told.lift >= 0 else 0.0,
        0,
        told.variable[row, shock],
    )
    for earlier in range(shock):
        margin = values[told.variable[row, earlier]]
        state = after_shock(state, margin, told.thresholds[row], lift, told.weakening)
        if told.is_new[row, earlier + 1]:
            state = 0
    old, low, count, alive = values[variable], -np.inf, 0, 0
    for level in range(state, 5):
        high = np.inf
        if level < 4:
            high = threshold(told.thresholds[row], level, lift) - told.weakening * state
        if high > low:
            values[variable] = (max(low, min(high, 50.0) - 1) + min(high, max(low, -50.0) + 1)) / 2
            values[variable] = min(max(values[variable], low + 1e-9), high - 1e-9)
            height = _height(told, row, values)
            if (count or height) and not (count and pieces.heights[0, count - 1] == height):
                pieces.edges[0, count], pieces.heights[0, count] = low, height
                count += 1
            pieces.edges[0, count], low = high, high
            alive = count if height else alive
    values[variable], pieces.pieces[0] = old, alive


@inner_kernel
def _keeps(
    rng: np.random.Generator,
    told: Histories,
    watch: Watch,
    space: _Space,
    row: int,
    values: Floats,
    access: float,
) -> float:
    """The access reports' likelihood after a move, or -1 if they refuse it."""
    if not (len(watch.origin) and _show(told, watch, space, row, values)):
        return access
    new = _access(watch, space)
    return new if rng.random() * access < new else -1.0


@inner_kernel
def _sweep(
    rng: np.random.Generator,
    steps: Steps,
    precision: Floats,
    told: Histories,
    watch: Watch,
    space: _Space,
    values: Floats,
) -> None:
    away = space.away
    for variable in range(told.ranges):
        variance = 1 / precision[variable, variable]
        mean = values[variable] - _force(precision, away, variable) * variance
        new = draw_within(rng, steps, variable, mean, math.sqrt(variance))
        away[variable] += new - values[variable]
        values[variable] = new
    for row in range(len(told.variable) if len(watch.origin) else 0):
        _show(told, watch, space, row, values)
    access = _access(watch, space)
    for row in range(len(told.variable)):
        shocks = 0
        while shocks < told.variable.shape[1] and told.variable[row, shocks] >= 0:
            variable = told.variable[row, shocks]
            old, variance = values[variable], 1 / precision[variable, variable]
            mean = old - _force(precision, away, variable) * variance
            _lay_pieces(told, space.pieces, row, shocks, values)
            for attempt in range(2):  # one that an access report holds far out then steps instead
                new = old + 0.3 * math.sqrt(variance) * rng.standard_normal()
                if attempt == 0:
                    new = draw_within(rng, space.pieces, 0, mean, math.sqrt(variance))
                    odds = 1.0 * (height_at(space.pieces, 0, new) > 0)
                else:
                    odds = math.exp(((old - mean) ** 2 - (new - mean) ** 2) / (2 * variance))
                    odds *= height_at(space.pieces, 0, new) / height_at(space.pieces, 0, old)
                if odds >= 1 or rng.random() < odds:
                    values[variable] = new
                    kept = _keeps(rng, told, watch, space, row, values, access)
                    if kept >= 0:
                        away[variable] += new - old
                        access, old = kept, new
                    else:
                        values[variable] = old
                        _show(told, watch, space, row, values)
                if not len(watch.origin):
                    break
            shocks += 1
        if shocks > 1:
            access = _exchange(rng, precision, told, watch, space, row, shocks, values, access)


@inner_kernel
def _exchange(
    rng: np.random.Generator,
    precision: Floats,
    told: Histories,
    watch: Watch,
    space: _Space,
    row: int,
    shocks: int,
    values: Floats,
    access: float,
) -> float:
    """Let another shock be the one that closed it, which single margins seldom manage."""
    one = int(rng.random() * shocks)
    a, b = (
        told.variable[row, one],
        told.variable[row, (one + 1 + int(rng.random() * (shocks - 1))) % shocks],
    )
    if max(values[a], values[b]) < -0.5:
        return access
    step, before = values[b] - values[a], _height(told, row, values)
    slope = _force(precision, space.away, a) - _force(precision, space.away, b)
    curve = precision[a, a] + precision[b, b] - 2 * precision[a, b]
    values[a], values[b] = values[b], values[a]
    odds = math.exp(min(-step * slope - step**2 * curve / 2, 50.0)) * _height(told, row, values)
    kept = (
        _keeps(rng, told, watch, space, row, values, access)
        if rng.random() * before < odds
        else -1.0
    )
    if kept >= 0:
        space.away[a] += step
        space.away[b] -= step
        return kept
    values[a], values[b] = values[b], values[a]
    _show(told, watch, space, row, values)
    return access


@inner_kernel
def _slice(
    rng: np.random.Generator,
    steps: Steps,
    told: Histories,
    watch: Watch,
    space: _Space,
    values: Floats,
    direction: Floats,
    mean: float,
    deviation: float,
    now: float,
) -> float:
    """Elliptical slice sampling (Murray et al. 2010) of a step along one direction.

    It takes the log likelihood `now`, and returns what that becomes.
    """
    level = now - rng.standard_exponential()
    other, angle = deviation * rng.standard_normal(), 2 * np.pi * rng.random()
    low, high = angle - 2 * np.pi, angle
    for _ in range(_SHRINKS):
        step = mean * (1 - math.cos(angle)) + other * math.sin(angle)
        for variable in range(len(values)):
            space.proposal[variable] = values[variable] + step * direction[variable]
        then = _log_likelihood(steps, told, watch, space, space.proposal)
        if then > level:
            for variable in range(len(values)):
                values[variable] = space.proposal[variable]
                space.away[variable] += step * direction[variable]
            return then
        low, high = (angle, high) if angle < 0 else (low, angle)
        angle = low + (high - low) * rng.random()
    return now


@inner_kernel
def _log_density(target: Target, cell: int, values: Floats, away: Floats) -> float:
    """Against the chance of proposing the cell. It leaves `away` as the values less their mean."""
    for variable in range(len(values)):
        away[variable] = values[variable] - target.mean[cell, variable]
    energy, precision = 0.0, target.precision[target.spread_of[cell]]
    for variable in range(len(values)):
        energy += away[variable] * _force(precision, away, variable)
    return float(target.log_weight[cell] - target.log_chance[cell] - energy / 2)


@kernel
def _other_cells(
    rng: np.random.Generator,
    target: Target,
    told: Histories,
    watch: Watch,
    space: _Space,
    cell: int,
    values: Floats,
    log_likelihood: float,
) -> int:
    """Two proposals: one that leaves the block where it is, and one that carries it along."""
    now = _log_density(target, cell, values, space.away) + log_likelihood
    for carried in (0.0, 1.0):
        new = min(
            np.searchsorted(target.cumulative, rng.random() * target.cumulative[-1]),
            len(target.cumulative) - 1,
        )
        space.proposal[:] = values + carried * (target.mean[new] - target.mean[cell])
        then = _log_likelihood(target.steps, told, watch, space, space.proposal)
        if then > -np.inf:
            then += _log_density(target, new, space.proposal, space.away)
            if then > now - rng.standard_exponential():
                cell, now, values[:] = new, then, space.proposal
    return cell


@kernel
def run_sequence_chains(
    rng: np.random.Generator,
    target: Target,
    told: Histories,
    watch: Watch,
    cells: Ints,
    starts: Floats,
    records: int,
    thinning: int,
) -> tuple[Ints, Floats]:
    """From a row a chain, its state after every `thinning` sweeps, chain after chain."""
    size, nodes = starts.shape[1], len(watch.graph.out_starts) - 1
    pieces = Steps(np.zeros((1, 7)), np.zeros((1, 6)), np.zeros(1, dtype=np.int64))
    proof, scratch = (
        np.zeros(len(watch.margin), dtype=np.bool_),
        np.zeros((3, nodes), dtype=np.int64),
    )
    space = _Space(
        watch.margin.copy(),
        proof,
        scratch,
        pieces,
        np.empty(size),
        np.empty(size, dtype=np.float32),
    )
    kept_cells, kept = (
        np.empty(len(cells) * records, dtype=np.int64),
        np.empty((len(cells) * records, size)),
    )
    steps, along_lift = target.steps, 1.0 * (np.arange(size) == told.lift)
    for chain in range(len(cells)):
        cell, values = cells[chain], starts[chain].copy()
        for sweep in range(records * thinning):
            spread, away = target.spread_of[cell], space.away
            precision, directions = target.precision[spread], target.directions[spread]
            away[:] = values - target.mean[cell]
            _sweep(rng, steps, precision, told, watch, space, values)
            now = _log_likelihood(steps, told, watch, space, values)
            if told.lift >= 0:
                variance = 1 / precision[told.lift, told.lift]
                mean = -_force(precision, away, told.lift) * variance
                width = math.sqrt(variance)
                now = _slice(rng, steps, told, watch, space, values, along_lift, mean, width, now)
            for _ in range(min(_SLICES, len(directions))):
                direction = directions[int(rng.random() ** 2 * len(directions))]
                mean = -_dot(direction, away) / _dot(direction, direction)
                now = _slice(rng, steps, told, watch, space, values, direction, mean, 1.0, now)
            if len(target.cumulative) > 1:
                cell = _other_cells(rng, target, told, watch, space, cell, values, now)
            if (sweep + 1) % thinning == 0:
                at = chain * records + sweep // thinning
                kept_cells[at], kept[at] = cell, values
    return kept_cells, kept
