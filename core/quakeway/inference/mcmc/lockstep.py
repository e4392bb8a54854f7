"""Gibbs chains over a large block, swept side by side.

One chain alone would read the whole precision matrix from memory at every sweep. Twenty together
read it once. The cell is drawn from its exact law given the block. At this size the other moves of
the cell achieve almost nothing, and nor do slides along the whole block's principal directions.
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
from quakeway.inference.evidence.steps import Steps
from quakeway.inference.mcmc.access_check import no_check
from quakeway.inference.mcmc.slides import slide_all
from quakeway.inference.mcmc.target import Target, room_for

_PATCH = 4


@inner_kernel
def _forces(precision: Floats, variable: int, away: Floats, chain: int, force: Floats) -> None:
    """Precision x `away` for four variables in four chains, spelled out to stay in registers."""
    last, final = len(precision) - 1, len(away) - 1
    p0, p1 = precision[variable], precision[min(variable + 1, last)]
    p2, p3 = precision[min(variable + 2, last)], precision[min(variable + 3, last)]
    a, b = away[chain], away[min(chain + 1, final)]
    c, d = away[min(chain + 2, final)], away[min(chain + 3, final)]
    a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = c0 = c1 = c2 = c3 = d0 = d1 = d2 = d3 = np.float32(0)
    for n in range(len(a)):
        a0, a1, a2, a3 = a0 + a[n] * p0[n], a1 + a[n] * p1[n], a2 + a[n] * p2[n], a3 + a[n] * p3[n]
        b0, b1, b2, b3 = b0 + b[n] * p0[n], b1 + b[n] * p1[n], b2 + b[n] * p2[n], b3 + b[n] * p3[n]
        c0, c1, c2, c3 = c0 + c[n] * p0[n], c1 + c[n] * p1[n], c2 + c[n] * p2[n], c3 + c[n] * p3[n]
        d0, d1, d2, d3 = d0 + d[n] * p0[n], d1 + d[n] * p1[n], d2 + d[n] * p2[n], d3 + d[n] * p3[n]
    for at, value in enumerate((a0, a1, a2, a3, b0, b1, b2, b3, c0, c1, c2, c3, d0, d1, d2, d3)):
        force[at // _PATCH, at % _PATCH] = value


@inner_kernel
def _sweep(
    rng: np.random.Generator,
    steps: Steps,
    linked: Histories,
    pieces: Steps,
    precision: Floats,
    away: Floats,
    values: Floats,
    force: Floats,
) -> None:
    """`away` is the values less their mean. Both have a row a chain."""
    for first in range(0, len(precision), _PATCH):
        stop = min(first + _PATCH, len(precision))
        for chain in range(len(values)):
            if chain % _PATCH == 0:
                _forces(precision, first, away, chain, force)
            for variable in range(first, stop):
                old, variance = values[chain, variable], 1 / precision[variable, variable]
                mean = old - force[chain % _PATCH, variable - first] * variance
                new = draw_variable(
                    rng, steps, linked, pieces, values[chain], variable, mean, math.sqrt(variance)
                )
                values[chain, variable] = new
                away[chain, variable] += new - old
                for other in range(variable + 1, stop):
                    force[chain % _PATCH, other - first] += (new - old) * precision[variable, other]


@inner_kernel
def _shift_each(
    rng: np.random.Generator,
    linked: Histories,
    precision: Floats,
    away: Floats,
    values: Floats,
    total: Floats,
) -> None:
    """Draw each structure's own capacity, in each chain. `total` is working space for a row."""
    for structure in range(len(linked.thresholds)):
        members = linked.variables[linked.starts[structure] : linked.starts[structure + 1]]
        total[:] = 0
        for member in members:
            row = precision[member]
            for n in range(len(total)):
                total[n] += row[n]
        for chain in range(len(values)):
            own, slope = away[chain], np.float32(0)
            for n in range(len(own)):
                slope += total[n] * own[n]
            shift = shift_together(rng, linked, structure, precision, values[chain], float(slope))
            for member in members:
                own[member] += shift


@inner_kernel
def _exchange_each(
    rng: np.random.Generator, linked: Histories, precision: Floats, away: Floats, values: Floats
) -> None:
    """Offer each structure, in each chain, an exchange of two of its margins."""
    for structure in range(len(linked.thresholds)):
        for chain in range(len(values)):
            one, other = pair_to_exchange(rng, linked, structure, values[chain])
            if one < 0:
                continue
            first, second, own, slope = precision[one], precision[other], away[chain], np.float32(0)
            for n in range(len(own)):
                slope += (first[n] - second[n]) * own[n]
            if exchanges(rng, linked, precision, values[chain], one, other, float(slope)):
                step = values[chain, one] - values[chain, other]
                own[one] += step
                own[other] -= step


def run_in_lockstep(
    rng: np.random.Generator, target: Target, cells: Ints, values: Floats, records: int
) -> tuple[Ints, Floats]:
    """From a row a chain, the cells and values after each sweep, indexed [chain, sweep]."""
    level = target.log_weight - (target.mean * target.pull).sum(axis=1) / 2
    kept_cells = np.empty((len(cells), records), dtype=np.int64)
    kept, values = np.empty((len(cells), records, values.shape[1])), values.copy()
    check, no_force = no_check(values.shape[1]), np.zeros(0, dtype=np.float32)
    room, force = room_for(target, check), np.empty((_PATCH, _PATCH))
    for record in range(records):
        spreads = target.spread_of[cells]
        for spread in np.unique(spreads):
            chains, precision = spreads == spread, target.precision[spread]
            own = values[chains]
            away = (own - target.mean[cells[chains]]).astype(np.float32)
            _sweep(rng, target.steps, target.histories, room.pieces, precision, away, own, force)
            _shift_each(rng, target.histories, precision, away, own, room.new_force)
            _exchange_each(rng, target.histories, precision, away, own)
            values[chains] = own
        for cell, own in zip(cells.tolist(), values, strict=True) if target.leading else ():
            slide_all(rng, target, check, room, cell, own, no_force)
        logs = level + values @ target.pull.T
        if len(target.precision) > 1:
            energy = (values.astype(np.float32) @ target.precision * values).sum(axis=2)
            logs -= energy[target.spread_of].T / 2
        cells = (logs + rng.gumbel(size=logs.shape)).argmax(axis=1)
        kept_cells[:, record], kept[:, record] = cells, values
    return kept_cells, kept
