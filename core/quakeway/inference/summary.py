"""From a tally to a posterior: estimates of what was drawn, and certainty where logic gives it."""

from dataclasses import replace

import numpy as np

from quakeway.compute import Flags, Floats
from quakeway.inference.draws import Draws
from quakeway.inference.estimates import Estimate, counted, ratio
from quakeway.inference.posterior import Posterior
from quakeway.inference.tally import Tally
from quakeway.network.reach import cut_off

_FEW_DRAWS = 400


def summarise(
    tally: Tally, draws: Draws, method: str, samples: int, warnings: list[str]
) -> Posterior:
    belief, weight = draws.belief, tally.weight
    region, evidence, source = belief.region, belief.evidence, belief.source
    closing, effective = region.capacities.closing_state, _effective_samples(tally)
    is_counted = tally.counted.sum(axis=0) > 0

    has_width = np.diff(region.capacities.thresholds, prepend=-np.inf, append=np.inf) > 0
    possible = (evidence.states > 0) & has_width
    certain = ~possible | (possible.sum(axis=1, keepdims=True) == 1)
    states = counted(ratio(tally.states, weight), effective, is_counted[:, None])
    states = states.except_where(certain, possible.astype(float))
    states = replace(states, value=states.value / states.value.sum(axis=1, keepdims=True))

    failing = tally.states[:, :, closing:].sum(axis=2)
    known = evidence.failed | evidence.standing
    bridges = counted(ratio(failing, weight), effective, is_counted)
    bridges = bridges.except_where(known, evidence.failed.astype(float))

    surely_cut, surely_served = _certain_access(draws)
    settled = surely_cut | surely_served
    places = counted(ratio(tally.places, weight), effective)
    places = places.except_where(settled, surely_cut.astype(float))
    system = counted(ratio(tally.system, weight), effective)
    system = system.except_where(
        np.array([surely_cut.any() | settled.all()]), float(surely_cut.any())
    )
    people = ratio(tally.places @ region.people, weight)
    people_floor = 2 / effective * np.linalg.norm(region.people[~settled])
    people = Estimate(places.value @ region.people, np.hypot(people.se, people_floor), people.below)

    def slope(sums: Floats, step: float) -> Estimate:
        """Per g of median. The floor is two rescues, each at a typical density."""
        estimate = ratio(sums, weight)
        matters = np.isin(np.arange(len(known)), region.graph.parts)
        floor = matters * 2 * step / effective / region.capacities.own
        estimate = replace(estimate, se=np.hypot(estimate.se, floor))
        return estimate.scaled(1 / region.capacities.median_g).except_where(known, np.nan)

    if effective < _FEW_DRAWS:
        warnings = [
            *warnings,
            f"These figures rest on the equivalent of only {effective:.0f} independent draws, so "
            "their errors are wide. Use more samples before acting on a close call.",
        ]
    nodes = len(source.magnitudes.values)
    cells = tally.cells.sum(axis=0) / weight.sum()
    return Posterior(
        scenario=region.scenario,
        method=method,
        samples=samples,
        effective_samples=effective,
        system=system[0],
        people=people,
        places=places,
        links=_links(tally, failing, bridges, draws),
        bridges=bridges,
        bridges_closed=ratio(failing.sum(axis=1), weight),
        states=states,
        system_gain=slope(tally.system_slope, 1.0),
        people_gain=slope(tally.people_slope, region.people.sum() / max(len(region.people), 1)),
        magnitude=ratio(tally.cells[:, :nodes] @ source.magnitudes.values, weight),
        magnitude_weight=cells[:nodes],
        patch_weight=cells[nodes:],
        warnings=tuple(dict.fromkeys(warnings)),
        draws=draws,
    )


def _effective_samples(tally: Tally) -> float:
    """How many independent draws would be as precise as these are for the harder counts."""
    effective = tally.weight.sum() ** 2 / tally.weight_squared.sum()
    counts = ratio(np.hstack([tally.failures, tally.places]), tally.weight)
    variance = counts.value * (1 - counts.value)
    telling = (variance * effective > 10) & (counts.se > 0)
    if telling.any():
        effective = min(effective, np.quantile(variance[telling] / counts.se[telling] ** 2, 0.25))
    return float(effective)


def _certain_access(draws: Draws) -> tuple[Flags, Flags]:
    """The places that are cut off, and those that are not, whatever the unknown bridges did."""
    evidence, graph = draws.belief.evidence, draws.belief.region.graph
    at_best, at_worst = cut_off(graph, np.column_stack([evidence.failed, ~evidence.standing])).T
    cut, served = at_best.copy(), ~at_worst
    for said in evidence.access:
        if said.doubt == 0:
            (cut if said.cut_off else served)[
                np.equal(graph.origins, graph.origins[said.place])
            ] = True
    return cut, served


def _links(tally: Tally, failing: Floats, bridges: Estimate, draws: Draws) -> Estimate:
    """A link's probability is the sum over its bridges of P(fails) x E(1 / failures | it fails).

    That keeps the precision of the bridges' own probabilities, and only the overlap is counted.
    """
    closing = draws.belief.region.scenario.link_bridges
    value, se, below = np.zeros(len(closing)), np.zeros(len(closing)), np.full(len(closing), np.nan)
    one_draw, column = tally.weight_squared.sum() / tally.weight.sum(), 0
    for link, members in enumerate(closing):
        if len(members) == 1:
            own = bridges[members[0]]
            value[link], se[link], below[link] = own.value, own.se, own.below
        if len(members) < 2:
            continue
        own = bridges[np.array(members)]
        below[link] = own.below.sum()
        shares, hits = tally.shares[:, column : column + len(members)], tally.failures[:, members]
        column += len(members)
        seen = hits.sum(axis=0) + one_draw
        share = (shares.sum(axis=0) + one_draw) / seen
        linear = failing[:, members] @ share + (shares - hits * share) @ (
            own.value * tally.weight.sum() / seen
        )
        floor = (own.value * one_draw / seen).sum() / 2
        value[link] = np.clip(own.value @ share, own.value.max(), 1)
        if not (own.se[own.value == 1] == 0).any():
            scatter = ratio(linear, tally.weight).se
            se[link] = max(np.hypot(scatter, floor), own.se[own.value.argmax()] * (1 - value[link]))
    return Estimate(value, se, below)
