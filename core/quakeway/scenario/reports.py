"""The kinds of evidence. A report checks its own form, and `Scenario.check_report` the rest."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import ClassVar, NoReturn

from quakeway.errors import InputError
from quakeway.scenario.geography import LonLat
from quakeway.scenario.measures import DAMAGE_STATES, DEFAULT_VS30

BRIDGE_STATES = ("failed", "survived", *DAMAGE_STATES)
ACCESS_STATES = ("cut-off", "reachable")
ROAD_STATES = ("closed", "reopened", "blocked", "clear", "cleared")
STRONGEST_READING_G = 10.0


@dataclass(frozen=True, kw_only=True)
class Report:
    """One piece of evidence. `origin` says where it came from, for messages."""

    kind: ClassVar[str]
    is_evidence: ClassVar[bool] = True
    """False for an entry of the log that no forecast depends on, such as a note."""

    confidence: float = 1.0
    time: str = ""
    author: str = ""
    note: str = ""
    odk_key: str = field(default="", repr=False)
    """The id of the field form's submission that it came from, if any."""
    odk_version: str = field(default="", repr=False)
    """Which edit of that submission it came from."""
    received: str = field(default="", repr=False)
    """When a server received it, if it is bad news timed by a phone.

    The phone's clock may be slow, so it may have been seen as late as this.
    """
    origin: str = field(default="a report", compare=False)
    entry: int = field(default=0, compare=False, repr=False)
    """Its number in an incident's log, or 0 if it is in none."""

    def __post_init__(self) -> None:
        if not 0 < self.confidence <= 1:
            self.refuse(f"confidence must be above 0 and at most 1, not {self.confidence:g}")
        self._check()

    def _check(self) -> None:
        raise NotImplementedError

    def refuse(self, cause: str) -> NoReturn:
        raise InputError(f"{self.origin}: {cause}")


@dataclass(frozen=True, kw_only=True)
class MagnitudeReport(Report):
    kind = "magnitude"

    low: float
    high: float

    def _check(self) -> None:
        if self.low > self.high:
            self.refuse(f"low ({self.low:g}) is above high ({self.high:g})")
        if self.low == self.high and self.confidence < 1:
            self.refuse("a doubtful magnitude needs a range, not one value")


@dataclass(frozen=True, kw_only=True)
class EpicentreReport(Report):
    kind = "epicentre"

    point: LonLat
    radius_km: float

    def _check(self) -> None:
        if not 0.01 <= self.radius_km <= 5000:
            self.refuse(f"radius_km must be between 0.01 and 5000, not {self.radius_km:g}")


@dataclass(frozen=True, kw_only=True)
class ShakingReport(Report):
    """A reading in g, at a bridge (`target`) or a `point`: one `value`, or `low` to `high`."""

    kind = "shaking"

    target: str = ""
    point: LonLat | None = None
    vs30: float = DEFAULT_VS30
    value: float | None = None
    sigma: float = 0.0
    low: float | None = None
    high: float | None = None
    period_s: float | None = None
    """By default that of the bridge, or else of the scenario."""
    in_shakemap: bool = False
    """Whether it is from a ShakeMap's station list, and so is already in that ShakeMap's grid."""
    set_aside: str = ""
    """Why it is not believed, if it is not. It then counts for nothing."""

    def _check(self) -> None:
        if bool(self.target) == (self.point is not None):
            self.refuse("a reading needs either a target bridge or lon and lat, but not both")
        if not 0 <= self.sigma <= 10:
            self.refuse(f"sigma must be between 0 and 10, not {self.sigma:g}")
        if self.value is None:
            self._check_range()
        elif self.low is not None or self.high is not None:
            self.refuse("a reading needs either a value or low and high, but not both")
        elif self.value <= 0:
            self.refuse(f"a reading must be above 0 g, but value is {self.value:g}")
        elif self.confidence < 1:
            self.refuse("doubt about a single value is given by sigma, not by confidence")
        if (least := self.value or self.low or 0) > STRONGEST_READING_G:
            self.refuse(
                f"{least:g} g is beyond any recorded shaking; if it is %g, say so in a column units"
            )

    def _check_range(self) -> None:
        if self.low is None or self.high is None:
            self.refuse("a reading needs a value, or both low and high")
        if self.low < 0:
            self.refuse(f"a reading cannot be negative, but low is {self.low:g}")
        if self.low >= self.high:
            self.refuse(f"low ({self.low:g}) must be below high ({self.high:g})")


