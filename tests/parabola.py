"""The 378 problems of Capacci and Biondini's section 4, and their answers by quadrature."""

import numpy as np
from scipy.special import ndtr

import quakeway

CASES = np.array(
    [(a * t**2, 1 + b * t) for a, b in ((3, 0), (0, 1), (3, 1)) for t in np.linspace(0, 1, 21)]
)
VERTEX, CURVATURE = np.array([(b, k) for b in (5, 8) for k in (0, 0.05, 0.1)]).T


def exact():
    x = np.linspace(-20, 25, 4501)[:, None, None]
    mean, deviation = CASES.T[:, :, None]
    terms = np.exp(-((x - mean) ** 2) / 2) * ndtr((CURVATURE * x**2 - VERTEX) / deviation)
    return np.trapezoid(terms, x.ravel(), axis=0) / np.sqrt(2 * np.pi)


def sampled(seed, seen=None):
    def limit_state(x):
        if seen is not None:
            seen.append(len(x))
        return VERTEX - x[:, 1:] - CURVATURE * x[:, :1] ** 2

    means, deviations = [(m, 0) for m, _ in CASES], [(1, s) for _, s in CASES]
    return quakeway.stationary_sampling(limit_state, means, deviations, samples=100_000, seed=seed)
