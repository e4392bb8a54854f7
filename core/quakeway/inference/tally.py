"""Weighted sums over each batch of draws: all that an answer needs, in a form that adds up."""

import math
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from quakeway.compute import Flags, Floats, Ints, Seed, in_parallel, kernel, random_stream, slices
from quakeway.fragility.normal import upper_tail
from quakeway.inference.draws import BATCHES, Draws, batches
from quakeway.network.reach import pack, reach_words, unpack
from quakeway.network.rescue import rescues

_INTEGRATED_BRIDGE_DRAWS = 1_200_000


@dataclass(frozen=True)
class Tally:
    """Every field has a row a batch, and is a sum of weight x value over the batch."""

    weight: Floats
    weight_squared: Floats
    cells: Floats
    """By magnitude node, then by epicentre patch."""
    system: Floats
    places: Floats
    failures: Floats
    """Counted, for each bridge."""
    states: Floats
    """[batch, bridge, damage state]: counted, or integrated where `counted` is 0."""
    counted: Floats
    shares: Floats
    """For each bridge of each link that has several: its failures, shared with the others'."""
    system_slope: Floats
    """Minus the derivative by the log of each bridge's median."""
    people_slope: Floats

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))


def batch_sums(values: Floats | Flags, weight: Floats) -> Floats:
    """From values indexed [item, draw], weighted sums indexed [batch, item]."""
    return np.array([values[:, part] @ weight[part] for part in batches(len(weight))])


