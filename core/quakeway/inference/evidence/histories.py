"""The likelihood of the reports on a structure whose margins in several shocks are all drawn.

It is the product, over those margins in order, of a height for the damage state that each leaves.
With the other margins held, that is a step function of any one.
"""

import math
from typing import NamedTuple

import numpy as np

from quakeway.compute import Floats, Ints, inner_kernel, kernel
from quakeway.fragility.sequence import after_shock
from quakeway.inference.evidence.steps import Steps, draw_within, truncated_normal

_INSET, _SHRINKS = 0.05, 8


class Histories(NamedTuple):
    """Structure `n` has the `variables` from `starts[n]` to `starts[n + 1]`, in order of time."""

    structure_of: Ints
    """For each variable; or -1 if it shares its reports with no other."""
    starts: Ints
    variables: Ints
    thresholds: Floats
    """A row a structure."""
    heights: Floats
    """A row a variable: the likelihood of each state, by the reports up to the next variable."""
    least: Ints
    """For each variable, the first state whose height is not 0. `most` is the last."""
    most: Ints
    weakening: float


def histories(
    structure: Ints, shock: Ints, thresholds: Floats, heights: Floats, weakening: float
) -> Histories:
    """Link the variables that have the same `structure`. Every array has a row a variable."""
    _, group, sizes = np.unique(structure, return_inverse=True, return_counts=True)
    is_linked = sizes > 1
    structure_of = np.where(is_linked, np.cumsum(is_linked) - 1, -1)[group]
    order = np.lexsort([shock, structure_of])
    variables, starts = order[structure_of[order] >= 0], np.append(0, np.cumsum(sizes[is_linked]))
    least, most = (heights > 0).argmax(axis=1), 4 - (heights[:, ::-1] > 0).argmax(axis=1)
    own_thresholds = thresholds[variables[starts[:-1]]]
    return Histories(
        structure_of, starts, variables, own_thresholds, heights, least, most, weakening
    )


def room_for_pieces() -> Steps:
    """Working space for `draw_variable`."""
    return Steps(np.zeros((1, 6)), np.zeros((1, 5)), np.zeros(1, dtype=np.int64))


@inner_kernel
def _height_from(
    linked: Histories, structure: int, slot: int, state: int, values: Floats, shift: float
) -> float:
    """The likelihood of a structure's reports from one slot on, if it meets that in `state`."""
    height, thresholds = 1.0, linked.thresholds[structure]
    for variable in linked.variables[slot : linked.starts[structure + 1]]:
        state = after_shock(state, values[variable] + shift, thresholds, linked.weakening)
        height *= linked.heights[variable, state]
    return height


@inner_kernel
def history_height(linked: Histories, structure: int, values: Floats) -> float:
    return _height_from(linked, structure, linked.starts[structure], 0, values, 0.0)


@kernel
def history_likelihoods(linked: Histories, values: Floats) -> Floats:
    """The likelihood of all the structures' reports, for each row of `values`."""
    likelihood = np.ones(len(values))
    for draw in range(len(values)):
        for structure in range(len(linked.thresholds)):
            likelihood[draw] *= history_height(linked, structure, values[draw])
    return likelihood


@inner_kernel
def _lay_pieces(linked: Histories, variable: int, values: Floats, pieces: Steps) -> None:
    """Set `pieces` to the likelihood as a function of one variable, with no 0 at either end."""
    structure = linked.structure_of[variable]
    thresholds, slot, before = linked.thresholds[structure], linked.starts[structure], 0
    while linked.variables[slot] != variable:
        before = after_shock(before, values[linked.variables[slot]], thresholds, linked.weakening)
        slot += 1
    low, count, pieces.pieces[0] = -math.inf, 0, 0
    for state in range(before, linked.most[variable] + 1):
        high = thresholds[state] - linked.weakening * before if state < 4 else math.inf
        if high <= low:
            continue
        height = linked.heights[variable, state]
        height *= _height_from(linked, structure, slot + 1, state, values, 0.0)
        is_a_new_piece = height != pieces.heights[0, count - 1] if count else height > 0
        if is_a_new_piece:
            pieces.edges[0, count], pieces.heights[0, count] = low, height
            count += 1
        pieces.edges[0, count] = low = high
        if height > 0:
            pieces.pieces[0] = count


