"""Draws given the access reports, which tie all the bridges together.

While the reports are likely, they only weight the draws. When that would leave too few, the margins
that could explain them join the block, and the reports are eased in.

Sweeping a large block thousands of times would be slow. So its other variables are **held**: they
come from a pool of draws made without the reports, and a chain moves between members of the pool as
it would between source cells.
"""

from dataclasses import replace

import numpy as np

from quakeway.compute import Flags, Floats, Seed, in_parallel, random_stream
from quakeway.inference.evidence.histories import make_possible
from quakeway.inference.gaussian.belief import Belief
from quakeway.inference.gaussian.block import BlockDraws
from quakeway.inference.gaussian.completion import complete
from quakeway.inference.gaussian.draws import BATCHES, Draws, batches, evenly
from quakeway.inference.gaussian.prior_draws import PriorDraws
from quakeway.inference.mcmc.access_check import AccessCheck, no_check
from quakeway.inference.mcmc.access_reports import AccessReports, are_enough, remaining_likelihood
from quakeway.inference.mcmc.chain import run_chains
from quakeway.inference.mcmc.easing import ease_in, no_fit
from quakeway.inference.mcmc.gibbs import Chain, chain_target, draw_block, draws_a_sweep
from quakeway.inference.mcmc.mixture import effective_count
from quakeway.inference.mcmc.suspects import MOST, suspects
from quakeway.inference.mcmc.target import Target
from quakeway.network.graph import nearest_parts

_HELD_FROM = 100
_MOST_POOLED = 2000
_DIRECTIONS_WHEN_HELD, _BURN_IN_SWEEPS = 8, 20

ONLY_SOME = (
    f"A report on access was unlikely, and was explained by at most {MOST} bridges or stretches "
    "near the place. In a region this large, a cause farther away is not looked for."
)


def honour_access(draws: Draws, prior: PriorDraws) -> tuple[Draws, int]:
    """Draws given the access reports too, and how many more draws that took.

    The weights average to the probability of the reports, so rounds of draws can be pooled.
    """
    weight, narrow = remaining_likelihood(draws), draws.belief
    if not narrow.evidence.access or are_enough(weight):
        return replace(draws, weight=weight), 0
    if not len((whole := AccessReports.of(narrow)).free):
        return replace(draws, weight=weight), 0

    region = narrow.region
    is_vast = bool(region.is_local or region.scenario.stretches or region.shock_count > 1)
    warnings = draws.block.warnings
    if region.is_pooled and len(whole.free) > _MOST_POOLED:
        whole = whole.among(np.array(nearest_parts(whole.graph, _MOST_POOLED)))
        warnings += (ONLY_SOME,)
    reports = whole
    if len(whole.free) > MOST and ((found := suspects(whole, draws)).are_enough or is_vast):
        reports = whole.among(found.parts)
        if not found.are_enough:
            warnings += (ONLY_SOME,)
    block = evenly(draws.block, max(prior.count // draws_a_sweep(narrow), min(prior.count, 2000)))
    del draws  # a state has no room for both sets

    may_hold = narrow.size - _is_moving(narrow, reports).sum() >= _HELD_FROM
    draws, spent = _eased(narrow, reports, block, prior, may_hold)
    if not (are_enough(draws.weight) or is_vast) and (may_hold or not reports.is_whole):
        thorough, more = _eased(narrow, whole, block, prior, may_hold=False)
        draws, spent = max(thorough, draws, key=lambda d: effective_count(d.weight)), spent + more
    if not draws.weight.any():
        raise no_fit(narrow)
    return replace(draws, block=replace(draws.block, warnings=warnings, is_eased=True)), spent


def _is_moving(narrow: Belief, reports: AccessReports) -> Flags:
    """Which of the block's margins are of components that could explain the reports."""
    return np.isin(narrow.components, reports.free % narrow.region.component_count)


def _widened(
    narrow: Belief, reports: AccessReports, block: BlockDraws, seed: Seed
) -> tuple[Belief, BlockDraws]:
    """A belief whose block ends with all the margins that bear on the reports, and draws of it."""
    ranges, order = len(narrow.evidence.ranges), _is_moving(narrow, reports).argsort(kind="stable")
    added = np.setdiff1d(narrow.exposures.leading_to(reports.free), narrow.parts)
    belief = Belief(narrow.source, narrow.evidence, np.append(narrow.parts[order], added))
    seen = block.values[:, np.append(np.arange(ranges), ranges + order)]
    rest = belief.law_given(block.cells, seen).draw(random_stream(*seed, "suspects"))
    values = np.ascontiguousarray(np.hstack([seen, rest]))
    make_possible(belief.histories, values)
    return belief, BlockDraws(block.cells, values)


def _eased(
    narrow: Belief, reports: AccessReports, block: BlockDraws, prior: PriorDraws, may_hold: bool
) -> tuple[Draws, int]:
    """Draws with the reports eased in, starting from a `block` that was drawn without them."""
    belief, start = _widened(narrow, reports, block, prior.seed)
    is_moving = _is_moving(narrow, reports)
    held = narrow.size - int(is_moving.sum()) if may_hold else 0
    if may_hold:
        pool = BlockDraws(start.cells, start.values[:, :held].astype(np.float32))
        if is_moving.any():  # what was said of the moving components must not count twice
            without = Belief(narrow.source, narrow.evidence, narrow.parts[~is_moving])
            drawn = draw_block(without, (*prior.seed, "pool"), prior.count)
            pool = evenly(drawn, len(start.cells))
        targets, start = _among(
            belief, pool, start.values[:, held:], prior.seed, held < narrow.size
        )
    else:
        targets = [chain_target(belief, belief.block_law)] * BATCHES

    def run(
        batch: int,
        rng: np.random.Generator,
        check: AccessCheck,
        chains: Chain,
        records: int,
        sweeps: int,
    ) -> Chain:
        return run_chains(rng, targets[batch], check, *chains, records, sweeps)

    ranges, linked = len(narrow.evidence.ranges), targets[0].histories
    part_of = np.append(np.full(ranges, -1), reports.numbered(belief.parts))[held:]
    block, weight, spent = ease_in(
        belief, reports, start, prior.seed, prior.count, part_of, linked, run
    )
    eased_by = reports.likelihood(reports.margins_in(block.values, part_of, linked), 0.0)
    draws = complete(belief, prior, _joined(pool, block) if may_hold else block)
    # What was left out of the chain may yet undo a report.
    weight = weight * remaining_likelihood(draws) / np.where(eased_by > 0, eased_by, 1)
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
        check = no_check(moving.shape[1])
        chains = in_parallel(
            lambda n: run_chains(
                random_stream(*seed, "moving", n), targets[n], check, *chains[n], 1, _BURN_IN_SWEEPS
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
