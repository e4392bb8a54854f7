"""A scenario as arrays: all that the samplers need and that no report can change."""

from functools import cached_property, lru_cache, partial
from itertools import chain

import numpy as np

from quakeway.compute import Floats, Ints, in_parallel, slices
from quakeway.errors import InputError
from quakeway.fragility.capacity import capacities
from quakeway.hazard.correlation import Field, PrincipalField
from quakeway.hazard.field_draws import DenseField, LocalField
from quakeway.hazard.later_shocks import LaterShock
from quakeway.hazard.neighbours import tiles
from quakeway.hazard.shaking import ShakingModel, Sites, off_the_grid
from quakeway.network.reliability.places import PlaceCircuits
from quakeway.network.reliability.solver import OutOfReach
from quakeway.network.roads import Roads, Works
from quakeway.scenario.region import MOST_DENSE_BRIDGES, Bridge, Scenario

_TILE = 128


def is_a_state(scenario: Scenario) -> bool:
    """Whether it is too large for a matrix over every pair of bridges."""
    return len(scenario.components) > MOST_DENSE_BRIDGES


class Region:
    def __init__(self, scenario: Scenario, components: int | None = None) -> None:
        """With `components`, the shaking's field is cut down to that many principal ones."""
        self.scenario = scenario
        self._roads = lru_cache(maxsize=8)(partial(Roads, scenario))
        self.capacities = capacities(scenario)
        self.shaking = ShakingModel(scenario.earthquake, scenario.shaking)
        self.sites = Sites.of(map(scenario.ground_of, scenario.components))
        self.people = np.array([place.population for place in scenario.places], dtype=float)
        self.stakes = self.people if self.people.any() else np.ones(len(self.people))
        """What each place counts for in a decision: its people, or 1 if no place has any."""
        self.points, self.point_of = np.unique(self.sites.spots, axis=0, return_inverse=True)
        self.circuits: tuple[Works, PlaceCircuits | OutOfReach] | None = None
        """Compiled by the first sampler that needs them."""
        self.field = Field(scenario.shaking.correlation, scenario.shaking.period_s)
        self.is_local = is_a_state(scenario)
        """Whether each bridge is tied to its neighbours only, and to the common factors."""
        if components:
            self.require_dense("components")
        if components and len(self.points):
            self.field = PrincipalField(self.field, self.points, components)
        self.later_shocks = [
            LaterShock(each, scenario.shaking, self.field, self.sites)
            for each in scenario.aftershocks
        ]
        self.has_worth = np.arange(len(self.sites)) < len(scenario.bridges) * (
            not self.later_shocks
        )
        """Whether an upgrade's worth can be given: for a bridge, in a single earthquake."""
        self._correlations: dict[bytes, Floats] = {}
        self.ln_weakening = -float(np.log1p(-scenario.weakening))

    def require_one_shock(self, what: str) -> None:
        if self.later_shocks:
            raise InputError(f"{what} cannot allow for aftershocks, and this scenario has some")

    def require_dense(self, what: str) -> None:
        """For work that needs every pair of bridges."""
        if self.is_local:
            raise InputError(
                f"{what} takes at most {MOST_DENSE_BRIDGES:,} bridges, and this scenario has "
                f"{len(self.sites):,}"
            )

    def has_the_prior_of(self, other: "Region") -> bool:
        """Whether `PriorDraws` would make the same of both."""

        def settings(region: Region) -> tuple[object, ...]:
            shaking, events = (
                region.scenario.shaking,
                region.shaking.event_loadings(region.sites[:0]),
            )
            sizes = events.shape, region.capacities.shared.shape
            return shaking.correlation, shaking.period_s, region.field.dropped_variance, sizes

        return settings(self) == settings(other) and np.array_equal(self.points, other.points)

    def correlation_with(self, spots: Floats) -> Floats:
        """Of some spots with every site, a row a spot. The last call's rows are used again."""
        last, keys = self._correlations, [spot.tobytes() for spot in spots]
        new = [row for row, key in enumerate(keys) if key not in last]
        parts = in_parallel(
            lambda some: self.field.correlation(spots[new[some]], self.sites.spots),
            slices(len(new), 64),
        )
        known = last | dict(zip((keys[row] for row in new), chain(*parts), strict=True))
        found = np.array([known[key] for key in keys]).reshape(len(keys), len(self.sites))
        self._correlations = dict(zip(keys, found, strict=True))
        return found

    def roads(self, works: Works | None = None) -> Roads:
        return self._roads(works or Works())

    @cached_property
    def tiles(self) -> list[Ints]:
        """The sites, in groups that lie close together. Within each, neighbours are together."""
        spots = self.sites.spots
        groups = tiles(spots, _TILE) if len(spots) else []
        return [rows[np.concatenate(tiles(spots[rows], 4))] for rows in groups]

    @cached_property
    def off_the_grid(self) -> list[Bridge]:
        return off_the_grid(self.scenario)

    @cached_property
    def field_draws(self) -> DenseField | LocalField:
        return (LocalField if self.is_local else DenseField)(self.field, self.points)
