"""A scenario made ready for repeated updates."""

import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from weakref import WeakValueDictionary

import numpy as np

from quakeway.compute import Seed, own_threads
from quakeway.decisions.influence import Influence, influences
from quakeway.decisions.inspection import Inspection, advised_inspections
from quakeway.decisions.reconnection import Reconnection, reconnection
from quakeway.decisions.repairs import RepairStep, repair_order
from quakeway.decisions.retrofit import RetrofitPlan, plan_retrofit
from quakeway.decisions.routes import RouteAdvice, TravelTimes, route_advice, travel_times
from quakeway.decisions.starts import start_at
from quakeway.decisions.surprise import Surprise, surprises
from quakeway.decisions.teams import teams_in, under_way
from quakeway.decisions.what_if import Comparison, Suppositions, branch
from quakeway.draw_cache import CachedDraws, DrawCache
from quakeway.errors import InputError, check_retrofit_factor, check_seed
from quakeway.inference.evidence.disputes import Claim, Dispute
from quakeway.inference.evidence.evidence import Evidence
from quakeway.inference.evidence.reconciliation import reconciled, with_floors
from quakeway.inference.gaussian.belief import Belief
from quakeway.inference.gaussian.prior_draws import PriorDraws
from quakeway.inference.gaussian.sequence import SequenceBelief
from quakeway.inference.gaussian.source import weighed_source
from quakeway.inference.posterior import Posterior
from quakeway.inference.region import Region
from quakeway.inference.samplers.choice import METHODS, as_automatic, is_rough, solve
from quakeway.inference.samplers.importance import SHIFTS
from quakeway.inference.samplers.job import Job, usual_samples
from quakeway.inference.samplers.run import StoppingRule
from quakeway.scenario.earthquake import INVENTED
from quakeway.scenario.geography import LonLat
from quakeway.scenario.operations import evidence_among
from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import BridgeReport, RepairReport, Report

FEWEST_SAMPLES = 100
LIGHT_SAMPLES = 1000
"""So few draws of a state fit beside its one full set."""

_UNLIKELY_EXCESS = np.log(10)


