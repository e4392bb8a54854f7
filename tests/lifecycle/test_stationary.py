import numpy as np
import pytest
from scipy.special import ndtr

import parabola
import quakeway


@pytest.mark.parametrize("seed", [0, 1])
def test_the_parabola_agrees_with_quadrature_as_precisely_as_in_the_paper(seed):
    seen, exact = [], parabola.exact()
    found = parabola.sampled(seed, seen)
    assert exact[[0, -1], 2] == pytest.approx([8.671e-7, 2.869e-2], rel=2e-4)
    assert sum(seen) == 100_000 and found.p_fail.size == 378
    assert (np.abs(found.p_fail / exact - 1) < 4 * found.cov).all()
    assert found.cov.mean() <= 0.021 and found.cov.max() <= 0.047


def test_hundreds_of_variables_do_not_spoil_the_proposal():
    size, ageing = 400, np.linspace(0, 2, 5)
    found = quakeway.stationary_sampling(
        lambda x: 4.5 - x.sum(axis=1) / size**0.5,
        np.outer(ageing, np.full(size, size**-0.5)),
        samples=20_000,
    )
    assert (np.abs(found.p_fail[:, 0] / ndtr(ageing - 4.5) - 1) < 4 * found.cov[:, 0]).all()
    assert found.cov.max() < 0.05


def test_it_finds_the_few_variables_that_matter_among_many():
    found = quakeway.stationary_sampling(
        lambda x: 8 - x[:, 7] - x[:, 93], np.zeros(200), samples=50_000
    )
    assert abs(found.p_fail[0, 0] / ndtr(-8 / 2**0.5) - 1) < 4 * found.cov[0, 0] < 0.2


def test_errors_match_the_scatter_between_seeds():
    runs = [
        quakeway.stationary_sampling(
            lambda x: 4 - np.abs(x[:, 0]), [[0, 0], [1, 0]], samples=4000, seed=seed
        )
        for seed in range(30)
    ]
    exact = np.array([2 * ndtr(-4), ndtr(-3) + ndtr(-5)])
    scores = [(run.p_fail[:, 0] / exact - 1) / run.cov[:, 0] for run in runs]
    assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.3


def test_what_never_fails_has_no_error_and_what_always_does_is_certain():
    found = quakeway.stationary_sampling(lambda x: x * 0 + [1, -1], [0, 0], samples=5000)
    assert found.p_fail[0, 0] == 0 and np.isnan(found.cov[0, 0])
    assert found.p_fail[0, 1] == pytest.approx(1, abs=4 * found.cov[0, 1])


@pytest.mark.parametrize(
    ("limit_state", "deviations", "cause"),
    [
        (lambda x: x[0], 1, "a row of them, a point"),
        (lambda x: x[:, 0] * np.nan, 1, "should give a number"),
        (lambda x: x[:, 0], 0, "deviations above 0"),
        (lambda x: x[:, 0], [1, 1, 1], "of one shape"),
    ],
)
def test_bad_problems_are_refused(limit_state, deviations, cause):
    with pytest.raises(quakeway.InputError, match=cause):
        quakeway.stationary_sampling(limit_state, [0, 0], deviations)