def tally(draws: Draws, seed: Seed) -> Tally:
    belief, weight, failed = draws.belief, draws.weight, draws.failed
    region, source = belief.region, belief.source
    graph, count = region.graph.adjacency, len(weight)
    starts = np.array([part.start for part in batches(count)] + [count])
    batch = np.repeat(np.arange(BATCHES), np.diff(starts))

    def totals(draw: Ints, item: Ints, items: int, values: Floats | float = 1.0) -> Floats:
        sums = np.bincount(batch[draw] * items + item, weight[draw] * values, BATCHES * items)
        return sums.reshape(BATCHES, items).astype(float)

    words = pack(failed)
    reached = reach_words(graph, words)
    cut = ~unpack(reached[:, graph.origins], count)

    unknown = ~(belief.evidence.failed | belief.evidence.standing)
    parts = region.graph.parts[unknown[region.graph.parts]]
    runs = slices(len(words), 40)
    pieces = in_parallel(lambda r: rescues(graph, words[r], reached[r], region.people, parts), runs)
    for run, (found, _) in zip(runs, pieces, strict=True):
        found[:, 1] += 64 * run.start
    found, freed = (np.concatenate(column) for column in zip(*pieces, strict=True))
    bridge, draw, whole = found[found[:, 1] < count].T
    rate = _recovery_rate(draws, bridge, draw)

    rows = slices(len(failed), 1 + 1_000_000 // count)
    counts = in_parallel(lambda r: _count_states(draws.state[r], weight, starts), rows)
    states = np.concatenate([np.zeros((BATCHES, 0, 5)), *counts], axis=1)
    failures = states[:, :, region.capacities.closing_state :].sum(axis=2)
    total = np.add.reduceat(weight, starts[:-1])
    counted = np.ones(len(failed), dtype=bool)
    if not belief.evidence.access:
        counted = np.isin(np.arange(len(failed)), belief.bridges)
        states[:, ~counted] = _integrated_states(draws, ~counted, seed) * total[:, None, None]

    shares = [np.zeros((BATCHES, 0))]
    for bridges in region.scenario.link_bridges:
        if len(bridges) > 1:
            down = failed[list(bridges)]
            share = weight / np.maximum(down.sum(axis=0, dtype=np.int16), 1)
            shares.append(np.add.reduceat(down * share, starts[:-1], axis=1).T)

    every = np.arange(count)
    magnitude, patch = np.divmod(draws.block.cells, source.patch_count)
    by_magnitude = totals(every, magnitude, len(source.magnitudes.values))
    return Tally(
        weight=total,
        weight_squared=np.add.reduceat(weight**2, starts[:-1]),
        cells=np.hstack([by_magnitude, totals(every, patch, source.patch_count)]),
        system=batch_sums(np.atleast_2d(cut.any(axis=0)), weight),
        places=batch_sums(cut, weight),
        failures=failures,
        states=states,
        counted=np.outer(total, counted),
        shares=np.hstack(shares),
        system_slope=totals(draw, bridge, len(failed), rate * whole),
        people_slope=totals(draw, bridge, len(failed), rate * freed[found[:, 1] < count]),
    )


def _recovery_rate(draws: Draws, bridge: Ints, draw: Ints) -> Floats:
    """The density at 0 of a failed bridge's margin, given its demand and the reports on it.

    It is the rate at which such failures vanish as the log of the bridge's median grows.
    """
    capacities = draws.belief.region.capacities
    demand, own = draws.demand[bridge, draw].astype(float), capacities.own[bridge]
    closing = capacities.closing_state
    log_mass = log_ndtr(demand / own)
    likelihood = draws.belief.evidence.states[:, closing:]
    uneven = np.flatnonzero((np.ptp(likelihood, axis=1) > 0)[bridge])
    if len(uneven):
        limits = capacities.thresholds[bridge[uneven], closing - 1 :]
        beyond = log_ndtr((demand[uneven, None] - limits) / own[uneven, None])
        share = -np.diff(np.exp(beyond - beyond[:, :1]), append=0)
        heights = likelihood[bridge[uneven]]
        log_mass[uneven] += np.log((share * heights).sum(axis=1) / heights[:, 0])
    return np.asarray(
        np.exp(-0.5 * (demand / own) ** 2 - log_mass) / (own * math.sqrt(2 * math.pi))
    )


@kernel
def _count_states(state: NDArray[np.uint8], weight: Floats, starts: Ints) -> Floats:
    sums = np.zeros((len(starts) - 1, len(state), 5))
    for row in range(len(state)):
        for batch in range(len(starts) - 1):
            for draw in range(starts[batch], starts[batch + 1]):
                sums[batch, row, state[row, draw]] += weight[draw]
    return sums


def _integrated_states(draws: Draws, bridges: Flags, seed: Seed) -> Floats:
    """Each state's exact probability given the cell and the block, averaged over each batch.

    This resolves probabilities far below one in the number of draws. Successive draws of a chain
    are alike, so an evenly spaced part of each batch serves.
    """
    belief, rng = draws.belief, random_stream(*seed, "thinning")
    each = max(1, min(len(draws.weight), _INTEGRATED_BRIDGE_DRAWS // (1 + len(bridges))) // BATCHES)
    chosen = np.concatenate(
        [
            part.start + (np.arange(each) + rng.random()) / each * (part.stop - part.start) // 1
            for part in batches(len(draws.weight))
        ]
    ).astype(int)
    cells = draws.block.cells[chosen]
    mean = belief.mean_demand(cells, draws.block.values[chosen])[bridges]
    deviation = np.ascontiguousarray(belief.margin_deviation[:, bridges].T)
    thresholds, spread = (
        belief.region.capacities.thresholds[bridges],
        belief.source.spread_of[cells],
    )
    parts = in_parallel(
        lambda r: _integrate_states(mean[r], deviation[r], spread, thresholds[r], each),
        slices(len(mean), 1 + 100_000 // len(chosen)),
    )
    return np.concatenate([np.zeros((BATCHES, 0, 5)), *parts], axis=1)


@kernel
def _integrate_states(
    mean: Floats, deviation: Floats, spread: Ints, thresholds: Floats, each: int
) -> Floats:
    sums = np.zeros((mean.shape[1] // each, len(mean), 5))
    for row in range(len(mean)):
        scale = 1 / deviation[row]
        for batch in range(len(sums)):
            above, beyond = 1.0, 1.0
            for state in range(4):
                limit = thresholds[row, state]
                if state == 0 or limit > thresholds[row, state - 1]:
                    beyond = 0.0
                    for draw in range(batch * each, (batch + 1) * each):
                        beyond += upper_tail((limit - mean[row, draw]) * scale[spread[draw]])
                    beyond /= each
                sums[batch, row, state] = above - beyond
                above = beyond
            sums[batch, row, 4] = above
    return sums
