"""What is assumed about the years ahead: earthquakes, ageing, repairs and what counts as enough."""

from dataclasses import dataclass

from quakeway.scenario.earthquake import Earthquake


@dataclass(frozen=True)
class Outlook:
    rate: float | None = None
    """Earthquakes a year."""
    earthquake: Earthquake | None = None
    """The one to plan for, where it is not the scenario's own."""
    years: tuple[int, ...] = tuple(range(0, 51, 2))
    targets: tuple[float, ...] = (0.6, 0.65, 0.7, 0.75, 0.8)
    horizon_days: float = 365.0
    repair_days: tuple[float, float] | None = None
    """The ends of a uniform law; without them, Hazus's restoration curves."""
    no_route_minutes: float = 120.0
    loss_in_50_years: float | None = None
    """The share of its capacity that a bridge with no `decay` loses."""
