"""Draws given all the evidence, when there have been aftershocks."""

from dataclasses import replace
from functools import partial

import numpy as np

from quakeway.compute import Floats, Ints
from quakeway.fragility.sequence import worst_margins
from quakeway.inference.evidence.steps import draw_within
from quakeway.inference.gaussian.draws import BlockDraws
from quakeway.inference.gaussian.prior_draws import PriorDraws
from quakeway.inference.gaussian.sequence import SequenceBelief, SequenceDraws, complete_sequence
from quakeway.inference.gaussian.source import systematic_sample
from quakeway.inference.mcmc.access import ONLY_SOME
from quakeway.inference.mcmc.access_reports import AccessReports, are_enough, likelihood_given
from quakeway.inference.mcmc.chain import Watch
from quakeway.inference.mcmc.easing import ease_in, no_fit
from quakeway.inference.mcmc.gibbs import Chain, chain_target, draw_block, no_watch, settled_draws
from quakeway.inference.mcmc.sequence_chain import Histories, run_sequence_chains
from quakeway.inference.mcmc.suspects import MOST
from quakeway.network.graph import nearest_parts
from quakeway.network.reach import pack

_DIRECTIONS = 12


def _histories(belief: SequenceBelief, reports: AccessReports | None = None) -> Histories:
    region, rows = belief.region, belief.bridges
    own = rows[:, None] + len(region.sites) * np.arange(belief.variable.shape[1])
    return Histories(
        belief.variable,
        np.ascontiguousarray(np.arange(own.shape[1]) == belief.evidence.built[:, rows].T),
        region.capacities.thresholds[rows],
        np.ascontiguousarray(belief.evidence.history[:, rows].swapaxes(0, 1)),
        reports.numbered(own) if reports else np.full_like(own, -1),
        len(belief.evidence.ranges),
        belief.size - 1 if belief.has_lift else -1,
        region.ln_weakening,
    )


def _start(belief: SequenceBelief, told: Histories, rng: np.random.Generator) -> Chain:
    """A possible state: each component takes the least damage that its reports allow."""
    law = belief.block_law
    (cell,) = cells = systematic_sample(rng, law.weight, 1)
    values = law.mean[cell] + law.factors[law.spread_of[cell]] @ rng.standard_normal(belief.size)
    for variable in range(told.ranges):
        values[variable] = draw_within(rng, belief.steps, variable, values[variable], 1.0)
    if told.lift >= 0:
        values[told.lift] = 0
    edges = np.pad(told.thresholds, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
    state, rows = np.zeros(len(edges), dtype=int), np.arange(len(edges))
    for shock, variables in enumerate(told.variable.T):
        state = np.where(told.is_new[:, shock], 0, state)
        allowed = (told.heights[:, shock] > 0) & (edges[:, 1:] > edges[:, :-1])
        new = (allowed & (np.arange(5) >= state[:, None])).argmax(axis=1)
        low, high = (edges[rows, new + n] - told.weakening * state for n in (0, 1))
        inset = np.minimum((high - low) / 2, 0.1)
        wanted = np.clip(
            values[variables], np.where(new > state, low + inset, -np.inf), high - inset
        )
        values[variables[variables >= 0]], state = wanted[variables >= 0], new
    return cells, values[None]


def _block(belief: SequenceBelief, prior: PriorDraws) -> BlockDraws:
    if not belief.size:
        return draw_block(belief, prior.seed, prior.count)
    target = chain_target(belief, belief.block_law, _DIRECTIONS)
    told, watch = _histories(belief), no_watch(belief.size)

    def run(rng: np.random.Generator, cells: Ints, values: Floats, records: int) -> list[Chain]:
        return [run_sequence_chains(rng, target, told, watch, cells, values, records, 1)]

    return settled_draws(belief, prior.seed, prior.count, partial(_start, belief, told), run)


def _likelihood(draws: SequenceDraws) -> Floats:
    """Of the access reports, each judged as the roads stood after the shock before it."""
    evidence, count = draws.belief.evidence, len(draws.weight)
    if not evidence.access:
        return np.ones(count)
    graph = evidence.access_graph
    words = np.zeros((-(-count // 64), graph.part_count), dtype=np.uint64)
    words[:, graph.parts] = pack(draws.failed_by_shock(graph.parts))
    return likelihood_given(evidence, words, count)


def sequence_draws(narrow: SequenceBelief, prior: PriorDraws) -> tuple[SequenceDraws, int]:
    """And how many more draws it took. Unlikely access reports are eased in, as in `access`."""
    draws = complete_sequence(narrow, prior, _block(narrow, prior))
    if are_enough(weight := _likelihood(draws)):
        return replace(draws, weight=weight), 0
    if not len((reports := AccessReports.of(narrow.evidence)).free):
        return replace(draws, weight=weight), 0
    if len(reports.free) > MOST:
        reports = reports.among(np.array(nearest_parts(reports.graph, MOST)))
    shock, row = np.divmod(reports.free, len(narrow.last))
    np.maximum.at(last := narrow.last.copy(), row, shock)
    belief = SequenceBelief(narrow.source, narrow.evidence, last)
    told, start = _histories(belief, reports), np.empty((prior.count, belief.size))
    start[:, : told.ranges] = draws.block.values[:, : told.ranges]
    margins, is_held = draws.completion.margins(belief.bridges)[0], belief.variable >= 0
    start[:, belief.variable[is_held]] = margins.swapaxes(0, 1)[is_held].T
    if belief.has_lift:
        lift = belief.region.capacities.lesser @ draws.shared
        start[:, -1] = draws.block.values[:, -1] if narrow.has_lift else lift
    begun = BlockDraws(
        draws.block.cells, start, draws.block.warnings + (ONLY_SOME,) * (not reports.is_whole)
    )
    del draws, margins
    target, at = (
        chain_target(belief, belief.block_law, _DIRECTIONS),
        np.searchsorted(belief.bridges, row),
    )

    def free_margins(values: Floats) -> Floats:
        lift = values[:, -1] * belief.has_lift
        margins = np.ascontiguousarray(values[:, belief.variable].T)
        built = np.ascontiguousarray(belief.evidence.built[:, belief.bridges])
        worst = worst_margins(margins, built, told.thresholds, lift, told.weakening)
        return np.asarray(worst[shock, at])

    def run(
        _: int, rng: np.random.Generator, watch: Watch, chains: Chain, records: int, thinning: int
    ) -> Chain:
        return run_sequence_chains(rng, target, told, watch, *chains, records, thinning)

    block, weight, spent = ease_in(
        belief, reports, begun, prior.seed, prior.count, free_margins, run
    )
    # The stored draws chose the starting points, so completing with them again would bias the rest.
    fresh = PriorDraws(belief.region, (*prior.seed, "access"), prior.count)
    draws = complete_sequence(belief, fresh, replace(block, warnings=begun.warnings))
    if not reports.is_whole:  # the far components may yet undo a report
        eased_by = reports.likelihood(free_margins(block.values), 0.0)
        weight = weight * _likelihood(draws) / np.where(eased_by > 0, eased_by, 1)
    if not weight.any():
        raise no_fit(belief)
    return replace(draws, weight=weight), spent
