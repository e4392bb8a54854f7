"""The watch on USGS, which starts incidents, takes up revisions and tells people, unattended."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from quakeway.building.watching import FARTHEST_REACH_KM, matters, recent_near
from quakeway.errors import InputError
from quakeway.formats.destinations import destinations
from quakeway.formats.earthquakes.event_files import Event
from quakeway.formats.earthquakes.fetching import Deleted, Missing
from quakeway.formats.earthquakes.usgs import Detail, Listing, Usgs
from quakeway.formats.native.scenario_folder import Files
from quakeway.formats.native.scenario_writer import has_same_earthquake, with_event
from quakeway.incident.store import now
from quakeway.incident.users import User
from quakeway.incident.watch_records import Notice, Sighting, WatchState
from quakeway.scenario.earthquake import MOST_AFTERSHOCKS
from quakeway.scenario.region import Scenario
from quakeway.scenario.wording import clock
from quakeway.service import notices
from quakeway.service.aftershock_watch import kept_in_step
from quakeway.service.incidents import Service
from quakeway.service.outbox import Outbox

WATCH = User("USGS watch", "report")

_DAY_S = 86_400
_FOLLOWED_S = 30 * _DAY_S
_LOOKS_TO_AN_OUTAGE, _LONGEST_WAIT_S = 3, 600
_LOG = logging.getLogger("quakeway")


@dataclass(frozen=True)
class WatchSettings:
    """`is_forced` keeps the watch on whatever the stored switch says. `link` is the server's."""

    urls: Sequence[str] = ()
    link: str = ""
    is_forced: bool = False
    every_s: float = 60.0
    least_magnitude: float = 5.0
    heartbeat_hours: float = 24.0

    def __repr__(self) -> str:
        return "<WatchSettings>"


