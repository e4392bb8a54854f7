"""The sums that give who is cut off and what each bridge is worth: counted, or computed exactly."""

import numpy as np

from quakeway.compute import Floats, in_parallel, slices
from quakeway.inference.estimation.margins import failure_chances, recovery_rate
from quakeway.inference.estimation.tally import AccessTally, batch_sums, batch_totals, item_sums
from quakeway.inference.gaussian.draws import BATCHES, Draws
from quakeway.network.reliability.places import PlaceCircuits
from quakeway.network.rescue import rescues
from quakeway.network.search import examined


def count_access(draws: Draws) -> tuple[AccessTally, Floats]:
    """The tally, and whether the system fails in each draw."""
    belief, weight, count = draws.belief, draws.weight, len(draws.weight)
    region, graph = belief.region, belief.evidence.roads.graph.adjacency
    words, reached, cut = draws.failed_words, draws.reached_words, draws.cut_off
    cut = np.vstack([cut, cut.any(axis=0)])

    parts = belief.evidence.unknown_parts
    parts = parts[region.has_worth[parts]]
    runs = slices(len(words), 40)
    pieces = in_parallel(lambda r: rescues(graph, words[r], reached[r], region.people, parts), runs)
    for run, (found, _) in zip(runs, pieces, strict=True):
        found[:, 1] += 64 * run.start
    found, freed = (np.concatenate(column) for column in zip(*pieces, strict=True))
    real = found[:, 1] < count
    bridge, draw, whole = found[real].T
    rescuers, row = np.unique(bridge, return_inverse=True)
    rate, bridges = (
        recovery_rate(belief, bridge, draws.demands(rescuers)[row, draw]),
        len(draws.state),
    )
    tally = AccessTally(
        weight=batch_totals(weight),
        weight_squared=batch_totals(weight**2),
        cut=batch_sums(cut, weight),
        cut_squared=batch_sums(cut, weight**2),
        system_slope=item_sums(weight, draw, bridge, bridges, rate * whole),
        people_slope=item_sums(weight, draw, bridge, bridges, rate * freed[real]),
        slopes_squared=np.zeros((BATCHES, 2 * bridges)),
        smooth=False,
    )
    return tally, cut[-1].astype(float)


def chances_given_demands(draws: Draws) -> Floats:
    """Of each bridge's failure, independently, indexed [bridge, draw].

    The bridges that settle the access reports keep their drawn states, which the weights rely on.
    """
    belief, access = draws.belief, draws.belief.evidence.access
    chance = failure_chances(belief, draws.demand)
    if not access:
        return chance
    reported, failed = belief.evidence.access_graph, draws.failed
    return np.where(examined(reported.adjacency, failed.T.copy()).T, failed, chance)


def compute_access(draws: Draws, circuits: PlaceCircuits) -> tuple[AccessTally, Floats]:
    """Rao-Blackwellised (Lee, Byun and Song, equation 11): given the demands, the rest is exact."""
    if draws.belief.evidence.maybe_isolated:  # which the circuits do not hold
        return count_access(draws)
    belief, weight, chance = draws.belief, draws.weight, chances_given_demands(draws)
    region, evidence = belief.region, belief.evidence
    cut, by_system, by_people = circuits.evaluate(chance, region.people)

    rows = evidence.unknown_parts
    rate = recovery_rate(belief, np.repeat(rows, len(weight)), draws.demand[rows].ravel())
    vanishing = np.zeros(chance.shape)
    vanishing[rows] = chance[rows] * rate.reshape(len(rows), len(weight))
    slopes = vanishing * by_system, vanishing * by_people
    tally = AccessTally(
        weight=batch_totals(weight),
        weight_squared=batch_totals(weight**2),
        cut=batch_sums(cut, weight),
        cut_squared=batch_sums(cut**2, weight**2),
        system_slope=batch_sums(slopes[0], weight),
        people_slope=batch_sums(slopes[1], weight),
        slopes_squared=np.hstack([batch_sums(each**2, weight**2) for each in slopes]),
        smooth=True,
    )
    return tally, cut[-1]