@dataclass(frozen=True, kw_only=True)
class LimitStateReport(Report):
    """A measure of a bridge's ln(capacity / demand), which is below 0 if it has failed."""

    kind = "limit-state"

    target: str
    value: float
    sigma: float

    def _check(self) -> None:
        if not 0.001 <= self.sigma <= 10:
            self.refuse(f"sigma must be between 0.001 and 10, not {self.sigma:g}")
        if abs(self.value) > 10:
            self.refuse(
                f"value is ln(capacity / demand), so between -10 and 10, not {self.value:g}"
            )
        if self.confidence < 1:
            self.refuse("doubt about a limit state is given by sigma, not by confidence")


@dataclass(frozen=True, kw_only=True)
class BridgeReport(Report):
    kind = "bridge"

    target: str
    state: str

    def _check(self) -> None:
        if self.state not in BRIDGE_STATES:
            self.refuse(f"the state '{self.state}' should be one of {', '.join(BRIDGE_STATES)}")


@dataclass(frozen=True, kw_only=True)
class AccessReport(Report):
    kind = "access"

    target: str
    state: str

    def _check(self) -> None:
        if self.state not in ACCESS_STATES:
            self.refuse(f"the state '{self.state}' should be cut-off or reachable")


@dataclass(frozen=True, kw_only=True)
class RepairReport(Report):
    """The bridge no longer closes its roads. That says nothing of whether it failed."""

    kind = "repair"

    target: str
    state: str

    def _check(self) -> None:
        if self.state not in ("repaired", "bypassed") or self.confidence < 1:
            self.refuse("a repair's state should be repaired or bypassed, and it must be certain")


@dataclass(frozen=True, kw_only=True)
class RoadReport(Report):
    """`closed` says nothing of other roads. `blocked` by ground failure, and seen `clear`, do.

    One that was blocked and has been `cleared` is open, and its failure still counts as evidence.
    `reopened` ends an earlier report that it is closed or blocked.
    """

    kind = "road"

    target: str
    state: str

    def _check(self) -> None:
        if self.state not in ROAD_STATES:
            self.refuse(f"the state '{self.state}' should be one of {', '.join(ROAD_STATES)}")
        if self.state not in ("blocked", "clear") and self.confidence < 1:
            self.refuse(f"a road that is {self.state} must be certain")


@dataclass(frozen=True, kw_only=True)
class StatusReport(Report):
    """A decision on how a thing may be used. It says nothing of damage, and the latest holds."""

    states: ClassVar[tuple[str, ...]]
    """The strictest first."""

    target: str
    state: str

    def _check(self) -> None:
        if self.state not in self.states:
            self.refuse(f"the state '{self.state}' should be one of {', '.join(self.states)}")
        if self.confidence < 1:
            self.refuse(f"a {self.kind} report must be certain")


@dataclass(frozen=True, kw_only=True)
class HubReport(StatusReport):
    """A closed hospital or depot is no goal for a route. The roads past it stay open."""

    kind = "hub"
    states = ("closed", "open")


@dataclass(frozen=True, kw_only=True)
class RestrictionReport(StatusReport):
    """`open` lifts a restriction. It does not reopen a bridge that is down."""

    kind = "restriction"
    states = ("closed", "emergency-only", "open")


def span(low: float, high: float) -> str:
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"


class Contradiction(InputError):
    """Well-formed `reports` that cannot all be true of a scenario, for the `cause` given."""

    def __init__(self, reports: Iterable[Report], cause: str, verdict: str | None = None) -> None:
        self.reports, self.cause = tuple(reports), cause
        origins = list(dict.fromkeys(report.origin for report in self.reports))
        if verdict is None:
            verdict = "this cannot be true: " if len(origins) == 1 else "these cannot all be true: "
        super().__init__(f"{'; '.join(origins)}: {verdict}{cause}")

    @classmethod
    def with_scenario(cls, report: Report, cause: str) -> "Contradiction":
        """For one report that does not fit the scenario, though it may well be true."""
        return cls([report], cause, "")


def revised_by(earlier: Iterable[Report], later: Iterable[Report]) -> list[Report]:
    """The earlier reports that later ones replace.

    A submission replaces itself, and a station list replaces all of one that shares any station.
    """
    earlier, later = list(earlier), list(later)
    old, new = (
        [r for r in reports if isinstance(r, ShakingReport) and r.in_shakemap]
        for reports in (earlier, later)
    )
    keys = {report.odk_key for report in later} - {""}
    found = [report for report in earlier if report.odk_key in keys]
    return found if {r.point for r in old}.isdisjoint(r.point for r in new) else [*found, *old]
