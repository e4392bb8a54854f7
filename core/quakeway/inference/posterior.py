"""What is believed after the reports: the one type from which every consequence is read."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from quakeway.compute import Floats
from quakeway.inference.draws import Draws
from quakeway.inference.estimates import Estimate
from quakeway.scenario.region import DAMAGE_STATES, Scenario

AT_RISK = 0.1


@dataclass(frozen=True, repr=False, eq=False)
class Posterior:
    """The result of `Model.assess`. Programs should read it through `to_dict`.

    Arrays follow the order of the scenario's places, links and bridges.
    """

    scenario: Scenario
    method: str
    why: str
    samples: int
    effective_samples: float
    system: Estimate
    people: Estimate
    places: Estimate
    links: Estimate
    bridges: Estimate
    bridges_closed: Estimate
    states: Estimate
    system_gain: Estimate
    """The fall in the system's failure probability per g of each bridge's median; NaN if known."""
    people_gain: Estimate
    magnitude: Estimate
    magnitude_weight: Floats
    patch_weight: Floats
    warnings: tuple[str, ...]
    draws: Draws

    def __repr__(self) -> str:
        return f"<Posterior of {self.scenario.name!r}: {self.people.value:,.0f} people cut off>"

    @property
    def places_at_risk(self) -> int:
        return int((self.places.value >= AT_RISK).sum())

    @property
    def bridges_shut(self) -> Floats:
        """The chance that each bridge is closed now: that it failed, unless it has been
        repaired."""
        shut = self.bridges.value.copy()
        shut[[*self.draws.belief.evidence.roads.works.repaired]] = 0
        return shut

    @property
    def people_by_place(self) -> Floats:
        """The expected number cut off in each place."""
        return np.asarray(self.places.value * self.draws.belief.region.people)

    @property
    def system_worth(self) -> Estimate:
        """Upgrade worth: equation 7 of Lee, Byun and Song (2025)."""
        return self.system_gain.scaled(self._steps_g())

    @property
    def people_worth(self) -> Estimate:
        return self.people_gain.scaled(self._steps_g())

    def _steps_g(self) -> Floats:
        return np.array([bridge.upgrade_step_g for bridge in self.scenario.bridges])

    def magnitude_range(self) -> tuple[float, float]:
        """The magnitudes that leave 5% on either side."""
        edges = self.draws.belief.source.magnitudes.edges
        low, high = np.interp([0.05, 0.95], np.cumsum([0, *self.magnitude_weight]), edges)
        return float(low), float(high)

    def epicentre(self) -> tuple[float, float, float]:
        """The mean longitude and latitude, and the radius in km about them that holds 90%."""
        patches = self.draws.belief.source.patches
        points_km = patches.flat.to_km(patches.points)
        centre_km = self.patch_weight @ points_km
        away_km = np.linalg.norm(points_km - centre_km, axis=1)
        radius_km = np.quantile(away_km, 0.9, weights=self.patch_weight, method="inverted_cdf")
        lon, lat = patches.flat.to_degrees(centre_km)[0]
        return float(lon), float(lat), float(radius_km)

    @property
    def people_worth_per_cost(self) -> Estimate:
        """Where the scenario gives no costs, each upgrade costs 1."""
        return self.people_worth.scaled(
            1 / np.array([b.cost or 1.0 for b in self.scenario.bridges])
        )

    def to_dict(self) -> dict[str, Any]:
        """The whole answer as plain JSON values, as `quakeway assess --json` prints it."""
        scenario, (low, high) = self.scenario, self.magnitude_range()
        places = enumerate(scenario.places)
        dropped = self.draws.belief.region.field.dropped_variance
        return ({} if dropped is None else {"dropped_variance": dropped}) | {
            "method": self.method,
            "why": self.why,
            "samples": self.samples,
            "effective_samples": round(self.effective_samples),
            "system": _entry("p_fail", self.system),
            "people_cut_off": _entry("mean", self.people),
            "magnitude": _entry("mean", self.magnitude) | {"low": low, "high": high},
            "epicentre": dict(zip(("lon", "lat", "radius_km"), self.epicentre(), strict=True)),
            "places": {place.id: _entry("p_cut_off", self.places[i]) for i, place in places},
            "links": {
                link.id: _entry("p_closed", self.links[i]) for i, link in enumerate(scenario.links)
            },
            "bridges": self._bridge_entries(),
            "warnings": list(self.warnings),
        }

    def _bridge_entries(self) -> dict[str, Any]:
        worths = {
            "sensitivity": self.system_gain.scaled(np.array(-1.0)),
            "upgrade_worth": self.system_worth,
            "upgrade_worth_people": self.people_worth,
        }
        if any(bridge.cost for bridge in self.scenario.bridges):
            worths["upgrade_worth_people_per_cost"] = self.people_worth_per_cost
        entries = {}
        for row, bridge in enumerate(self.scenario.bridges):
            entry = _entry("p_fail", self.bridges[row])
            for name, worth in worths.items():
                known = math.isnan(worth.value[row])
                entry[name] = None if known else float(worth.value[row]) + 0.0
                entry[f"{name}_se"] = None if known else float(worth.se[row])
            if bridge.has_damage_states:
                states = enumerate(DAMAGE_STATES)
                entry["states"] = {name: _entry("p", self.states[row, i]) for i, name in states}
            entries[bridge.id] = entry
        return entries


def _entry(name: str, estimate: Estimate) -> dict[str, Any]:
    entry = {name: float(estimate.value), "se": float(estimate.se)}
    return entry if math.isnan(estimate.below) else entry | {"below": float(estimate.below)}
