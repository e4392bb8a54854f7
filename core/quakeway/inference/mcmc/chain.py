"""One Markov chain over the source cell and the block, compiled.

A sweep is the Gibbs sampler of Pozzi and Der Kiureghian (section 5.2), followed by Metropolis moves
of the source cell and along the block's principal directions, where one-at-a-time updates crawl.
Any move that changes the truth of an access report is accepted by that report's likelihood.
"""

import math
from typing import NamedTuple

import numpy as np

from quakeway.compute import Flags, Floats, Ints, inner_kernel
from quakeway.inference.evidence.steps import Steps, draw_within, height_at
from quakeway.network.graph import Adjacency
from quakeway.network.search import is_cut_off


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
    """Principal directions, one standard deviation long: [spread, direction, variable]."""
    steps: Steps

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


class Watch(NamedTuple):
    """The access reports that the chain must respect, an entry each from `origin` on."""

    graph: Adjacency
    part_of: Ints
    """The bridge of each block variable, or -1 where it cannot affect the reports."""
    margin: Floats
    origin: Ints
    cut_off: Flags
    doubt: Floats
    limit: Floats
    """The margin from which a bridge counts as failed: 0, except while a report is eased in."""


class _Judge(NamedTuple):
    """Working space. Row 0 of `likelihood` and `proof` is the present, and row 1 a proposal."""

    margin: Floats
    likelihood: Floats
    proof: Flags
    scratch: Ints
    proposal: Floats
    new_force: Floats
    changes: Floats
    bounds: Floats
    """The least possible value of each variable, and below that the greatest."""


@inner_kernel
def _search(watch: Watch, judge: _Judge, report: int) -> float:
    """Judge one report on the proposal, and return the ratio of its likelihood to the present."""
    origin, limit, proof = watch.origin[report], watch.limit[report], judge.proof[1, report]
    cut = is_cut_off(watch.graph, origin, judge.margin, limit, proof, judge.scratch)
    judge.likelihood[1, report] = 1.0 if cut == watch.cut_off[report] else watch.doubt[report]
    return float(judge.likelihood[1, report] / judge.likelihood[0, report])


@inner_kernel
def _adopt(judge: _Judge, report: int) -> None:
    judge.likelihood[0, report] = judge.likelihood[1, report]
    for part in range(judge.proof.shape[2]):
        judge.proof[0, report, part] = judge.proof[1, report, part]


@inner_kernel
def _show(watch: Watch, judge: _Judge, values: Floats) -> None:
    for variable in range(len(values) if len(watch.origin) else 0):
        if watch.part_of[variable] >= 0:
            judge.margin[watch.part_of[variable]] = values[variable]


@inner_kernel
def _allows_one(
    rng: np.random.Generator, watch: Watch, judge: _Judge, part: int, new: float
) -> bool:
    """Accept or refuse a new margin. A report is searched again only if its proof is touched."""
    old, ratio = judge.margin[part], 1.0
    judge.margin[part] = new
    for report in range(len(watch.origin)):
        judge.likelihood[1, report] = -1.0
        limit = watch.limit[report]
        if judge.proof[0, report, part] and (old >= limit) != (new >= limit):
            ratio *= _search(watch, judge, report)
    if ratio < 1 and rng.random() >= ratio:
        judge.margin[part] = old
        return False
    for report in range(len(watch.origin)):
        if judge.likelihood[1, report] >= 0:
            _adopt(judge, report)
    return True


@inner_kernel
def _allows_all(
    steps: Steps, watch: Watch, judge: _Judge, values: Floats, proposal: Floats, needed: float
) -> bool:
    """Whether moving the whole block multiplies the likelihood by more than `needed`."""
    low, high, outside, ratio = judge.bounds[0], judge.bounds[1], 0, 1.0
    for variable in range(len(values)):
        outside += (proposal[variable] < low[variable]) | (proposal[variable] >= high[variable])
    if outside:
        return False
    for variable in range(len(values) if steps.heights.shape[1] > 1 else 0):
        if steps.pieces[variable] > 1:
            height = height_at(steps, variable, proposal[variable])
            ratio *= height / height_at(steps, variable, values[variable])
    if ratio == 0:
        return False
    _show(watch, judge, proposal)
    for report in range(len(watch.origin)):
        ratio *= _search(watch, judge, report)
    if not ratio > needed:
        _show(watch, judge, values)
        return False
    for report in range(len(watch.origin)):
        _adopt(judge, report)
    return True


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
def _set_force(target: Target, judge: _Judge, cell: int, values: Floats, force: Floats) -> None:
    """Set `force` to precision x (values - mean), which every conditional law is read from."""
    precision = target.precision[target.spread_of[cell]]
    force[:] = 0
    for first in range(0, len(values), 4):
        judge.changes[:] = 0
        for variable in range(first, min(first + 4, len(values))):
            judge.changes[variable - first] = values[variable] - target.mean[cell, variable]
        _push(force, precision, first, judge.changes)


