"""The law of the source cell and the block: a mixture of Gaussians, one a cell."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpotri
from scipy.special import logsumexp

from quakeway.compute import Floats, Ints, slices


def inverse_of(factor: Floats) -> Floats:
    """The inverse of a covariance, from its lower Cholesky factor."""
    if not len(factor):
        return factor
    inverse = dpotri(factor.T)[0].T
    for rows in slices(len(inverse), 64):  # only one triangle is filled in
        inverse[rows, rows.stop :] = inverse[rows.stop :, rows].T
        inverse[rows, rows] = np.tril(inverse[rows, rows]) + np.tril(inverse[rows, rows], -1).T
    return np.asarray(inverse)


@dataclass(frozen=True)
class BlockDraws:
    """The source cell and the block, a row a draw, batch after batch."""

    cells: Ints
    values: Floats
    warnings: tuple[str, ...] = ()
    is_eased: bool = False
    """Whether it was drawn to fit the access reports."""


@dataclass(frozen=True)
class BlockLaw:
    """`mean` has a row a cell. The Cholesky `factors` and the `precisions` lead with the spread."""

    log_weight: Floats
    spread_of: Ints
    mean: Floats
    factors: Floats
    precisions: Floats

    @cached_property
    def weight(self) -> Floats:
        return np.exp(self.log_weight)

    @cached_property
    def covariances(self) -> Floats:
        return self.factors @ self.factors.swapaxes(1, 2)

    def draw(self, rng: np.random.Generator) -> Floats:
        """One for each cell."""
        values = rng.standard_normal(self.mean.shape)
        for spread, factor in enumerate(self.factors):
            values[self.spread_of == spread] = values[self.spread_of == spread] @ factor.T
        return values + self.mean

    def shifted(self, shift: Floats) -> "BlockLaw":
        """With the means moved by a row a spread."""
        return replace(self, mean=self.mean + shift[self.spread_of])

    def given(self, value: Floats, precision: Floats) -> "BlockLaw":
        """After Gaussian evidence on the variables whose `precision` is not 0."""
        seen = np.flatnonzero(precision)
        if not len(seen):
            return self
        mean, logs = self.mean.copy(), self.log_weight.copy()
        for spread, covariance in enumerate(self.covariances):
            cells = self.spread_of == spread
            total = covariance[np.ix_(seen, seen)] + np.diag(1 / precision[seen])
            misfit = value[seen] - mean[cells][:, seen]
            scaled = np.linalg.solve(total, misfit.T).T
            mean[cells] += scaled @ covariance[seen]
            logs[cells] -= 0.5 * ((misfit * scaled).sum(axis=1) + np.linalg.slogdet(total)[1])
        precisions = self.precisions + np.diag(precision)
        factors = np.linalg.cholesky(np.linalg.inv(precisions))
        return BlockLaw(logs - logsumexp(logs), self.spread_of, mean, factors, precisions)
