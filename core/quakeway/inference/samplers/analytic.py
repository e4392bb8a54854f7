"""The ratio of multivariate normal probabilities (Pozzi and Der Kiureghian, equation 7).

Every pattern of failed and standing bridges is an orthant. Each is integrated by sequential
conditioning, the method that the paper cites, and patterns that begin alike share their work. No
pattern is ever missed, however rare; the error that is left is that of the integration.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr, softmax

from quakeway.compute import Floats, inner_kernel, random_stream
from quakeway.errors import InputError
from quakeway.inference.evidence.histories import history_likelihoods
from quakeway.inference.evidence.steps import Steps, draw_within, normal_mass, stack, step_function
from quakeway.inference.gaussian.belief import Belief
from quakeway.inference.gaussian.block import BlockDraws
from quakeway.inference.gaussian.completion import complete
from quakeway.inference.gaussian.draws import BATCHES
from quakeway.inference.gaussian.source import systematic_sample
from quakeway.inference.mcmc.access_reports import remaining_likelihood
from quakeway.inference.samplers.job import Job, Round, Sampler

MOST_UNKNOWN, MOST_VARIABLES = 10, 24

_MOST_PARTINGS = 12


@inner_kernel
def _branch(
    rng: np.random.Generator,
    sides: Steps,
    centre: Floats,
    deviation: Floats,
    value: Floats,
    mass: Floats,
) -> None:
    """For each path and side: the side's probability given the path, and a value within it."""
    for path in range(len(centre)):
        for side in range(len(sides.pieces)):
            for piece in range(sides.pieces[side]):
                low = sides.edges[side, piece] - centre[path]
                high = sides.edges[side, piece + 1] - centre[path]
                mass[path, side] += sides.heights[side, piece] * normal_mass(
                    low / deviation[path], high / deviation[path]
                )
            value[path, side] = draw_within(rng, sides, side, centre[path], deviation[path])


def _parting(job: Job) -> set[int]:
    """The parts at which the patterns divide into failed and standing.

    Each unknown component has one: its leading exposure, or else its last in the block. After
    aftershocks, so do the likeliest of the other free exposures, as far as there is room.
    """
    belief, exposures = job.belief, job.belief.exposures
    own = dict(zip(belief.components.tolist(), belief.parts.tolist(), strict=True))
    own |= {exposures.component[each]: exposures.parts[each] for each in job.leading}
    first = [part for row, part in own.items() if not belief.evidence.known[row]]
    others = exposures.parts[job.free[np.argsort(-job.rough_log_chances(job.free), kind="stable")]]
    return set(list(dict.fromkeys([*first, *others]))[:_MOST_PARTINGS])


class Analytic(Sampler):
    """A sample is one pattern at one point of the integration."""

    method = "analytic"

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        narrow, evidence = job.belief, job.belief.evidence
        parts = np.append(narrow.parts, narrow.exposures.parts[job.free])
        components = np.append(narrow.components, narrow.exposures.component[job.free])
        unknown = int((~evidence.known[np.unique(components)]).sum())
        size = len(evidence.ranges) + len(parts)
        if unknown > MOST_UNKNOWN or size > MOST_VARIABLES:
            raise InputError(
                f"analytic takes at most {MOST_UNKNOWN} unknown bridges among {MOST_VARIABLES} "
                f"variables, and this has {unknown} among {size}. Use auto instead."
            )
        self._belief, parting = Belief(narrow.source, evidence, parts), _parting(job)
        self._patterns = 2 ** len(parting)
        capacities = narrow.region.capacities
        self._sides = [(stack([said.step]), np.ones(1)) for said in evidence.ranges]
        for part, row, heights in zip(parts, components, self._belief.step_heights, strict=True):
            sides = [heights]
            if part in parting:
                halves = (
                    heights * capacities.states_meant(word) for word in ("survived", "failed")
                )
                sides = [half for half in halves if half.any()]
            steps = stack([step_function(capacities.thresholds[row], side) for side in sides])
            self._sides.append((steps, np.max(sides, axis=1)))
        self.usual = self.first = self.longest = max(self.usual, 400 * self._patterns)

    @cached_property
    def _cell_chance(self) -> Floats:
        """Cells are tried partly by their prior, and partly by how well each report alone fits."""
        law, steps = self._belief.block_law, self._belief.steps
        deviation = np.linalg.norm(law.factors, axis=2)[law.spread_of]
        fit = np.zeros(len(law.weight))
        for row in range(self.job.belief.size):
            below = ndtr((steps.edges[row] - law.mean[:, row, None]) / deviation[:, row, None])
            fit += np.log(np.diff(below) @ steps.heights[row] + 1e-300)
        return np.asarray(
            np.mean([softmax(law.log_weight + power * fit) for power in (0, 0.5, 1)], axis=0)
        )

    def draw(self, number: int, count: int) -> Round:
        belief = self._belief
        law = self._belief.block_law
        rng = random_stream(self.job.seed, number, "orthants")
        points = -(-count // (BATCHES * self._patterns))
        cells = np.concatenate(
            [systematic_sample(rng, self._cell_chance, points) for _ in range(BATCHES)]
        )
        weight = law.weight[cells] / self._cell_chance[cells]
        values, normals = np.empty((2, len(cells), 0))
        for row, (sides, heights) in enumerate(self._sides):
            factor = law.factors[:, row, : row + 1][law.spread_of[cells]]
            centre = law.mean[cells, row] + (factor[:, :-1] * normals).sum(axis=1)
            deviation = factor[:, -1].copy()
            value, mass = np.zeros((2, len(cells), len(heights)))
            _branch(rng, sides, centre, deviation, value, mass)
            weight = (weight[:, None] * mass * heights).ravel()
            path = np.repeat(np.arange(len(cells)), len(heights))
            cells, values = cells[path], np.column_stack([values[path], value.ravel()])
            normals = np.column_stack(
                [normals[path], (value.ravel() - centre[path]) / deviation[path]]
            )
        prior = self.job.prior(number, len(cells))
        draws = complete(belief, prior, BlockDraws(cells, values))
        weight *= remaining_likelihood(draws) * history_likelihoods(belief.histories, values)
        if not weight.sum() > 1e-140:
            raise InputError(
                "analytic found no pattern of damage that fits the reports. Use auto instead."
            )
        return Round.counted(replace(draws, weight=weight), len(cells))
