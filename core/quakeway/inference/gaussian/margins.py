"""Draws of every margin, each worked out only when it is asked for."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from quakeway.compute import Floats, Ints, Seed, StoredNormals, single
from quakeway.fragility.sequence import excesses
from quakeway.inference.gaussian.belief import Belief
from quakeway.inference.gaussian.block import BlockDraws
from quakeway.inference.gaussian.blockages import pooled_margins


def own_steps(belief: Belief, stored: StoredNormals, seed: Seed, parts: Ints) -> NDArray[np.int16]:
    """The standard normal of each part's own capacity before any report, in `StoredNormals` steps.

    Only the present structure of a separate component is `stored`. Any other has a stream.
    """
    shock, component = np.divmod(parts, max(belief.region.component_count, 1))
    built, last_built = (
        belief.evidence.built[shock, component],
        belief.evidence.built[-1, component],
    )
    is_stored = (component < belief.region.separate) & (built == last_built)
    if is_stored.all():
        return stored.steps[component]
    steps = np.empty((len(parts), stored.shape[1]), dtype=np.int16)
    steps[is_stored] = stored.steps[component[is_stored]]
    for row in np.flatnonzero(~is_stored):
        name = *seed, "structure", int(component[row]), int(built[row])
        steps[row] = StoredNormals(name, 1, stored.shape[1]).steps[0]
    return steps


@dataclass(frozen=True)
class Margins:
    """Every array has a column a draw."""

    belief: Belief
    block: BlockDraws
    demands: Callable[[Ints], Floats]
    """Works out those of some exposures."""
    shared: Floats
    """The standard normals of the capacities that components share."""
    own: StoredNormals
    """As `own_steps` takes them. A structure that has a margin in the block does not use its."""
    seed: Seed

    @property
    def count(self) -> int:
        return len(self.block.cells)

    @cached_property
    def demand(self) -> Floats:
        """Of every exposure. A state has no room for it."""
        return self.demands(np.arange(len(self.belief.exposures)))

    @cached_property
    def lift(self) -> Floats:
        """The rise of the lesser states' thresholds."""
        return np.asarray(self.belief.region.capacities.lesser @ self.shared, dtype=np.float32)

    def of_exposures(self, exposures: Ints) -> Floats:
        """The margins of some exposures: from the block, or as the demand less the own capacity."""
        variable = self.belief.variable_of[exposures]
        margins = np.empty((len(exposures), self.count), dtype=np.float32)
        margins[variable >= 0] = self.block.values[:, variable[variable >= 0]].T
        if len(others := exposures[variable < 0]):
            margins[variable < 0] = self.demands(others) - self._own_capacities(others)
        return margins

    def _own_capacities(self, exposures: Ints) -> Floats:
        """The part of ln(capacity) that is each one's own. A margin in the block settles it."""
        belief, anchor = self.belief, self.belief.anchor_of[exposures]
        found, free = (
            np.empty((len(exposures), self.count), dtype=np.float32),
            exposures[anchor < 0],
        )
        deviation = single(belief.region.capacities.own[belief.exposures.component[free], None])
        steps = own_steps(belief, self.own, self.seed, belief.exposures.parts[free])
        found[anchor < 0] = deviation * StoredNormals.STEP * steps
        anchors, row = np.unique(anchor[anchor >= 0], return_inverse=True)
        if len(anchors):
            variable = belief.variable_of[anchors]
            margins = self.block.values[:, variable].T
            lifted = single(belief.lesser_share[variable, None]) * self.lift
            found[anchor >= 0] = (self.demands(anchors) - margins - lifted)[row]
        return found

    def excesses(
        self, margins: Floats, exposures: Ints, state: int, draws: Ints | slice = slice(None)
    ) -> Floats:
        """As `fragility.sequence.excesses`, for exposures in the order that `Exposures.of` has."""
        capacities, table = self.belief.region.capacities, self.belief.exposures
        is_new, thresholds = (
            table.is_new[exposures],
            capacities.thresholds[table.component[exposures]],
        )
        if is_new.all() and state == capacities.closing_state:
            return margins
        return excesses(margins, is_new, thresholds, self.lift[draws], capacities.weakening, state)

    def margins(self, components: Ints, shock: int | None = None) -> Floats:
        """How much more ln(capacity) would have kept each open up to a shock: by default the last.

        So it has failed where this is 0 or more. Those of pooled components have the right law,
        but are drawn apart from their failures.
        """
        belief, is_pooled = self.belief, self.belief.exposures.is_pooled[components]
        exposures, last = belief.exposures.of(components[~is_pooled], shock)
        closing = belief.region.capacities.closing_state
        found = np.empty((len(components), self.count), dtype=np.float32)
        found[~is_pooled] = self.excesses(self.of_exposures(exposures), exposures, closing)[last]
        if is_pooled.any():
            found[is_pooled] = pooled_margins(
                belief, self.demands, self.shared, self.seed, components[is_pooled], shock
            )
        return found

    def ln_shaking(self, bridges: Ints) -> Floats:
        """ln(shaking in g) in the first earthquake, a row for each of some bridges."""
        exposures = self.belief.exposures
        shared = exposures.shared[bridges] @ self.shared
        return np.asarray(self.demands(bridges) + shared - exposures.offset[bridges, None])
