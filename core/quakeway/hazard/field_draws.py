"""Draws of the within-event field: exactly, or for a whole state a tile at a time.

Both turn independent standard normals, a row a spot and a column a draw, into the field in place.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular

from quakeway.compute import (
    JITTER,
    Floats,
    Ints,
    StoredNormals,
    in_parallel,
    product,
    random_stream,
    single,
    slices,
)
from quakeway.hazard.correlation import Field
from quakeway.hazard.neighbours import Neighbours, tiles

_COARSEST, _TILE, _NEIGHBOURS = 512, 128, 32


def _factor(field: Field, spots: Floats) -> Floats:
    correlation = field.correlation(spots, spots)
    correlation[np.diag_indices_from(correlation)] += JITTER
    return np.asarray(cholesky(correlation, lower=True, overwrite_a=True, check_finite=False))


class DenseField:
    def __init__(self, field: Field, spots: Floats) -> None:
        self._field, self._spots, self._factor = field, spots, _factor(field, spots)

    def correlate(self, normals: Floats) -> None:
        factor = single(self._factor)
        for rows in reversed(slices(len(factor), 256)):  # skipping the zeros
            normals[rows] = product(factor[rows, : rows.stop], normals[: rows.stop])

    def extend(self, drawn: StoredNormals, spots: Floats, normals: Floats) -> None:
        """To other `spots`, given what was `drawn` at its own."""
        cross = self._field.correlation(self._spots, spots)
        kriging = cho_solve((self._factor, True), cross, check_finite=False)
        left = self._field.correlation(spots, spots) - cross.T @ kriging
        factor = cholesky(left + JITTER * np.eye(len(left)), lower=True)
        weights, factor = single(kriging.T), single(factor)

        def fill(draws: slice) -> None:
            normals[:, draws] = weights @ drawn[:, draws] + factor @ normals[:, draws]

        in_parallel(fill, slices(normals.shape[1], max(500, 500_000 // (1 + len(drawn)))))


class _Stage(NamedTuple):
    """`weights` act on the field at `given`, and then on the normals of the `rows` themselves."""

    rows: Ints
    given: Ints
    weights: Floats


class LocalField:
    """Vecchia's approximation: each tile is drawn given only its neighbours that came before.

    A sparse scatter of spots comes first and denser ones after, which keeps the far correlations.
    """

    def __init__(self, field: Field, spots: Floats) -> None:
        self._field, self._spots = field, spots
        order, start = random_stream(0, "scatter").permutation(len(spots)), 0
        parts: list[Ints] = []
        while start < len(spots):
            level = order[start : max(4 * start, _COARSEST)]
            parts += [level[tile] for tile in tiles(spots[level], _TILE if start else _COARSEST)]
            start += len(level)
        self._stages = self._staged(spots, np.zeros(0, dtype=int), parts)

    def _staged(self, spots: Floats, drawn: Ints, parts: list[Ints]) -> list[_Stage]:
        def stage(number: int) -> _Stage:
            rows, before = parts[number], np.concatenate([drawn, *parts[:number]])
            given = np.sort(before[Neighbours(spots[before]).of(spots[rows], _NEIGHBOURS)])
            factor, count = _factor(self._field, spots[np.append(given, rows)]), len(given)
            kriging = solve_triangular(factor[:count, :count].T, factor[count:, :count].T).T
            return _Stage(rows, given, single(np.hstack([kriging, factor[count:, count:]])))

        return in_parallel(stage, range(len(parts)))

    def correlate(self, normals: Floats) -> None:
        _run(self._stages, normals[:0], normals)

    def extend(self, drawn: StoredNormals, spots: Floats, normals: Floats) -> None:
        """To other `spots`, given what was `drawn` at its own."""
        parts = [len(drawn) + tile for tile in tiles(spots, _TILE // 4)]
        stages = self._staged(np.vstack([self._spots, spots]), np.arange(len(drawn)), parts)
        _run(stages, drawn, normals)


def _run(stages: list[_Stage], drawn: Floats | StoredNormals, normals: Floats) -> None:
    """The stages count the rows of `normals` on from those of `drawn`."""

    def fill(draws: slice) -> None:
        for rows, given, weights in stages:
            old, new = np.split(np.append(given, rows), [np.searchsorted(given, len(drawn))])
            causes = np.vstack([drawn[old, draws], normals[new - len(drawn), draws]])
            normals[rows - len(drawn), draws] = weights @ causes

    in_parallel(fill, slices(normals.shape[1], 1000))