@inner_kernel
def _draw_each(
    rng: np.random.Generator,
    steps: Steps,
    watch: Watch,
    judge: _Judge,
    precision: Floats,
    values: Floats,
    force: Floats,
) -> None:
    """Draw each variable in turn, given all the others."""
    changes = judge.changes
    for first in range(0, len(values), 4):
        changes[0] = changes[1] = changes[2] = changes[3] = 0
        for variable in range(first, min(first + 4, len(values))):
            row, pushed = precision[variable], force[variable]
            for earlier in range(first, variable):
                pushed += changes[earlier - first] * row[earlier]
            variance = 1 / row[variable]
            mean = values[variable] - pushed * variance
            new = draw_within(rng, steps, variable, mean, math.sqrt(variance))
            part = watch.part_of[variable]
            if part < 0 or _allows_one(rng, watch, judge, part, new):
                changes[variable - first], values[variable] = new - values[variable], new
        _push(force, precision, first, changes)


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
    watch: Watch,
    judge: _Judge,
    cell: int,
    values: Floats,
    force: Floats,
    carrying: bool,
) -> int:
    """Change the cell under the block as it is, or `carrying` the block along with the mean."""
    other, log_ratio = _propose_cell(rng, target, cell)
    if other == cell:
        return cell
    proposal, new_force = judge.proposal, judge.new_force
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
        _set_force(target, judge, other, proposal, new_force)
        log_ratio += _log_density(target, other, proposal, new_force)
        log_ratio -= _log_density(target, cell, values, force)
    needed = math.exp(-rng.standard_exponential() - log_ratio)
    if not (
        _allows_all(target.steps, watch, judge, values, proposal, needed)
        if carrying
        else needed < 1
    ):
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
def _slide(
    rng: np.random.Generator,
    steps: Steps,
    watch: Watch,
    judge: _Judge,
    direction: Floats,
    values: Floats,
    force: Floats,
) -> None:
    """A Crank-Nicolson step of random length along one principal direction."""
    position, variance = 0.0, 0.0
    for variable in range(len(values)):
        position += direction[variable] * force[variable]
        variance += direction[variable] ** 2
    size = 0.03 ** rng.random()
    change = (math.sqrt(1 - size**2) - 1) * position + size * rng.standard_normal()
    proposal = judge.proposal
    for variable in range(len(values)):
        proposal[variable] = values[variable] + change * direction[variable]
    if _allows_all(steps, watch, judge, values, proposal, rng.random()):
        change /= variance
        for variable in range(len(values)):
            values[variable] = proposal[variable]
            force[variable] += change * direction[variable]


@inner_kernel
def sweep_chains(
    rng: np.random.Generator,
    target: Target,
    watch: Watch,
    judge: _Judge,
    cells: Ints,
    states: Floats,
    force: Floats,
    sweeps: int,
    kept_cells: Ints,
    kept: Floats,
) -> None:
    for chain in range(len(cells)):
        cell, values = cells[chain], states[chain]
        _show(watch, judge, values)
        for report in range(len(watch.origin)):
            _search(watch, judge, report)
            _adopt(judge, report)
        for sweep in range(kept.shape[1] * sweeps):
            if sweep % 64 == 0:  # before single-precision rounding can build up
                _set_force(target, judge, cell, values, force)
            precision = target.precision[target.spread_of[cell]]
            _draw_each(rng, target.steps, watch, judge, precision, values, force)
            for attempt in range(5 if len(target.cumulative) > 1 else 0):
                cell = _move_cell(rng, target, watch, judge, cell, values, force, attempt == 0)
            directions = target.directions[target.spread_of[cell]]
            for attempt in range(3):
                pick = int(len(directions) * rng.random()) if attempt else 0
                _slide(rng, target.steps, watch, judge, directions[pick], values, force)
            kept_cells[chain, sweep // sweeps], record = cell, kept[chain, sweep // sweeps]
            for variable in range(len(values)):
                record[variable] = values[variable]


def run_chains(
    rng: np.random.Generator,
    target: Target,
    watch: Watch,
    cells: Ints,
    states: Floats,
    records: int,
    sweeps: int = 1,
) -> tuple[Ints, Floats]:
    """Run a chain from each row of `states`, which must be possible; keep one sweep in `sweeps`."""
    (chains, size), reports = states.shape, len(watch.origin)
    edges, kept_cells = target.steps.edges, np.empty((chains, records), dtype=np.int64)
    kept = np.empty((chains, records, size))
    judge = _Judge(
        watch.margin.copy(),
        np.ones((2, reports)),
        np.zeros((2, reports, len(watch.margin)), dtype=np.bool_),
        np.empty((3, len(watch.graph.in_starts) - 1), dtype=np.int64),
        np.empty(size),
        np.empty(size, dtype=np.float32),
        np.empty(4, dtype=np.float32),
        np.array([edges[:, 0], edges[np.arange(size), target.steps.pieces]]),
    )
    force = np.empty(size, dtype=np.float32)
    sweep_chains(rng, target, watch, judge, cells, states.copy(), force, sweeps, kept_cells, kept)
    return kept_cells.ravel(), kept.reshape(-1, size)