class Watcher:
    """Each step can be repeated safely, and a notice is queued together with the memory of it.

    So a restart at any moment repeats nothing and misses nothing.
    """

    def __init__(
        self,
        service: Service,
        region: Callable[[], tuple[Files, Scenario]],
        settings: WatchSettings,
    ) -> None:
        self._service, self._region, self.settings = service, region, settings
        self.records = service.watch_records
        self.outbox = Outbox(self.records, destinations(settings.urls), self._report_on)
        self._stop, self._wake = threading.Event(), threading.Event()
        self._threads: list[threading.Thread] = []
        self._troubles: list[str] = []

    @property
    def is_on(self) -> bool:
        return self.settings.is_forced or self.records.is_switched_on()

    @property
    def trouble(self) -> str:
        return self.records.state().trouble if self.is_on else ""

    @property
    def is_alive(self) -> bool:
        return all(thread.is_alive() for thread in self._threads)

    def switch(self, is_on: bool) -> None:
        self.records.switch(is_on)
        self._wake.set()

    def start(self) -> None:
        self._threads = [threading.Thread(target=self._keep_watch, name="watch", daemon=True)]
        self._threads += [
            threading.Thread(target=self.outbox.keep_sending, args=(each, self._stop), daemon=True)
            for each in self.outbox.destinations
        ]
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        self._stop.set()
        self._wake.set()

    def _keep_watch(self) -> None:
        while not self._stop.is_set():
            self._wake.clear()
            start = time.monotonic()
            try:
                if self.is_on:
                    self.look()
            except Exception:  # whatever it was, the watch must go on
                _LOG.exception("A look at USGS failed")
            self._wake.wait(max(self.settings.every_s - (time.monotonic() - start), 1))

    @contextmanager
    def _apart(self) -> Iterator[None]:
        """One part of a look, whose failure must not hold up the others."""
        try:
            yield
        except InputError as error:
            self._troubles.append(str(error))
        except Exception as error:
            _LOG.exception("Part of a look at USGS failed")
            self._troubles.append(f"The watch stopped with {type(error).__name__}; see its log.")

    def look(self) -> None:
        usgs, self._troubles, moment = Usgs(), [], time.time()
        state = self.records.state()
        with self._apart():
            self._adopt()
        for sighting in self._followed():
            with self._apart():
                self._follow(usgs, sighting)
        with self._apart():
            since = state.listed_at or moment
            days = min((moment - since) / _DAY_S + 1, _FOLLOWED_S / _DAY_S)
            scenario, least = self._region()[1], self.settings.least_magnitude
            listed = recent_near(usgs, scenario, days, least, FARTHEST_REACH_KM)
            before = len(self._troubles)
            for listing in sorted(listed, key=lambda each: -each.magnitude):
                with self._apart():
                    if listing.magnitude >= least and matters(listing, scenario):
                        self._consider(usgs, listing)
            if len(self._troubles) == before:
                state = replace(state, listed_at=moment)
        for sighting in self.records.sightings():
            if sighting.joins and moment - sighting.first_seen < _FOLLOWED_S:
                with self._apart():
                    self.records.keep(kept_in_step(self._service, WATCH, usgs, sighting))
        self._account_for(replace(state, looked_at=moment))

    def _followed(self) -> list[Sighting]:
        recent = (s for s in self.records.sightings() if time.time() - s.first_seen < _FOLLOWED_S)
        return [sighting for sighting in recent if sighting.incident]

    def _adopt(self) -> None:
        """Follow, too, the earthquakes that people have loaded from USGS into real incidents."""
        known = self.records.sightings()
        for incident, name in self._service.usgs_events(_FOLLOWED_S).items():
            own = next((each for each in known if name in each.ids), None)
            if own is None or not own.incident:
                own = own or Sighting(name, [name], name, 0, 0, time.time())
                known.append(own := replace(own, incident=incident, told={"is adopted": True}))
                self.records.keep(own)

    def _consider(self, usgs: Usgs, listing: Listing) -> None:
        for known in self.records.sightings():
            if not set(known.ids).isdisjoint(listing.ids):
                if not known.incident and not self._main_shock(listing):
                    self._begin(usgs, listing, known)  # it has grown, or the larger was deleted
                elif not set(listing.ids) <= set(known.ids):
                    self.records.keep(replace(known, ids=sorted({*known.ids, *listing.ids})))
                return
        at = listing.time.timestamp()
        new = Sighting(
            listing.id, [*listing.ids], listing.title, listing.magnitude, at, time.time()
        )
        if main := self._main_shock(listing):
            new = replace(new, joins=self._incident_before(main, new))
            body = (
                f"{self._when(new)} The incident goes on with {main.title}, and "
                f"{'counts this one too' if new.joins else 'does not count this one'}. Bridges "
                f"seen standing before it may need another look.\n{self._link(main.incident)}"
            )
            self.outbox.post(
                Notice(f"{new.id} another", f"Another earthquake: {new.title}", body), new
            )
        else:
            worked = [s for s in self._followed() if not s.is_deleted and self._has_reports(s)]
            joins = self._incident_before(worked[-1], new) if worked else ""
            self._begin(usgs, listing, replace(new, joins=joins))

    def _has_reports(self, sighting: Sighting) -> bool:
        return bool(self._service.snapshot(sighting.incident).reports)

    def _incident_before(self, first: Sighting, later: Sighting) -> str:
        """That of `first`, if it can take `later` as an aftershock."""
        shocks = len(self._service.snapshot(first.incident).scenario.aftershocks)
        waiting = sum(
            each.joins == first.incident and each.joined_revision < 0
            for each in self.records.sightings()
        )
        return first.incident * (first.time < later.time and shocks + waiting < MOST_AFTERSHOCKS)

    def _main_shock(self, listing: Listing) -> Sighting | None:
        """The largest earthquake of the same weeks that has an incident, if it is no smaller."""
        rivals = [
            each
            for each in self._followed()
            if not each.is_deleted and each.magnitude >= listing.magnitude
            if each.incident == _key(each)
            or abs(each.time - listing.time.timestamp()) < _FOLLOWED_S
        ]
        return max(rivals, key=lambda each: each.magnitude, default=None)

    def _begin(self, usgs: Usgs, listing: Listing, sighting: Sighting) -> None:
        try:
            detail = usgs.detail(listing.id)
        except (Deleted, Missing):  # the list is a little behind, or ahead
            return
        if detail.is_scenario:
            return
        files, scenario = self._region()
        try:
            event = usgs.event_of(detail)
            files = with_event(files, event, scenario)[0]
        except InputError as error:  # the size and place alone are worth a notice
            self._troubles.append(str(error))
            event = usgs.origin_of(detail)
            files = with_event(files, event, scenario)[0]
        day = clock(listing.time.isoformat(), scenario, "%Y-%m-%d")
        key = self._service.start(f"{listing.title}, {day}", files, key=_key(sighting))
        _LOG.info("Started incident %s for %r", key, listing.title)
        sighting = _renewed(replace(sighting, incident=key), detail, event)
        self.records.keep(sighting)
        self._tell(sighting)

    def _follow(self, usgs: Usgs, sighting: Sighting) -> None:
        with self._apart():
            sighting = self._revised(usgs, sighting)
        if not sighting.is_deleted:
            self._tell(sighting)

    def _revised(self, usgs: Usgs, sighting: Sighting) -> Sighting:
        try:
            detail = usgs.detail(sighting.id)
        except Deleted:
            return sighting if sighting.is_deleted else self._deleted(sighting)
        except Missing:  # one that was loaded from another server, or a passing fault
            return sighting
        event = None
        followers = self._service.usgs_events(_FOLLOWED_S)
        incidents = [
            key for key, name in followers.items() if name in {*sighting.ids, *detail.listing.ids}
        ]
        for key in incidents if detail.revision != sighting.revision else ():
            seen = self._service.snapshot(key)
            event = usgs.event_of(detail, stations=bool(seen.scenario.stations))
            old = self._service.files(seen.version)
            if not has_same_earthquake(old, files := with_event(old, event, seen.scenario)[0]):
                if sighting.told.get("is adopted") and key == sighting.incident:
                    sighting = replace(sighting, told=self._gist(sighting))
                self._service.revise(key, WATCH, files)
                _LOG.info("Incident %s took up revision %s", key, detail.revision)
        renewed = _renewed(sighting, detail, event)
        if sighting.is_deleted:
            renewed = replace(
                renewed, is_deleted=False, told={"count": sighting.told.get("count", 0)}
            )
        if renewed != sighting:
            self.records.keep(renewed)
        return renewed

    def _deleted(self, sighting: Sighting) -> Sighting:
        sighting = replace(sighting, is_deleted=True, deletions=sighting.deletions + 1)
        words = f"USGS has withdrawn {sighting.title}, so it may have been a false alarm."
        key = f"{sighting.id} deleted {sighting.deletions}"
        self._service.report(sighting.incident, WATCH, {"kind": "note", "note": words}, key=key)
        link = self._link(sighting.incident)
        body = f"{words} Do not act on its forecast. Its reports are kept.\n{link}"
        self.outbox.post(Notice(key, f"Withdrawn: {sighting.title}", body), sighting)
        return sighting

    def _gist(self, sighting: Sighting) -> dict[str, object]:
        seen = self._service.caught_up(sighting.incident, _LONGEST_WAIT_S, refined=True)
        return notices.gist(seen, {})

    def _tell(self, sighting: Sighting) -> None:
        """Send a notice if the incident now differs enough from what the last one said."""
        seen = self._service.caught_up(sighting.incident, _LONGEST_WAIT_S)
        latest, told = notices.gist(seen, sighting.told), sighting.told
        if seen.heading.kind != "real" or not (seen.has_forecast or seen.progress.failure):
            return
        if told.get("is adopted"):  # whoever loaded it has seen it
            self.records.keep(replace(sighting, told=latest))
        elif change := notices.what_changed(told, latest):
            count = told.get("count", 0) + 1
            title = f"{change if count > 1 else 'Earthquake'}: {sighting.title}"
            body = f"{self._when(sighting)}\n{notices.summary(seen)}\n{self._link(seen.id)}"
            notice = Notice(f"{sighting.id} {count}", title, body, seen.id)
            self.outbox.post(notice, replace(sighting, told=latest | {"count": count}))

    def _account_for(self, state: WatchState) -> None:
        """Say once that the watch is blind, once that it sees again, and daily that it lives."""
        trouble, moment = next(iter(self._troubles), ""), state.looked_at
        if trouble and trouble != state.trouble:
            _LOG.warning("The watch: %s", trouble)
        since, notice = state.failing_since or moment, None
        state = replace(
            state,
            trouble=trouble,
            failed_looks=(state.failed_looks + 1) * bool(trouble),
            failing_since=since * bool(trouble),
            heartbeat_at=state.heartbeat_at or moment,
        )
        if state.failed_looks >= _LOOKS_TO_AN_OUTAGE and not state.is_outage_told:
            body = f"Since {self._clock(since)}, an earthquake may go unannounced. {trouble}"
            notice = Notice(f"outage {since}", "Quakeway cannot follow USGS", body)
            state = replace(state, is_outage_told=True)
        elif state.is_outage_told and not trouble:
            body = f"It was out of reach from {self._clock(since)}. The watch has caught up."
            notice = Notice(f"outage {since} over", "Quakeway is following USGS again", body)
            state = replace(state, is_outage_told=False)
        elif 0 < 3600 * self.settings.heartbeat_hours <= moment - state.heartbeat_at:
            body = trouble or f"It last heard from USGS at {self._clock(moment)}."
            notice = Notice(f"heartbeat {state.heartbeat_at}", "Quakeway is running", body)
            state = replace(state, heartbeat_at=moment)
        if notice:
            self.outbox.post(notice, state=state)
        else:
            self.records.keep(state=state)

    def _clock(self, seconds: float) -> str:
        time_text = datetime.fromtimestamp(seconds, UTC).isoformat()
        try:
            return clock(time_text, self._region()[1], "%b %d %H:%M %Z")
        except InputError:  # the scenario's folder may be the very trouble
            return f"{time_text[:16]} UTC"

    def _when(self, sighting: Sighting) -> str:
        return f"At {self._clock(sighting.time)}."

    def _link(self, incident: str) -> str:
        return f"{self.settings.link}/?incident={incident}"

    def _report_on(self, incident: str) -> bytes | None:
        try:
            return self._service.caught_up(incident, _LONGEST_WAIT_S).export(".html", now())
        except Exception:  # the notice matters more than its attachment
            _LOG.exception("The situation report could not be attached")
            return None


def _key(sighting: Sighting) -> str:
    return f"usgs-{sighting.id}"


def _renewed(sighting: Sighting, detail: Detail, event: Event | None) -> Sighting:
    """A revision of which some file could not be had is asked for again at the next look."""
    listing = detail.listing
    return replace(
        sighting,
        ids=sorted({*sighting.ids, *listing.ids}),
        title=listing.title,
        magnitude=listing.magnitude,
        time=listing.time.timestamp(),
        revision=detail.revision if event and event.is_whole else sighting.revision,
    )