class Model:
    """Computes posteriors for one scenario, keeping what later updates can reuse.

    A posterior is a function of the scenario, the reports and the seed; what is kept only makes it
    sooner. One model may be shared between threads.

    >>> import quakeway
    >>> model = Model(quakeway.load_scenario("five-arcs"))
    >>> round(model.assess().to_dict()["bridges"]["b1"]["p_fail"], 3)
    0.008
    """

    def __init__(self, scenario: Scenario, *, components: int | None = None) -> None:
        """With `components`, only that many principal components of the shaking are shared."""
        if components is not None and components < 1:
            raise InputError(f"components must be at least 1, not {components}")
        self.scenario = scenario
        self._region = Region(scenario, components)
        self._source = lru_cache(maxsize=2)(weighed_source)
        self._prior = lru_cache(maxsize=3)(_kept_prior)  # each pilot run has draws of its own
        self._draws = DrawCache()
        self._held: WeakValueDictionary[object, Posterior] = WeakValueDictionary()
        self._latest: Posterior | None = None
        self._lock = threading.Lock()

    @classmethod
    def sharing(cls, scenario: Scenario, draws: DrawCache) -> "Model":
        """Internal: a model that keeps a state's draws in the same cache as other models."""
        model = cls(scenario)
        model._draws = draws
        return model

    def disputes(self, reports: Iterable[Report]) -> Sequence[Dispute]:
        """Internal: the reports that conflict. It makes no draws."""
        return reconciled(self._region, reports).disputes

    @own_threads
    def assess(
        self,
        reports: Iterable[Report] = (),
        *,
        method: str = "auto",
        samples: int | None = None,
        cov: float | None = None,
        seed: int = 0,
        shift: str | None = None,
        progress: Callable[[float], object] | None = None,
    ) -> Posterior:
        """The posterior given `reports`, from `samples` draws.

        With `cov`, draws are added until the system's failure probability has that coefficient of
        variation, and `samples` is the most to make. `progress` is called with the share that is
        done. Raises `InputError` for reports that do not fit the scenario; or each other,
        unless their times tell which came first.
        """
        _check_options(method, samples, cov, seed)
        if shift is not None and (method != "importance" or shift not in SHIFTS):
            raise InputError(f"a shift is {' or '.join(SHIFTS)}, and needs the method importance")
        reports = evidence_among(reports)

        def work(progress: Callable[[float], object] | None = None) -> Posterior:
            job = self._job(reports, seed)
            return solve(
                job, method, StoppingRule(samples, cov, progress, _warnings(job.belief)), shift
            )

        if _is_heavy(self._region, samples):
            cached = CachedDraws(self._draws, "posterior", own_threads(lambda: work().draws))
            with self._draws.lock:
                cached.evict_occupant()
                result = work(progress)
                cached.keep(result.draws)
                result = replace(result, drawn=cached, pinned=cached.pinned)
        else:
            result = work(progress)
        is_usual = cov is None and samples in (None, usual_samples(self._region))
        if result.method == "gibbs" and is_usual:
            self._held[reports, seed] = self._latest = result
        return result

    @own_threads
    def retrofit(
        self,
        reports: Iterable[Report] = (),
        *,
        budget: float,
        factor: float | None = None,
        seed: int = 0,
    ) -> RetrofitPlan:
        """The set of bridges within `budget` whose strengthening keeps most people connected.

        A retrofit multiplies a bridge's medians by `factor`, or else adds its upgrade step. It
        costs the bridge's `cost`, or 1 where the scenario has none.
        """
        check_seed(seed)
        if not budget >= 0:
            raise InputError(f"the budget must be 0 or more, not {budget:g}")
        if factor is not None:
            check_retrofit_factor(factor)
        self._region.require_dense("the search for a set of retrofits")
        self._region.require_one_shock("the search for a set of retrofits")
        return plan_retrofit(self._job(reports, seed), budget, factor)

    def _drawn(self, reports: Iterable[Report], seed: int) -> Posterior:
        """Plain draws. The latest, and any that a caller holds, serve every decision."""
        reports = evidence_among(reports)
        return self._held.get((reports, seed)) or self.assess(reports, method="gibbs", seed=seed)

    @own_threads
    def inspect_next(
        self, reports: Iterable[Report] = (), *, count: int = 5, seed: int = 0
    ) -> list[Inspection]:
        """The bridges whose inspection would tell most about who is cut off, the best first.

        Those that a crew has been sent to are left out, and so is what they will tell.
        """
        if count < 1:
            raise InputError(f"the count must be at least 1, not {count}")
        reports = list(reports)
        ordered = under_way(teams_in(self.scenario, reports), "crew")
        return advised_inspections(self._drawn(reports, seed), count, seed, ordered)

    def route(
        self,
        reports: Iterable[Report],
        place: str | LonLat,
        *,
        seed: int = 0,
        to: str | None = None,
    ) -> RouteAdvice:
        """The safest route to a hub, the best if that is closed, and the quickest.

        It starts from a place, or from any (lon, lat). It goes `to` one hub, or else to the best.
        """
        start = start_at(self.scenario, place)
        if to is not None and to not in (hubs := [hub.id for hub in self.scenario.hubs]):
            raise InputError(f"the scenario has no hub '{to}' (it has {', '.join(hubs[:20])})")
        return route_advice(self._drawn(reports, seed), start, to)

    def travel_times(self, reports: Iterable[Report] = (), *, seed: int = 0) -> TravelTimes:
        """How long each place's journey to a hub may take."""
        return travel_times(self._drawn(reports, seed))

    def reopen_first(self, reports: Iterable[Report] = (), *, seed: int = 0) -> list[RepairStep]:
        """The order of repairs that reconnects most people soonest."""
        return repair_order(self._drawn(reports, seed))

    def reconnection(self, reports: Iterable[Report] = (), *, seed: int = 0) -> Reconnection:
        """The days until each place has a route again, if every repair starts at once."""
        return reconnection(self._drawn(reports, seed), seed)

    def why(
        self,
        reports: Iterable[Report],
        *,
        bridge: str | None = None,
        place: str | None = None,
        seed: int = 0,
    ) -> list[Influence]:
        """The reports that moved one bridge or one place most."""
        if (bridge is None) == (place is None):
            raise InputError("name either one bridge or one place")
        samples = max(2_000_000 // max(len(self.scenario.components), 50), 4000)
        assess = partial(self.assess, method="gibbs", samples=samples, seed=seed)
        kind = "place" if bridge is None else "bridge"
        with self._draws.lock.background():
            return influences(assess, evidence_among(reports), kind, bridge or place or "")

    def surprises(self, reports: Iterable[Report], *, seed: int = 0) -> list[Surprise]:
        """The reports that are very unlikely given the rest."""
        reports = list(reports)
        return surprises(self._drawn(reports, seed), reports)

    def what_if(
        self,
        reports: Iterable[Report] = (),
        *,
        suppose: Sequence[Report] = (),
        strengthen: Mapping[str, float] | None = None,
        close: Sequence[str] = (),
        magnitude: float | None = None,
        epicentre: LonLat | None = None,
        seed: int = 0,
    ) -> Comparison:
        """The answer now, beside that with supposed reports, bridges or another earthquake.

        `strengthen` gives a factor for each bridge. Nothing that is passed in is changed.
        """
        reports = evidence_among(reports)
        supposed = Suppositions(suppose, strengthen or {}, close, magnitude, epicentre)
        scenario, branched, set_aside = branch(self.scenario, reports, supposed)
        model = self if scenario is self.scenario else Model.sharing(scenario, self._draws)
        held = self._held.get((tuple(reports), seed))
        with self._draws.lock.background():
            if held and not is_rough(held):
                now = as_automatic(held)
            else:
                now = self.assess(reports, seed=seed)
            return Comparison(now, model.assess(branched, seed=seed), set_aside)

    def _job(self, reports: Iterable[Report], seed: int) -> Job:
        evidence = reconciled(self._region, reports)
        if any(dispute.floor for dispute in evidence.disputes):
            pilot = solve(self._job_for(evidence, seed), "gibbs", StoppingRule(LIGHT_SAMPLES), None)
            evidence = with_floors(self._region, evidence, partial(_chance_of, pilot))
        return self._job_for(evidence, seed)

    def _job_for(self, evidence: Evidence, seed: int) -> Job:
        with self._lock:
            source = self._source(
                self._region, evidence.magnitudes, evidence.epicentres, evidence.readings
            )
        if self.scenario.aftershocks:
            return Job(
                SequenceBelief(source, evidence, evidence.last_inspected), seed, self._stored
            )
        return Job(Belief(source, evidence, np.flatnonzero(evidence.inspected)), seed, self._stored)

    def _stored(self, region: Region, seed: Seed, count: int) -> PriorDraws:
        with self._lock:
            kept = self._prior(self._draws, region, seed, count)
        return kept()


def _is_heavy(region: Region, samples: int | None) -> bool:
    return region.is_local and not (samples and samples <= LIGHT_SAMPLES)


def _chance_of(result: Posterior, claim: Claim) -> float:
    if isinstance(claim, BridgeReport):
        return float(result.bridges.value[result.scenario.component_index[claim.target]])
    return max(float(result.places.value[result.scenario.place_index[claim.target]]), 1e-4)


def _kept_prior(
    cache: DrawCache, region: Region, seed: Seed, count: int
) -> Callable[[], PriorDraws]:
    if _is_heavy(region, count):
        return CachedDraws(cache, "prior", partial(PriorDraws, region, seed, count))
    draws = PriorDraws(region, seed, count)
    return lambda: draws


def _warnings(belief: Belief) -> tuple[str, ...]:
    region, source = belief.region, belief.source
    sites = region.sites + belief.instruments
    found = [
        *(dispute.reason(region.scenario) for dispute in belief.evidence.disputes),
        *belief.evidence.warnings,
        *region.shaking.range_warnings(sites, source.magnitudes.values, source.centre),
    ]
    if region.scenario.warning:
        found.append(region.scenario.warning)
    found += region.scenario.ground.warnings if region.scenario.ground else ()
    found += _after_shocks(region.scenario, belief.evidence.reports)
    if region.scenario.earthquake.status == "scenario":
        found.append(INVENTED)
    if off := [bridge.id for bridge in region.off_the_grid]:
        names = ", ".join(off[:5]) + ", ..." * (len(off) > 5)
        found.append(
            f"Bridges off the ShakeMap's grid: {len(off):,} ({names}). Their shaking comes "
            "from the model and the epicentre alone."
        )
    if len(source.stations) and np.median(source.misfit, axis=1).min() > _UNLIKELY_EXCESS:
        found.append(
            "The readings are over ten times what this earthquake could give. Are they in %g "
            "or m/s2, and not g?"
        )
    if dropped := region.field.dropped_variance:
        found.append(
            f"The principal components that were left out hold {dropped:.1%} of the within-event "
            "variance, which was taken as independent from site to site."
        )
    return tuple(found)


def _after_shocks(scenario: Scenario, reports: Sequence[Report]) -> list[str]:
    """What is assumed once there are aftershocks."""
    if not (count := len(scenario.aftershocks)):
        return []
    found = [
        f"Later earthquakes counted: {count}. A bridge is assumed to lose {scenario.weakening:.0%} "
        "of its strength for each grade of earlier damage. Upgrade worth is not given."
    ]
    if untimed := sum(
        isinstance(r, Claim) and not r.time and scenario.is_outdated(r) for r in reports
    ):
        found.append(
            f"Reports that a way is open, with no time, and so taken as before them: {untimed}."
        )
    later = [r for r in reports if r.time and scenario.shocks_by(r.time)]
    if any(r.kind in ("magnitude", "epicentre", "shaking", "limit-state") for r in later):
        found.append(
            "Magnitudes, epicentres and readings are all taken to be of the first earthquake."
        )
    mended = [r for r in reports if isinstance(r, RepairReport)]
    if names := [r.target for r in mended if not r.time or scenario.shocks_by(r.time) < count]:
        found.append(
            f"Reopened before the last aftershock, and taken to be still open: "
            f"{', '.join(names)}. Check them."
        )
    return found


def _check_options(method: str, samples: int | None, cov: float | None, seed: int) -> None:
    if method not in METHODS:
        raise InputError(f"the method '{method}' should be one of {', '.join(METHODS)}")
    if samples is not None and samples < FEWEST_SAMPLES:
        raise InputError(f"samples must be at least {FEWEST_SAMPLES}, not {samples}")
    if cov is not None and not 0 < cov < 1:
        raise InputError(f"cov must be between 0 and 1 (0.05 means 5%), not {cov:g}")
    check_seed(seed)
