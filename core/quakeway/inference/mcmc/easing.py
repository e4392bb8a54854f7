"""Unlikely access reports, eased in by sequential Monte Carlo.

They begin with so much slack that many draws fit them, and it is taken away level by level. Each
batch is its own population, weighted by how probable it found the reports, so the batches stay
independent.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from quakeway.compute import Floats, Ints, Seed, in_parallel, random_stream
from quakeway.inference.evidence.histories import Histories
from quakeway.inference.gaussian.belief import Belief
from quakeway.inference.gaussian.block import BlockDraws
from quakeway.inference.gaussian.draws import BATCHES, batches
from quakeway.inference.gaussian.source import systematic_sample
from quakeway.inference.mcmc.access_check import AccessCheck
from quakeway.inference.mcmc.access_reports import WIDEST_SLACK, AccessReports
from quakeway.inference.mcmc.gibbs import Chain
from quakeway.scenario.reports import Contradiction

Advance: TypeAlias = Callable[[int, np.random.Generator, AccessCheck, Chain, int, int], Chain]
"""Given a batch, runs its chains for so many records, each of so many sweeps."""

_KEPT_AT_EACH_LEVEL = 0.3
_MOST_LEVELS = 100


class NoFit(Contradiction):
    """Access reports that no draw could be brought to fit."""


def no_fit(belief: Belief) -> NoFit:
    cause = "no pattern of damage was found that fits these access reports and the other evidence"
    return NoFit(belief.evidence.access_reports, cause)


def ease_in(
    belief: Belief,
    reports: AccessReports,
    start: BlockDraws,
    seed: Seed,
    count: int,
    part_of: Ints,
    linked: Histories,
    run: Advance,
) -> tuple[BlockDraws, Floats, int]:
    """`count` draws, their weights, and how many were spent. If it fails, every weight is 0.

    `part_of` gives the reports' part for each of the chains' variables, or -1.
    """
    # A sweep costs the square of the block's size, so small blocks can afford more of them.
    population = int(np.clip(20_000 // belief.size, 32, 256))
    sweeps = int(np.clip(400 // belief.size, 3, 8))

    streams = [random_stream(*seed, "easing", batch) for batch in range(BATCHES)]
    firsts = ((start.cells[part], start.values[part]) for part in batches(len(start.cells)))
    islands = dict(enumerate(firsts))
    log_chance, slack, spent = np.zeros(BATCHES), WIDEST_SLACK, 0

    def advance(records: int, thinning: int) -> None:
        check = reports.check(slack, part_of)
        moved = in_parallel(
            lambda n: run(n, streams[n], check, islands[n], records, thinning), islands
        )
        islands.update(zip(list(islands), moved, strict=True))

    for level in range(_MOST_LEVELS):
        margins = reports.margins_in(np.vstack([v for _, v in islands.values()]), part_of, linked)
        present = reports.likelihood(margins, slack) if level else np.ones(margins.shape[1])
        slack = reports.least_slack(margins, present, slack, _KEPT_AT_EACH_LEVEL)
        ends = np.cumsum([len(cells) for cells, _ in islands.values()])[:-1]
        weights = np.split(reports.likelihood(margins, slack) / present, ends)
        for batch, weight in zip(list(islands), weights, strict=True):
            cells, values = islands.pop(batch)
            if weight.any():
                log_chance[batch] += np.log(weight.mean())
                chosen = systematic_sample(streams[batch], weight, population)
                islands[batch] = cells[chosen], values[chosen]
        advance(1, sweeps)
        spent += population * len(islands)
        if slack == 0 or not islands:
            break
    if slack > 0:
        islands.clear()

    advance(-(-(count // BATCHES + 1) // population), 2)
    parts, unused = batches(count), np.arange(count) * len(start.cells) // count
    cells, values, weight = start.cells[unused], start.values[unused], np.zeros(count)
    for batch, (kept_cells, kept) in islands.items():
        part = parts[batch]
        chosen = streams[batch].permutation(len(kept))[: part.stop - part.start]
        cells[part], values[part] = kept_cells[chosen], kept[chosen]
        weight[part] = np.exp(log_chance[batch])
    return BlockDraws(cells, values), weight, spent + count
