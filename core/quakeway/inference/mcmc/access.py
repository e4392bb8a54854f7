"""Draws given the access reports, which tie all the bridges together.

While the reports are likely, they only weight the draws. When that would leave too few, the margins
that could explain them join the block, and the reports are eased in.

Sweeping a large block thousands of times would be slow. So its other variables are **held**: they
come from a pool of draws made without the reports, and a chain moves between members of the pool as
it would between source cells.
"""

from dataclasses import replace

import numpy as np

from quakeway.compute import Floats, Seed, in_parallel, random_stream
from quakeway.inference.gaussian.belief import Belief
from quakeway.inference.gaussian.completion import complete
from quakeway.inference.gaussian.draws import BATCHES, BlockDraws, Draws, batches, evenly
from quakeway.inference.gaussian.prior_draws import PriorDraws
from quakeway.inference.mcmc.access_reports import AccessReports, access_likelihood, are_enough
from quakeway.inference.mcmc.chain import Target, Watch, run_chains
from quakeway.inference.mcmc.easing import ease_in, no_fit
from quakeway.inference.mcmc.gibbs import Chain, chain_target, draw_block, draws_a_sweep, no_watch
from quakeway.inference.mcmc.mixture import effective_count
from quakeway.inference.mcmc.suspects import MOST, suspects

_HELD_FROM = 100
_DIRECTIONS_WHEN_HELD, _BURN_IN_SWEEPS = 8, 20

ONLY_SOME = (
    f"A report on access was unlikely, and was explained by at most {MOST} bridges or stretches "
    "near the place. In a region this large, a cause farther away is not looked for."
)


def honour_access(draws: Draws, prior: PriorDraws) -> tuple[Draws, int]:
    """Draws given the access reports too, and how many more draws that took.

    The weights average to the probability of the reports, so rounds of draws can be pooled.
    """
    weight, narrow = access_likelihood(draws), draws.belief
    if are_enough(weight) or not len((whole := AccessReports.of(narrow.evidence)).free):
        return replace(draws, weight=weight), 0

    is_vast = bool(narrow.region.is_local or narrow.region.scenario.stretches)
    reports, warnings = whole, draws.block.warnings
    if len(whole.free) > MOST and ((found := suspects(whole, draws)).are_enough or is_vast):
        reports = whole.among(found.parts)
        warnings += (ONLY_SOME,) * (not found.are_enough)
    block = evenly(draws.block, max(prior.count // draws_a_sweep(narrow), min(prior.count, 2000)))
    del draws  # a state has no room for both sets

    may_hold = narrow.size - np.isin(narrow.bridges, reports.free).sum() >= _HELD_FROM
    draws, spent = _eased(narrow, reports, block, prior, may_hold)
    if not (are_enough(draws.weight) or is_vast) and (may_hold or not reports.is_whole):
        thorough, more = _eased(narrow, whole, block, prior, may_hold=False)
        draws, spent = max(thorough, draws, key=lambda d: effective_count(d.weight)), spent + more
    if not draws.weight.any():
        raise no_fit(narrow)
    return replace(draws, block=replace(draws.block, warnings=warnings)), spent


def _eased(
    narrow: Belief, reports: AccessReports, block: BlockDraws, prior: PriorDraws, may_hold: bool
) -> tuple[Draws, int]:
    ranges, is_free = len(narrow.evidence.ranges), np.isin(narrow.bridges, reports.free)
    order = np.argsort(is_free, kind="stable")
    added = np.setdiff1d(reports.free, narrow.bridges)
    belief = Belief(narrow.source, narrow.evidence, np.append(narrow.bridges[order], added))
    seen = block.values[:, np.append(np.arange(ranges), ranges + order)]
    rest = belief.law_given(block.cells, seen).draw(random_stream(*prior.seed, "suspects"))
    start = BlockDraws(block.cells, np.hstack([seen, rest]))

    held = (narrow.size - int(is_free.sum())) * may_hold
    part_of = np.append(np.full(ranges, -1), reports.numbered(belief.bridges))[held:]
    free = np.flatnonzero(part_of >= 0)[np.argsort(part_of[part_of >= 0])]
    if may_hold:
        pool = BlockDraws(start.cells, seen[:, :held])
        if held < narrow.size:  # what was said of the moving bridges must not count twice
            without = Belief(narrow.source, narrow.evidence, narrow.bridges[~is_free])
            pool = evenly(draw_block(without, (*prior.seed, "pool"), prior.count), len(seen))
        targets, start = _among(
            belief, pool, start.values[:, held:], prior.seed, held < narrow.size
        )
    else:
        targets = [chain_target(belief, belief.block_law)] * BATCHES
    del seen

    def run(
        batch: int, rng: np.random.Generator, watch: Watch, chains: Chain, records: int, sweeps: int
    ) -> Chain:
        watch = watch._replace(part_of=part_of)
        return run_chains(rng, targets[batch], watch, *chains, records, sweeps)

    block, weight, spent = ease_in(
        belief, reports, start, prior.seed, prior.count, lambda v: v[:, free].T.copy(), run
    )
    eased_by = reports.likelihood(block.values[:, free].T.copy(), 0.0)
    if may_hold:
        block = _joined(pool, block)
    draws = complete(belief, prior, block)
    if not reports.is_whole:  # the other bridges may yet undo a report
        weight = weight * access_likelihood(draws) / np.where(eased_by > 0, eased_by, 1)
    return replace(draws, weight=weight), spent


def _among(
    belief: Belief, pool: BlockDraws, moving: Floats, seed: Seed, needs_burn_in: bool
) -> tuple[list[Target], BlockDraws]:
    """For each batch, a target whose cells are its members of the pool; and where chains start."""
    law, parts = belief.law_given(pool.cells, pool.values), batches(len(moving))
    whole = chain_target(belief, law, _DIRECTIONS_WHEN_HELD)
    targets = [whole.among(part) for part in parts]
    chains = [(np.arange(part.stop - part.start), moving[part]) for part in parts]
    if needs_burn_in:
        watch = no_watch(moving.shape[1])
        chains = in_parallel(
            lambda n: run_chains(
                random_stream(*seed, "moving", n), targets[n], watch, *chains[n], 1, _BURN_IN_SWEEPS
            ),
            range(BATCHES),
        )
    members, values = zip(*chains, strict=True)
    return targets, BlockDraws(np.concatenate(members), np.vstack(values))


def _joined(pool: BlockDraws, moving: BlockDraws) -> BlockDraws:
    """Whole blocks, from each draw's moving variables and its member within its batch."""
    member, held = moving.cells.copy(), pool.values.shape[1]
    values = np.empty((len(member), held + moving.values.shape[1]), dtype=pool.values.dtype)
    for members, part in zip(batches(len(pool.cells)), batches(len(member)), strict=True):
        member[part] = np.minimum(member[part] + members.start, members.stop - 1)
        values[part] = np.hstack([pool.values[member[part]], moving.values[part]])
    return BlockDraws(pool.cells[member], values)
