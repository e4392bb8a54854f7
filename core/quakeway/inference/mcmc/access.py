"""Access reports, which tie all the bridges together.

While they are likely, they only weight the draws. When that would leave too few, every margin that
bears on them joins the block, and the reports are eased in by sequential Monte Carlo: at first a
bridge that nearly failed may count as failed (or one that barely failed, as standing), and that
slack is then taken away, level by level. Each batch is its own population, weighted by how probable
it found the reports, so the batches stay independent.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from quakeway.compute import Floats, Seed, in_parallel, random_stream
from quakeway.errors import InputError
from quakeway.inference.gaussian.belief import Belief
from quakeway.inference.gaussian.completion import complete
from quakeway.inference.gaussian.draws import BATCHES, BlockDraws, Draws, batches
from quakeway.inference.gaussian.prior_draws import PriorDraws
from quakeway.inference.gaussian.source import systematic_sample
from quakeway.inference.mcmc.chain import Watch, run_chains
from quakeway.inference.mcmc.gibbs import Chain, chain_target
from quakeway.inference.mcmc.mixture import effective_count
from quakeway.network.graph import nearest_parts
from quakeway.network.reach import cut_off
from quakeway.scenario.reports import Contradiction

_ENOUGH = 0.1
_KEPT_AT_EACH_LEVEL = 0.3
_MOST_LEVELS = 100
_WIDEST_SLACK = 50.0
_NEAREST = 150
_ONLY_THE_NEAREST = (
    f"A report on access was unlikely, and was explained by the {_NEAREST} nearest "
    "bridges or stretches alone. In a region this large, a cause farther away is not looked for."
)


def are_enough(weight: Floats) -> bool:
    """Whether weighting by the reports leaves enough of the draws."""
    return effective_count(weight) >= _ENOUGH * len(weight)


class AccessReports:
    """The access reports on the part of the network that bears on them."""

    def __init__(self, belief: Belief) -> None:
        evidence = belief.evidence
        failed, known = evidence.failed_by_shock.ravel(), evidence.known_by_shock.ravel()
        self.graph, self.warnings = evidence.access_graph, tuple[str, ...]()
        unknown, scenario = self.graph.parts[~known[self.graph.parts]], belief.region.scenario
        is_large = belief.region.is_local or scenario.stretches or scenario.aftershocks
        if is_large and len(unknown) > _NEAREST:
            near = nearest_parts(self.graph, set(unknown.tolist()), _NEAREST)
            self.graph = self.graph.given(failed, ~np.isin(range(len(known)), near))
            self.warnings = (_ONLY_THE_NEAREST,)
        self.cut_off = np.array([said.cut_off for said in evidence.access])
        self.doubt = np.array([said.doubt for said in evidence.access])
        self.known = np.where(failed, np.inf, -np.inf)
        self.free = self.graph.parts[~known[self.graph.parts]]

    def likelihood(self, margins: Floats, slack: float) -> Floats:
        """Of each draw, from the margins of the free bridges, a column a draw."""
        failed = np.repeat(self.known[:, None] > 0, margins.shape[1], axis=1)
        likelihood = np.ones(margins.shape[1])
        for cut in np.unique(self.cut_off):
            failed[self.free] = margins >= (-slack if cut else slack)
            said = self.cut_off == cut
            wrong = cut_off(self.graph, failed)[said] != cut
            likelihood *= np.where(wrong, self.doubt[said, None], 1).prod(axis=0)
        return likelihood

    def next_slack(self, margins: Floats, present: Floats, slack: float) -> float:
        """The least slack at which enough of the draws would keep their weight."""

        def bearable(trial: float) -> bool:
            kept = effective_count(self.likelihood(margins, trial) / present)
            return kept >= _KEPT_AT_EACH_LEVEL * len(present)

        if bearable(0.0):
            return 0.0
        low = 0.0
        for _ in range(14):
            middle = (low + slack) / 2
            low, slack = (low, middle) if bearable(middle) else (middle, slack)
        return slack

    def watch(self, slack: float) -> Watch:
        graph, limit = self.graph.adjacency, np.where(self.cut_off, -slack, slack)
        return Watch(
            graph,
            np.zeros(0, dtype=int),
            self.known,
            graph.origins,
            self.cut_off,
            self.doubt,
            limit,
        )


def access_likelihood(draws: Draws) -> Floats:
    said = draws.belief.evidence.access
    if not said:
        return np.ones(len(draws.weight))
    cut, doubt = np.array([each.cut_off for each in said]), np.array([each.doubt for each in said])
    wrong = cut_off(draws.belief.evidence.access_graph, draws.failed) != cut[:, None]
    return np.asarray(np.where(wrong, doubt[:, None], 1).prod(axis=0))


def honour_access(draws: Draws, prior: PriorDraws) -> tuple[Draws, int]:
    """Draws given the access reports too, and how many more draws that took.

    The weights average to the probability of the reports, so rounds of draws can be pooled.
    """
    weight = access_likelihood(draws)
    if are_enough(weight):
        return replace(draws, weight=weight), 0

    narrow, reports = draws.belief, AccessReports(draws.belief)
    if not len(reports.free):
        return replace(draws, weight=weight), 0
    added = np.setdiff1d(reports.free, narrow.bridges)
    belief = Belief(narrow.source, narrow.evidence, np.concatenate([narrow.bridges, added]))
    start = BlockDraws(draws.block.cells, np.hstack([draws.block.values, draws.margins(added).T]))
    warnings = draws.block.warnings + reports.warnings
    del draws, narrow  # a state has no room for both sets
    target = chain_target(belief, belief.block_law)
    part_of = np.concatenate([np.full(len(belief.evidence.ranges), -1), belief.bridges])
    part_of[~np.isin(part_of, reports.free)] = -1
    free = np.flatnonzero(part_of >= 0)[np.argsort(part_of[part_of >= 0])]

    def run(
        rng: np.random.Generator, watch: Watch, chains: Chain, records: int, thinning: int
    ) -> Chain:
        return run_chains(rng, target, watch._replace(part_of=part_of), *chains, records, thinning)

    block, weight, spent = ease_in(
        belief, reports, start, prior.seed, lambda values: values[:, free].T.copy(), run
    )
    del start
    # The stored draws chose the starting points, so completing with them again would bias the rest.
    fresh = PriorDraws(belief.region, (*prior.seed, "access"), prior.count)
    draws = complete(belief, fresh, replace(block, warnings=warnings))
    if reports.warnings:  # the far bridges may yet undo a report
        eased_by = reports.likelihood(draws.margins(reports.free), 0.0)
        weight = weight * access_likelihood(draws) / np.where(eased_by > 0, eased_by, 1)
    if not weight.any():
        raise no_fit(belief)
    return replace(draws, weight=weight), spent


def no_fit(belief: Belief) -> InputError:
    cause = "no pattern of damage was found that fits these access reports and the other evidence"
    return Contradiction(belief.evidence.access_reports, cause)


def ease_in(
    belief: Belief,
    reports: AccessReports,
    start: BlockDraws,
    seed: Seed,
    free_margins: Callable[[Floats], Floats],
    run: Callable[[np.random.Generator, Watch, Chain, int, int], Chain],
) -> tuple[BlockDraws, Floats, int]:
    """`free_margins` gives those of `reports.free` from blocks, and `run` advances some chains."""
    parts = batches(len(start.cells))
    # A sweep costs the square of the block's size, so small blocks can afford more of them.
    population = int(np.clip(20_000 // belief.size, 32, 256))
    sweeps = int(np.clip(400 // belief.size, 3, 8))

    streams = [random_stream(*seed, "easing", batch) for batch in range(BATCHES)]
    islands = {batch: (start.cells[part], start.values[part]) for batch, part in enumerate(parts)}
    log_chance, slack, spent = np.zeros(BATCHES), _WIDEST_SLACK, 0

    def advance(records: int, thinning: int) -> None:
        watch = reports.watch(slack)
        moved = in_parallel(
            lambda n: run(streams[n], watch, islands[n], records, thinning), islands
        )
        islands.update(zip(list(islands), moved, strict=True))

    for level in range(_MOST_LEVELS):
        margins = free_margins(np.vstack([values for _, values in islands.values()]))
        present = reports.likelihood(margins, slack) if level else np.ones(margins.shape[1])
        slack = reports.next_slack(margins, present, slack)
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
    if slack > 0 or not islands:
        raise no_fit(belief)

    advance(-(-(len(start.cells) // BATCHES + 1) // population), 2)
    cells, values, weight = start.cells.copy(), start.values.copy(), np.zeros(len(start.cells))
    for batch, (kept_cells, kept) in islands.items():
        part = parts[batch]
        chosen = streams[batch].permutation(len(kept))[: part.stop - part.start]
        cells[part], values[part] = kept_cells[chosen], kept[chosen]
        weight[part] = np.exp(log_chance[batch])
    return BlockDraws(cells, values), weight, spent + len(weight)
