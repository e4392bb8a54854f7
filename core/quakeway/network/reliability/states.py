"""All that the rest of the network needs to know about a piece of it, and how two pieces combine.

A state is a row of 32-bit words. Nodes in scope have a bit each, and so do shared components.

- Word 0 holds the shared components that have failed, and `LOST` once an origin is cut off.
- Then comes a word a node: the nodes that it reaches within the piece, or `SAFE` if it reaches
  the goal.
- Then come the **needs**, in falling order and padded with zeros: for each origin that is not
  yet safe, the nodes that it reaches. One node of each need must turn out safe.

Equal futures get equal rows, which is what keeps the number of states small.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from quakeway.compute import Ints, inner_kernel

States: TypeAlias = NDArray[np.int32]

SAFE = LOST = 1 << 30
KEEP, APART, TOGETHER = 0, 1, 2


class Rules(NamedTuple):
    """How one join works. Sets of nodes and of components are masks."""

    nodes: int
    meeting: int
    """The nodes in both pieces."""
    agreeing: int
    """The components in both pieces."""
    entered: int
    """The nodes that the rest of the network can enter."""
    left: int
    components: int
    has_every_origin: bool
    has_every_goal_arc: bool
    forget: int
    """For bounds: take the nodes that are not safe as `APART` from each other, or `TOGETHER`."""


@inner_kernel
def _close(state: States, rules: Rules) -> None:
    """Follow routes from one piece into the other, which they can do only where the two meet."""
    for via in range(rules.nodes):
        if rules.meeting >> via & 1:
            onward = state[1 + via]
            for word in range(1, len(state)):
                state[word] |= onward & -(state[word] >> via & 1)


@inner_kernel
def _forget(state: States, rules: Rules) -> None:
    unsafe = 0
    for node in range(rules.nodes):
        if not state[1 + node] & SAFE:
            unsafe |= 1 << node
    for word in range(1, len(state)):
        if state[word] & SAFE:
            continue
        if word <= rules.nodes:
            state[word] = unsafe if rules.forget == TOGETHER else 0
        elif rules.forget == TOGETHER and state[word] & rules.left:
            state[word] = unsafe


@inner_kernel
def _tidy_needs(state: States, rules: Rules) -> int:
    """Drop needs that are met or implied, and sort the rest. Returns how many, or -1 if lost."""
    first = end = 1 + rules.nodes
    for word in range(first, len(state)):
        need, state[word] = state[word], 0
        if need == 0 or need & SAFE:
            continue
        need &= rules.left
        if need == 0:
            return -1
        kept, implied = first, False
        for other in range(first, end):
            held, state[other] = state[other], 0
            implied |= held & need == held
            if held & need != need or held == need:
                state[kept] = held
                kept += 1
        end = kept
        if not implied:
            while kept > first and state[kept - 1] < need:
                state[kept] = state[kept - 1]
                kept -= 1
            state[kept] = need
            end += 1
    return end - first


@inner_kernel
def _tidy(state: States, rules: Rules) -> None:
    needs = -1 if state[0] & LOST else _tidy_needs(state, rules)
    # With one need in all the network, routes into and out of what it reaches add nothing.
    reached = state[1 + rules.nodes] if rules.has_every_origin and needs == 1 else 0
    any_safe = 0
    for node in range(rules.nodes):
        row = state[1 + node] & -((rules.entered & ~reached) >> node & 1)
        state[1 + node] = SAFE if row & SAFE else row & rules.left & ~reached & ~(1 << node)
        any_safe |= row & SAFE
    state[0] &= rules.components
    lost = needs < 0 or (needs > 0 and rules.has_every_goal_arc and not any_safe)
    if lost or (needs == 0 and rules.has_every_origin):
        state[1:] = 0
        state[0] |= LOST if lost else 0


@inner_kernel
def _number(states: States, count: int, table: Ints) -> int:
    """The number of the state in row `count`, which is `count` if it is new."""
    mixed = np.uint64(0)
    for word in range(states.shape[1]):
        mixed = (mixed + np.uint64(states[count, word])) * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(29)
    bucket = np.int64(mixed >> np.uint64(32)) & (len(table) - 1)
    while table[bucket]:
        other, differs = table[bucket] - 1, 0
        for word in range(states.shape[1]):
            differs |= states[other, word] ^ states[count, word]
        if not differs:
            return int(other)
        bucket = (bucket + 1) & (len(table) - 1)
    table[bucket] = count + 1
    return count


@inner_kernel
def _combine(first: States, second: States, state: States, rules: Rules) -> None:
    for word in range(len(first)):
        state[word] = first[word]
    for word in range(1 + rules.nodes):
        state[word] |= second[word]
    for word in range(1 + rules.nodes, len(second)):
        state[len(first) + word - 1 - rules.nodes] = second[word]
    _close(state, rules)
    if rules.forget:
        _forget(state, rules)
    _tidy(state, rules)


@inner_kernel
def _join(
    first: States, second: States, rules: Rules, states: States, table: Ints, terms: Ints
) -> tuple[int, int]:
    count = pairs = 0
    for left in range(len(first)):
        for right in range(len(second)):
            if (first[left, 0] ^ second[right, 0]) & rules.agreeing:
                continue
            _combine(first[left], second[right], states[count], rules)
            number = _number(states, count, table)
            count += number == count
            terms[pairs, 0], terms[pairs, 1], terms[pairs, 2] = number, left, right
            pairs += 1
    return count, pairs


def join(first: States, second: States, rules: Rules) -> tuple[States, Ints]:
    """The states of two pieces together, and rows of (that state, first's, second's)."""
    most, fixed = len(first) * len(second), 1 + rules.nodes
    states = np.empty((most, first.shape[1] + second.shape[1] - fixed), dtype=np.int32)
    table = np.zeros(1 << (most + most // 4).bit_length(), dtype=np.int32)
    terms = np.empty((most, 3), dtype=np.int32)
    count, pairs = _join(first, second, rules, states, table, terms)
    needs = int(states[:count, fixed:].any(axis=0).sum())
    return np.ascontiguousarray(states[:count, : fixed + needs]), terms[:pairs]
