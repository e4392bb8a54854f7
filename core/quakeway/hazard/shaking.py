"""The Gaussian law of ln(shaking) at any sites, given the magnitude and the epicentre."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import shapely

from quakeway.compute import Floats, Ints, in_parallel, slices
from quakeway.hazard.correlation import within_event
from quakeway.hazard.models import MODELS
from quakeway.hazard.models.base import Setting
from quakeway.scenario.earthquake import Earthquake, Rupture, Shaking
from quakeway.scenario.geography import FlatMap, LonLat, distances_km


@dataclass(frozen=True)
class Sites:
    """Rows of (lon, lat), and the Vs30 at each."""

    points: Floats
    vs30: Floats

    @classmethod
    def of(cls, grounds: Iterable[tuple[LonLat, float]]) -> "Sites":
        rows = np.array([(*point, vs30) for point, vs30 in grounds], dtype=float).reshape(-1, 3)
        return cls(rows[:, :2], rows[:, 2])

    def __len__(self) -> int:
        return len(self.vs30)

    def __getitem__(self, rows: Ints | slice) -> "Sites":
        return Sites(self.points[rows], self.vs30[rows])

    def __add__(self, other: "Sites") -> "Sites":
        return Sites(np.vstack([self.points, other.points]), np.hstack([self.vs30, other.vs30]))


class ShakingModel:
    """ln S = median + between x (one normal for the event) + within x (a correlated field)."""

    def __init__(self, earthquake: Earthquake, shaking: Shaking) -> None:
        self._earthquake = earthquake
        self._shaking = shaking
        self._model = MODELS[shaking.model]

    def surface_km(self, sites: Sites, epicentres: Floats) -> Floats:
        """Joyner-Boore distances, a row an epicentre and a column a site."""
        location = self._earthquake.location
        if not isinstance(location, Rupture) or not location.panels:
            return distances_km(epicentres, sites.points)
        flat = FlatMap(location.point)
        outline = shapely.GeometryCollection(
            [
                shapely.MultiPoint(flat.to_km(np.array(panel)[:, :2])).convex_hull
                for panel in location.panels
            ]
        )
        km = shapely.distance(shapely.points(flat.to_km(sites.points)), outline)
        return np.broadcast_to(km, (len(epicentres), len(sites)))

    def _setting(self, sites: Sites, magnitudes: Floats, km: Floats) -> Setting:
        return Setting(magnitudes[:, None], km, sites.vs30, self._earthquake.mechanism)

    def ln_median(self, sites: Sites, magnitudes: Floats, epicentres: Floats, at: Ints) -> Floats:
        """Row i is the earthquake of size `magnitudes[i]` at `epicentres[at[i]]`."""
        used, at = np.unique(at, return_inverse=True)
        km = self.surface_km(sites, epicentres[used])
        median = np.empty((len(magnitudes), len(sites)))

        def fill(rows: slice) -> None:
            setting = self._setting(sites, magnitudes[rows], km[at[rows]])
            median[rows] = self._model.ln_median_g(setting, self._shaking.period_s)

        in_parallel(fill, slices(len(magnitudes), 1 + 100_000 // (1 + len(sites))))
        return median

    def deviations(self, sites: Sites, magnitudes: Floats, epicentre: Floats) -> Floats:
        """Standard deviations, indexed [magnitude, between or within, site]."""
        setting = self._setting(sites, magnitudes, self.surface_km(sites, epicentre[None]))
        parts = self._model.deviations(setting, self._shaking.period_s)
        shape = (len(magnitudes), len(sites))
        return np.stack([np.broadcast_to(part, shape) for part in parts], axis=1)

    def correlation(self, first: Floats, second: Floats) -> Floats:
        """Within-event correlation between two lists of points."""
        km = distances_km(first, second)
        return within_event(self._shaking.correlation, km, self._shaking.period_s)

    def range_warnings(self, sites: Sites, magnitudes: Floats, epicentre: Floats) -> list[str]:
        """Say where the model is used beyond the recordings that it was fitted to."""
        model, warnings = self._model, []
        low, high = model.magnitudes
        if magnitudes.min() < low or magnitudes.max() > high:
            warnings.append(
                f"The shaking model {model.name} was made for magnitudes {low:g} to {high:g}, and "
                "this earthquake may lie outside them."
            )
        if far := int((self.surface_km(sites, epicentre[None]) > model.farthest_km).sum()):
            warnings.append(
                f"The shaking model {model.name} was made for distances up to "
                f"{model.farthest_km:g} km, and {far} of the bridges and readings are farther away."
            )
        return warnings
