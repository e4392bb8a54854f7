"""The Gaussian network when later earthquakes shake the same capacities.

A component has a margin in each shock: that shock's ln(shaking) less its ln(capacity), whose own
part is drawn afresh at each repair. The block holds its margins up to the last shock that a report
on it follows. They are still jointly Gaussian, but its reports bear on them together, through
`fragility.sequence`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky

from quakeway.compute import (
    JITTER,
    Flags,
    Floats,
    Ints,
    in_parallel,
    product,
    single,
    slices,
    standard_normals,
)
from quakeway.fragility.sequence import histories
from quakeway.inference.evidence.evidence import Evidence
from quakeway.inference.evidence.steps import stack, step_function
from quakeway.inference.gaussian.belief import Belief
from quakeway.inference.gaussian.block import inverse_of
from quakeway.inference.gaussian.draws import BlockDraws, Draws
from quakeway.inference.gaussian.prior_draws import PriorDraws
from quakeway.inference.gaussian.source import Source


class SequenceBelief(Belief):
    """`last` gives for each component the last shock whose margin joins the block, or -1.

    The block is the ranges, the margins shock after shock, and perhaps the rise of the lesser
    states' thresholds. `variable` finds a margin in it, indexed [row of `bridges`, shock].
    """

    def __init__(self, source: Source, evidence: Evidence, last: Ints) -> None:
        super().__init__(source, evidence, np.flatnonzero(last >= 0))
        capacities, ranges = self.region.capacities, len(evidence.ranges)
        self.last, shocks = last, 1 + len(self.region.later_shocks)
        self.by_shock = [np.flatnonzero(last >= shock) for shock in range(shocks)]
        self.components = np.concatenate(self.by_shock)
        self.has_lift = bool(capacities.lesser.any() and len(self.bridges))
        self.size = ranges + len(self.components) + self.has_lift
        source.check_size(self.readings + self.size)
        self.variable = np.full((len(self.bridges), shocks), -1)
        self.variable.T[np.arange(shocks)[:, None] <= last[self.bridges]] = ranges + np.arange(
            len(self.components)
        )
        free = [step_function([], [1.0])] * (self.size - ranges)
        self.steps = stack([said.step for said in evidence.ranges] + free)

        ends = len(self.instruments) + np.cumsum([len(rows) for rows in self.by_shock])
        self.seen_in = [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]
        """The seen variables that feel each shock."""
        self.seen_margins = slice(len(self.instruments), int(ends[-1]))
        none = np.zeros((len(self.instruments), capacities.shared.shape[1]))
        lift = -capacities.lesser[None][: self.has_lift]
        self.seen_shared = np.vstack([none, capacities.shared[self.components], lift])

    @cached_property
    def _factors(self) -> Floats:
        common = self.seen_shared @ self.seen_shared.T
        own, instruments = self.region.capacities.own[self.components], len(self.instruments)
        built = np.concatenate(
            [self.evidence.built[n, rows] for n, rows in enumerate(self.by_shock)]
        )
        is_same = np.equal.outer(self.components, self.components) & np.equal.outer(built, built)
        common[self.seen_margins, self.seen_margins] += is_same * own**2
        noise = np.pad(self.seen_noise[:instruments], (0, len(common) - instruments))
        common[np.diag_indices_from(common)] += noise**2 + JITTER
        for later, rows, seen in zip(
            self.region.later_shocks, self.by_shock[1:], self.seen_in[1:], strict=True
        ):
            common[seen, seen] += later.covariance(rows, rows)
        first = self.source.covariance(self.seen_sites, self.seen_sites)
        padded = (np.pad(each, (0, len(common) - len(each))) for each in first)
        return np.array([cholesky(each + common, lower=True) for each in padded])

    @cached_property
    def _block_median(self) -> Floats:
        cells, capacities = np.arange(self.source.cell_count), self.region.capacities
        first = self.source.ln_median(self.seen_sites[self.readings :], cells)
        pairs = zip(self.region.later_shocks, self.by_shock[1:], strict=True)
        later = np.concatenate(
            [*(shock.ln_median[rows] for shock, rows in pairs), np.zeros(int(self.has_lift))]
        )
        median = np.hstack([first, np.broadcast_to(later, (len(cells), len(later)))])
        start = len(self.evidence.ranges)
        median[:, start : start + len(self.components)] -= np.log(
            capacities.median_g[self.components]
        )
        return median

    @cached_property
    def precisions(self) -> Floats:
        """Of all the seen variables, one a spread."""
        return np.array([inverse_of(factor) for factor in self._factors])


class Completion:
    """Matheron's rule, as in `completion`, for any components in every shock."""

    def __init__(self, belief: SequenceBelief, prior: PriorDraws, block: BlockDraws) -> None:
        self._belief, self._prior, self._block = belief, prior, block
        region, source = belief.region, belief.source
        self._spreads = belief.by_spread(block.cells)
        self._median, self._column = belief.median_demand(block.cells)
        self._deviations = single(source.deviations(region.sites))
        self._loadings = single(region.shaking.event_loadings(region.sites))
        self._later = [prior.in_later_shock(n) for n in range(len(region.later_shocks))]

        gap, instruments = (
            belief.misfit(block.cells, block.values, np.float32),
            len(belief.instruments),
        )
        field, noise = prior.at_instruments(belief.instruments)
        event = single(region.shaking.event_loadings(belief.instruments)) @ prior.between
        deviations = single(source.deviations(belief.instruments))
        gap[:instruments] -= self._scattered(deviations, event, field)
        gap[:instruments] -= single(belief.seen_noise[:instruments, None]) * noise
        own = np.vstack(
            [self._prior_own(shock, rows) for shock, rows in enumerate(belief.by_shock)]
        )
        shaken = [self._prior_shaking(shock, rows) for shock, rows in enumerate(belief.by_shock)]
        gap[belief.seen_margins] -= np.vstack(shaken) - own
        gap += single(belief.seen_shared) @ prior.shared
        self._pull = np.empty_like(gap)
        for spread, draws in self._spreads if len(gap) else ():
            self._pull[:, draws] = product(single(belief.precisions[spread]), gap[:, draws])
        self.shared = prior.shared - single(belief.seen_shared.T) @ self._pull

    def _scattered(self, deviations: Floats, event: Floats, field: Floats) -> Floats:
        found = np.empty_like(field)
        for spread, draws in self._spreads:
            between, within = deviations[spread, :, :, None]
            found[:, draws] = between * event[:, draws] + within * field[:, draws]
        return found

    def _prior_shaking(self, shock: int, rows: Ints) -> Floats:
        """About its median, before anything was seen."""
        prior, points = self._prior, self._belief.region.point_of[rows]
        if shock:
            between, field = self._later[shock - 1]
            return self._belief.region.later_shocks[shock - 1].scatter(rows, between, field[points])
        event = self._loadings[rows] @ prior.between
        return self._scattered(self._deviations[:, :, rows], event, prior.field[points])

    def _prior_own(self, shock: int, rows: Ints) -> Floats:
        """The part of ln(capacity) that is each one's own in a shock, before anything was seen."""
        prior, built = self._prior, self._belief.evidence.built[shock, rows]
        normals = prior.own[rows]
        for at in np.flatnonzero(built):
            name = *prior.seed, "repair", int(rows[at]), int(built[at])
            normals[at] = standard_normals(name, 1, prior.count)[0]
        return single(self._belief.region.capacities.own[rows, None]) * normals

    def margins(self, rows: Ints) -> tuple[Floats, Floats]:
        """Indexed [shock, row, draw]; and the demands in the first shock."""
        belief, region = self._belief, self._belief.region
        found = np.empty((len(belief.by_shock), len(rows), self._prior.count), dtype=np.float32)
        found[0] = self._prior_shaking(0, rows) + single(self._median[rows])[:, self._column]
        cross = single(belief.source.covariance(region.sites[rows], belief.seen_sites))
        for spread, draws in self._spreads:
            found[0][:, draws] += cross[spread] @ self._pull[belief.seen_in[0], draws]
        for shock, later in enumerate(region.later_shocks, start=1):
            median = later.ln_median[rows] - np.log(region.capacities.median_g[rows])
            found[shock] = self._prior_shaking(shock, rows) + single(median[:, None])
            cross = single(later.covariance(rows, belief.by_shock[shock]))
            found[shock] += cross @ self._pull[belief.seen_in[shock]]
        found -= single(region.capacities.shared[rows]) @ self.shared
        demand, own = found[0].copy(), single(region.capacities.own[rows, None])
        for shock in range(len(found)):
            found[shock] -= self._prior_own(shock, rows)
        for at in np.flatnonzero(belief.last[rows] >= 0):
            variables = belief.variable[np.searchsorted(belief.bridges, rows[at])]
            variables = variables[variables >= 0]
            built = belief.evidence.built[:, rows[at]]
            is_same = single(np.equal.outer(built, built[: len(variables)]))
            found[:, at] += own[at] ** 2 * (is_same @ self._pull[belief.readings + variables])
            found[: len(variables), at] = self._block.values[:, variables].T
        return found, demand


