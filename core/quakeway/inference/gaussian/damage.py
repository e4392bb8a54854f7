"""From draws of the margins to the damage that they leave."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quakeway.compute import Bits, Flags, Floats, Ints, in_parallel, kernel, single, slices
from quakeway.fragility.sequence import shake
from quakeway.inference.gaussian.blockages import draw_blockages
from quakeway.inference.gaussian.margins import Margins
from quakeway.network.reach import pack

_VALUES_AT_ONCE = 1_000_000


class Damage(NamedTuple):
    state: NDArray[np.uint8]
    """Indexed [separate component, draw]."""
    failed: Bits
    """Of every component, as `pack` gives them."""
    fits: Flags
    """Whether each draw keeps to the good news in the shocks that the chain left out."""


class _Rules(NamedTuple):
    """How to read the margins of some exposures, a row each."""

    is_new: Flags
    thresholds: Floats
    is_lifted: Flags
    is_chained: Flags
    least: Ints
    most: Ints


def damage_after(margins: Margins, shock: int, plain: NDArray[np.uint8] | None = None) -> Damage:
    """The damage after a shock. `plain` may give the states of the components that are not special.

    The rest of its rows are then filled in.
    """
    belief, count = margins.belief, margins.count
    region, exposures = belief.region, belief.exposures
    closing = region.capacities.closing_state
    state = np.empty((region.separate, count), dtype=np.uint8) if plain is None else plain
    failed = np.zeros((-(-count // 64), region.component_count), dtype=np.uint64)
    wanted = np.flatnonzero(~exposures.is_pooled if plain is None else exposures.is_special)
    wanted = wanted[np.argsort(region.site_rank[region.site_of[wanted]], kind="stable")]

    def follow(some: slice) -> Flags:
        components = wanted[some]
        found, fits = _states_of(margins, components, shock)
        is_separate = components < region.separate
        state[components[is_separate]] = found[is_separate]
        failed[:, components[~is_separate]] = pack(found[~is_separate] >= closing)
        return fits

    def pack_some(rows: slice) -> None:
        failed[:, rows] = pack(state[rows] >= closing)

    size = 1 + _VALUES_AT_ONCE // count
    fits = np.all([np.ones(count, dtype=bool), *in_parallel(follow, slices(len(wanted), size))], 0)
    in_parallel(pack_some, slices(len(state), size))
    if region.is_pooled:
        draw_blockages(belief, margins.demands, margins.shared, margins.seed, shock, failed)
    return Damage(state, failed, fits)


def _states_of(margins: Margins, components: Ints, shock: int) -> tuple[NDArray[np.uint8], Flags]:
    """The states of some components after a shock, and which draws fit the reports on them."""
    belief = margins.belief
    capacities, table = belief.region.capacities, belief.exposures
    exposures, last = table.of(components, shock)
    variable = belief.variable_of[exposures]
    is_chained = variable >= 0
    is_lifted, least = ~is_chained, np.zeros(len(exposures), dtype=np.int64)
    is_lifted[is_chained] = belief.is_lifted[variable[is_chained]]
    least[is_chained] = belief.histories.least[variable[is_chained]]
    rules = _Rules(
        table.is_new[exposures],
        single(capacities.thresholds[table.component[exposures]]),
        is_lifted,
        is_chained,
        least,
        belief.evidence.most[table.shock[exposures], table.component[exposures]],
    )
    fits = np.ones(margins.count, dtype=bool)
    state = _follow(
        margins.of_exposures(exposures), rules, margins.lift, capacities.weakening, fits
    )
    return state[last], fits


@kernel
def _follow(
    margins: Floats, rules: _Rules, lift: Floats, weakening: float, fits: Flags
) -> NDArray[np.uint8]:
    """The state after each exposure. Draws that break a report are marked in `fits`.

    The chain has already fitted its own margins to the reports, so there they only mend rounding.
    """
    states, no_lift = np.zeros(margins.shape, dtype=np.uint8), np.zeros_like(lift)
    for row in range(len(margins)):
        state, least, most = states[row], np.uint8(rules.least[row]), np.uint8(rules.most[row])
        if not rules.is_new[row]:
            for draw in range(len(state)):
                state[draw] = states[row - 1, draw]
        rise = lift if rules.is_lifted[row] else no_lift
        shake(state, margins[row], rules.thresholds[row], rise, weakening)
        if not rules.is_chained[row]:
            for draw in range(len(state)):
                fits[draw] &= state[draw] <= most
        for draw in range(len(state)):
            state[draw] = min(max(state[draw], least), most)
    return states