@inner_kernel
def draw_variable(
    rng: np.random.Generator,
    steps: Steps,
    linked: Histories,
    pieces: Steps,
    values: Floats,
    variable: int,
    mean: float,
    deviation: float,
) -> float:
    """A draw from a normal density times the likelihood of one variable, given the others."""
    if linked.structure_of[variable] < 0:
        return draw_within(rng, steps, variable, mean, deviation)
    _lay_pieces(linked, variable, values, pieces)
    if not pieces.pieces[0]:  # rounding has left another margin just outside what is possible
        return float(values[variable])
    return draw_within(rng, pieces, 0, mean, deviation)


@inner_kernel
def shift_together(
    rng: np.random.Generator,
    linked: Histories,
    structure: int,
    precision: Floats,
    values: Floats,
    slope: float,
) -> float:
    """Slice sampling of a structure's own capacity, which shifts all of its margins alike.

    One at a time they could hardly move it. `slope` is the sum over them of precision x (values -
    mean). Returns the shift, which is already added to the values.
    """
    members, curve = linked.variables[linked.starts[structure] : linked.starts[structure + 1]], 0.0
    for one in members:
        for other in members:
            curve += precision[one, other]
    scale, needed = math.sqrt(curve), rng.random() * history_height(linked, structure, values)
    position, back, on = slope / scale, -math.inf, math.inf
    for _ in range(_SHRINKS):
        change = truncated_normal(rng, position + back, position + on) - position
        if (
            _height_from(linked, structure, linked.starts[structure], 0, values, change / scale)
            > needed
        ):
            for member in members:
                values[member] += change / scale
            return change / scale
        back, on = (change, on) if change < 0 else (back, change)
    return 0.0


@inner_kernel
def pair_to_exchange(
    rng: np.random.Generator, linked: Histories, structure: int, values: Floats
) -> tuple[int, int]:
    """Two of a structure's variables at random; or (-1, -1) if neither is behind any damage."""
    members = linked.variables[linked.starts[structure] : linked.starts[structure + 1]]
    first = int(rng.random() * len(members))
    second = (first + 1 + int(rng.random() * (len(members) - 1))) % len(members)
    one, other = members[first], members[second]
    if linked.least[members[-1]] == 0 and max(values[one], values[other]) < 0:
        return -1, -1
    return one, other


@inner_kernel
def exchanges(
    rng: np.random.Generator,
    linked: Histories,
    precision: Floats,
    values: Floats,
    one: int,
    other: int,
    slope: float,
) -> bool:
    """A Metropolis move that lets another shock be the one that did the damage.

    Single margins seldom manage that. `slope` is precision x (values - mean) for `one`, less that
    for the `other`. If the move is accepted, their values are left exchanged.
    """
    structure, step = linked.structure_of[one], values[other] - values[one]
    curve = precision[one, one] + precision[other, other] - 2 * precision[one, other]
    needed = rng.random() * history_height(linked, structure, values)
    values[one], values[other] = values[other], values[one]
    odds = math.exp(min(-step * slope - step**2 * curve / 2, 50.0))
    if odds * history_height(linked, structure, values) > needed:
        return True
    values[one], values[other] = values[other], values[one]
    return False


@inner_kernel
def _damage_due(linked: Histories, slot: int, stop: int, values: Floats) -> int:
    """The state that the next bad news calls for, if this slot is the likeliest to have done it."""
    variable = linked.variables[slot]
    for later in linked.variables[slot:stop]:
        if values[later] > values[variable]:
            return 0
        if linked.least[later]:
            return int(linked.least[later]) if linked.least[later] <= linked.most[variable] else 0
    return 0


@kernel
def make_possible(linked: Histories, values: Floats) -> None:
    """Move the linked variables in each row of `values` just enough to fit their reports."""
    for row in values:
        for structure, thresholds in enumerate(linked.thresholds):
            state, stop = 0, linked.starts[structure + 1]
            for slot in range(linked.starts[structure], stop):
                variable, weaker = linked.variables[slot], linked.weakening * state
                due, most = _damage_due(linked, slot, stop, row), linked.most[variable]
                low = thresholds[due - 1] - weaker if due > state else -math.inf
                high = thresholds[most] - weaker if most < 4 else math.inf
                inset = min(_INSET, (high - low) / 2)
                if row[variable] < low:
                    row[variable] = low + inset
                elif row[variable] >= high:
                    row[variable] = high - inset
                state = after_shock(state, row[variable], thresholds, linked.weakening)