@dataclass(frozen=True)
class SequenceDraws(Draws):
    """`state` is after the last shock, and the demands are in the first."""

    closed_after: NDArray[np.uint16]
    """A bit for each shock after which the component was closed."""
    completion: Completion

    def failed_by_shock(self, parts: Ints) -> Flags:
        """Part `shock x components + row` is that component as it stood after that shock."""
        shock, row = np.divmod(parts, len(self.state))
        return np.asarray((self.closed_after[row] >> shock[:, None].astype(np.uint16)) & 1 > 0)


def complete_sequence(
    belief: SequenceBelief, prior: PriorDraws, block: BlockDraws
) -> SequenceDraws:
    completion, capacities = Completion(belief, prior, block), belief.region.capacities
    demand = np.empty(prior.own.steps.shape, dtype=np.float32)
    state = np.empty(demand.shape, dtype=np.uint8)
    closed_after = np.empty(demand.shape, dtype=np.uint16)
    lift = block.values[:, -1] if belief.has_lift else capacities.lesser @ completion.shared
    every, weakening = np.arange(len(demand)), belief.region.ln_weakening

    def fill(rows: slice) -> None:
        margins, demand[rows] = completion.margins(every[rows])
        state[rows], closed_after[rows] = histories(
            margins,
            np.ascontiguousarray(belief.evidence.built[:, rows]),
            capacities.thresholds[rows],
            lift.astype(float),
            weakening,
            capacities.closing_state,
        )

    in_parallel(fill, slices(len(every), 1 + 1_000_000 // prior.count))
    weight = np.ones(prior.count)
    return SequenceDraws(
        belief,
        block,
        demand.__getitem__,
        completion.shared,
        prior.own,
        state,
        weight,
        closed_after,
        completion,
    )
