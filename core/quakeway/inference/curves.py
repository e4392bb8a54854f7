"""A posterior's magnitude and shaking as curves to plot. One point alone means a known value."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from quakeway.compute import Floats
from quakeway.inference.posterior import Posterior, reads_draws


def magnitude_density(result: Posterior) -> tuple[Floats, Floats]:
    nodes = result.source.magnitudes
    if len(nodes.values) == 1:
        return nodes.values, np.ones(1)
    low, high = nodes.edges[[0, -1]]
    density = np.pad(result.magnitude_weight / nodes.width, 1, mode="edge")
    return np.hstack([low, low, nodes.values, high, high]), np.pad(density, 1)


@reads_draws
def shaking_density(result: Posterior, bridge: int) -> tuple[Floats, Floats]:
    """Shaking in g, and the density of its logarithm."""
    draws = result.draws
    values = draws.ln_shaking(np.array([bridge]))[0]
    low, high = np.quantile(values, [0.001, 0.999], weights=draws.weight, method="inverted_cdf")
    if high - low < 1e-2:
        return np.exp([(low + high) / 2]), np.ones(1)
    density, edges = np.histogram(values, 60, (low, high), weights=draws.weight, density=True)
    return np.exp((edges[1:] + edges[:-1]) / 2), gaussian_filter1d(density, 1.5)
