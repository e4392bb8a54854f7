"""The engine's small parts, each against a plainer way to the same answer."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from quakeway.fragility.sequence import excesses
from quakeway.inference.evidence.steps import stack, state_steps, step_function
from quakeway.network.bits import counts_by_draw, group_sums, selected
from quakeway.network.reach import pack, unpack

CUTS = [[0.0, 0.0, 0.0, 0.0], [-0.8, -0.3, 0.0, 0.5], [0.0, 0.2, 0.2, 0.9]]


@given(st.sampled_from(CUTS), st.lists(st.sampled_from([0.0, 0.25, 1.0]), min_size=5, max_size=5))
def test_steps_made_together_are_those_made_alone(cuts, heights):
    heights[0] = heights[0] or float(not heights[4])
    together = state_steps(np.array([cuts]), np.array([heights]))
    for ours, theirs in zip(together, stack([step_function(cuts, heights)]), strict=True):
        assert np.array_equal(ours, theirs)


def test_an_excess_is_just_the_capacity_that_avoids_a_state():
    rng, cuts, weakening = np.random.default_rng(0), np.array(CUTS[1]), 0.2
    margins = rng.normal(-0.5, 0.7, (4, 500)).astype(np.float32)
    lift = rng.normal(0, 0.3, 500).astype(np.float32)

    def states(gain):
        limits = np.where(cuts[:, None] < 0, np.minimum(cuts[:, None] + lift, 0), cuts[:, None])
        state = np.zeros(500, dtype=int)
        for margin in margins:
            state = np.maximum(state, (margin - gain + weakening * state >= limits).sum(axis=0))
        return state

    for state in range(1, 5):
        rows = np.arange(4) == 0, np.tile(cuts, (4, 1))
        excess = excesses(margins, *rows, lift, weakening, state)[-1]
        assert (states(excess - 1e-4) >= state).all()
        assert (states(excess + 1e-4) < state).all()


def test_sums_of_packed_draws():
    rng = np.random.default_rng(0)
    flags, weight, group = rng.random((7, 200)) < 0.3, rng.random(200), np.arange(200) // 70
    assert np.array_equal(counts_by_draw(pack(flags))[:200], flags.sum(axis=0))
    sums = [flags[:, group == n] @ weight[group == n] for n in range(3)]
    assert np.allclose(group_sums(pack(flags), weight, group), sums)
    some = rng.permutation(200)[:90]
    assert np.array_equal(unpack(selected(pack(flags), some), 90), flags[:, some])
