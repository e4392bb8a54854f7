"""One look at USGS: each earthquake is followed by its ids, through revisions, splits and merges.

Each step can be repeated safely, and a notice is queued together with the memory of it. So a
restart at any moment repeats nothing and misses nothing.
"""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from itertools import combinations

from quakeway.errors import InputError
from quakeway.formats.earthquakes.event_files import Event
from quakeway.formats.earthquakes.fetching import Deleted, Missing
from quakeway.formats.earthquakes.usgs import Detail, Listing, Usgs
from quakeway.formats.native.scenario_folder import Files
from quakeway.formats.native.scenario_writer import has_same_earthquake, with_event
from quakeway.incident.watch_records import Notice, Sighting
from quakeway.scenario.earthquake import MOST_AFTERSHOCKS
from quakeway.scenario.region import Scenario
from quakeway.scenario.wording import clock
from quakeway.service.incidents import Service
from quakeway.service.watch import notices
from quakeway.service.watch.aftershocks import WATCH, kept_in_step, remove_aftershock
from quakeway.service.watch.news import FARTHEST_REACH_KM, matters, recent_near
from quakeway.service.watch.outbox import Outbox

Region = Callable[[], tuple[Files, Scenario]]

_DAY_S = 86_400
_FOLLOWED_S = 30 * _DAY_S
_LONGEST_WAIT_S = 600
_LOG = logging.getLogger("quakeway")


def local_time(seconds: float, region: Region) -> str:
    """Word a moment in the region's zone."""
    time_text = datetime.fromtimestamp(seconds, UTC).isoformat()
    try:
        return clock(time_text, region()[1], "%b %d %H:%M %Z")
    except InputError:  # the scenario's folder may be the very trouble
        return f"{time_text[:16]} UTC"


class Look:
    """One look at USGS. `troubles` gathers what went wrong. `link` is the server's address."""

    def __init__(
        self, service: Service, region: Region, outbox: Outbox, link: str, least_magnitude: float
    ) -> None:
        self._service, self._region, self._outbox = service, region, outbox
        self._records, self._usgs = service.watch_records, Usgs()
        self._address, self._least_magnitude = link, least_magnitude
        self._details: dict[str, Detail] = {}  # by the sighting's id
        self.troubles: list[str] = []

    def run(self, since: float) -> bool:
        """Deal with all news since a moment. Return whether the list was dealt with whole."""
        with self._apart():
            self._adopt()
        for sighting in self._recent():
            if sighting.incident or sighting.joins or time.time() - sighting.first_seen < _DAY_S:
                with self._apart():
                    self._identify(sighting)
        with self._apart():
            while twins := self._twins():
                self._merge(*twins)
        for sighting in self._followed():
            if not sighting.is_deleted:
                with self._apart():
                    self._revise(sighting)
        for sighting in self._followed():
            if not sighting.is_deleted:
                with self._apart():
                    self._tell(sighting)
        before = len(self.troubles)
        with self._apart():
            for listing in self._worth_heeding(since):
                with self._apart():
                    self._consider(listing)
        is_whole = len(self.troubles) == before
        for sighting in self._recent():
            if sighting.joins and sighting.id in self._details:
                with self._apart():
                    detail, ids = self._details[sighting.id], self._own_ids(sighting)
                    kept = kept_in_step(self._service, self._usgs, sighting, detail, ids)
                    self._keep(sighting, kept)
        return is_whole

    @contextmanager
    def _apart(self) -> Iterator[None]:
        """Run one part of a look, whose failure must not hold up the others."""
        try:
            yield
        except InputError as error:
            self.troubles.append(str(error))
        except Exception as error:
            _LOG.exception("Part of a look at USGS failed")
            self.troubles.append(f"The watch stopped with {type(error).__name__}; see its log.")

    # What is known

    def _recent(self) -> list[Sighting]:
        known = self._records.sightings()
        return [each for each in known if each.ids and time.time() - each.first_seen < _FOLLOWED_S]

    def _followed(self) -> list[Sighting]:
        return [each for each in self._recent() if each.incident]

    def _known_as(self, *ids: str) -> Sighting | None:
        return next((s for s in self._records.sightings() if set(s.ids) & set(ids)), None)

    def _own_ids(self, sighting: Sighting) -> set[str]:
        """Return a sighting's ids, and its former ones that no other earthquake has taken over."""
        return {*sighting.ids, *(name for name in sighting.former_ids if not self._known_as(name))}

    def _keep(self, old: Sighting, new: Sighting) -> None:
        if new != old:
            self._records.keep(new)

    def _new_sighting(self, name: str) -> Sighting:
        """Make a sighting under an id that no other has.

        After a split, the id may still name the sighting that it has left.
        """
        taken = {each.id for each in self._records.sightings()}
        free, number = name, 1
        while free in taken:
            number += 1
            free = f"{name}-{number}"
        return Sighting(free, [name], name, 0, 0, time.time())

    def _adopt(self) -> None:
        """Follow, too, the earthquakes that people have loaded from USGS into real incidents."""
        for incident, name in self._service.usgs_events(_FOLLOWED_S).items():
            if any(s.incident == incident and name in s.former_ids for s in self._followed()):
                continue
            own = self._known_as(name) or self._new_sighting(name)
            if not own.incident:
                self._records.keep(replace(own, incident=incident, told={"is adopted": True}))

    # Which event at USGS is which

    def _identify(self, sighting: Sighting) -> None:
        """Find what USGS has made of an earthquake. Of the parts of a split, it is the largest."""
        try:
            parts = self._usgs.events_under(sighting.ids)
        except Deleted:
            if not sighting.is_deleted:
                self._withdraw(sighting)
            return
        if not (parts := [each for each in parts if not each.is_scenario]):
            return
        detail = self._details[sighting.id] = max(parts, key=lambda each: each.listing.magnitude)
        renewed = _as_listed(sighting, detail.listing)
        if not sighting.is_deleted:
            self._keep(sighting, renewed)
        elif sighting.incident:  # its forecast is told afresh
            told = {"count": sighting.told.get("count", 0)}
            self._records.keep(replace(renewed, is_deleted=False, told=told))
        else:
            key = f"{sighting.id} restored {sighting.deletions}"
            body = f"{self._when(renewed)} USGS had withdrawn it, and now lists it again."
            notice = Notice(key, f"Another earthquake: {renewed.title}", body)
            self._outbox.post(notice, replace(renewed, is_deleted=False))

    def _withdraw(self, sighting: Sighting) -> None:
        sighting = replace(
            sighting, is_deleted=True, deletions=sighting.deletions + 1, joined_revision=-1
        )
        key = f"{sighting.id} deleted {sighting.deletions}"
        body = f"USGS has withdrawn {sighting.title}, so it may have been a false alarm."
        if sighting.joins:
            remove_aftershock(self._service, sighting.joins, self._own_ids(sighting))
        if sighting.incident:
            self._note(sighting.incident, body, key)
            link = self._link(sighting.incident)
            body += f" Do not act on its forecast. Its reports are kept.\n{link}"
        elif sighting.joins:
            body += f" It no longer counts as an aftershock.\n{self._link(sighting.joins)}"
        self._outbox.post(Notice(key, f"Withdrawn: {sighting.title}", body), sighting)

    def _twins(self) -> list[Sighting]:
        """Return two sightings that USGS now holds to be one, with the one that goes on first."""

        def precedence(each: Sighting) -> tuple[bool, int, bool, bool]:
            reports = len(self._service.snapshot(each.incident).reports) if each.incident else -1
            is_announced = not each.told.get("is adopted")
            return not each.is_deleted, reports, is_announced, bool(each.joins)

        identified = [each for each in self._recent() if each.id in self._details]
        for pair in combinations(identified, 2):
            if set(pair[0].ids) & set(pair[1].ids):
                return sorted(pair, key=precedence, reverse=True)
        return []

    def _merge(self, kept: Sighting, twin: Sighting) -> None:
        """Count as one earthquake what was taken for two."""
        for each in (twin, kept):
            if each.joins:
                remove_aftershock(self._service, each.joins, {*kept.ids, *twin.ids})
        if kept.joins == twin.incident:
            kept = replace(kept, joins="")
        self._records.keep(replace(kept, joined_revision=-1))
        key = f"{twin.id} merged"
        body = f"USGS has found that two earthquakes that it listed are one: {kept.title}."
        if twin.incident and twin.incident != kept.incident:
            for each in self._recent():
                if each.joins == twin.incident:
                    self._records.keep(replace(each, joins=kept.incident, joined_revision=-1))
            name = self._service.snapshot(kept.incident).heading.name
            body += f" It has two incidents. Work in {name}, linked below."
            moved = f"USGS has merged this earthquake with another. Work in the incident {name}."
            self._note(twin.incident, moved, key)
            if any(r.is_evidence for r in self._service.snapshot(twin.incident).reports.values()):
                body += f" Copy the other's reports, which are at {self._link(twin.incident)}"
        else:
            body += " It now counts once."
        gone = replace(twin, ids=[], former_ids=[], incident="", joins="")
        if twin.told.get("is adopted"):  # no one has been told of it
            self._records.keep(gone)
            return
        if incident := kept.incident or kept.joins:
            body += f"\n{self._link(incident)}"
        self._outbox.post(Notice(key, f"Merged: {kept.title}", body), gone)

    # Revisions

    def _revise(self, sighting: Sighting) -> None:
        """Give each real incident of this earthquake what USGS now has."""
        detail = self._details.get(sighting.id)
        if detail is None or detail.fingerprint == sighting.revision:
            return
        event = None
        for key, name in self._service.usgs_events(_FOLLOWED_S).items():
            has_left = key == sighting.incident and name in sighting.former_ids
            if name not in sighting.ids and not has_left:
                continue
            seen = self._service.snapshot(key)
            event = self._usgs.event_of(detail, stations=bool(seen.scenario.stations_in(0)))
            if not _has_happened(event):
                return
            old = self._service.files(seen.version)
            # Under any id it is the same earthquake, and keeps its aftershocks.
            files = with_event(old, event, replace(seen.scenario, usgs=event.usgs))[0]
            if has_left or not has_same_earthquake(old, files):
                if sighting.told.get("is adopted") and key == sighting.incident:
                    before = self._service.caught_up(key, _LONGEST_WAIT_S, refined=True)
                    sighting = replace(sighting, told=notices.gist(before, {}))
                    self._records.keep(sighting)
                self._service.revise(key, WATCH, files)
                _LOG.info("Incident %s took up revision %s", key, detail.revision)
        if event and event.is_whole:  # or what could not be had is asked for at the next look
            self._records.keep(replace(sighting, revision=detail.fingerprint))

    def _tell(self, sighting: Sighting) -> None:
        """Send a notice if the incident now differs enough from what the last one said."""
        seen = self._service.caught_up(sighting.incident, _LONGEST_WAIT_S)
        if not notices.is_real(seen) or not (seen.has_forecast or seen.progress.failure):
            return
        latest, told = notices.gist(seen, sighting.told), sighting.told
        if told.get("is adopted"):  # whoever loaded it has seen it
            self._records.keep(replace(sighting, told=latest))
        elif change := notices.what_changed(told, latest):
            count = told.get("count", 0) + 1
            title = f"{change if count > 1 else 'Earthquake'}: {sighting.title}"
            body = f"{self._when(sighting)}\n{notices.summary(seen)}\n{self._link(seen.id)}"
            notice = Notice(f"{sighting.id} {count}", title, body, seen.id)
            self._outbox.post(notice, replace(sighting, told=latest | {"count": count}))

    # New earthquakes

    def _worth_heeding(self, since: float) -> list[Listing]:
        """Return the earthquakes that are large and near enough, the largest first."""
        scenario, least = self._region()[1], self._least_magnitude
        days = min(time.time() - since + _DAY_S, _FOLLOWED_S) / _DAY_S
        listed = recent_near(self._usgs, scenario, days, least, FARTHEST_REACH_KM)
        listed += [each.listing for each in self._details.values()]
        for name in {name for each in self._recent() for name in each.former_ids}:
            if not self._known_as(name):  # what has split off may be older than the list
                with self._apart():
                    listed += self._listings_of(name)
        heeded = [each for each in listed if each.magnitude >= least and matters(each, scenario)]
        return sorted(heeded, key=lambda each: -each.magnitude)

    def _listings_of(self, name: str) -> list[Listing]:
        try:
            return [self._usgs.detail(name).listing]
        except (Deleted, Missing):
            return []

    def _consider(self, listing: Listing) -> None:
        """Start an incident for an earthquake, or announce it as another, unless that is done."""
        known = self._known_as(listing.id)
        if known and (known.incident or self._main_shock(listing)):
            return
        try:
            detail = self._usgs.detail(listing.id)
        except (Deleted, Missing):  # the list is a little behind, or ahead
            return
        known, main = self._known_as(*detail.listing.ids), self._main_shock(detail.listing)
        if detail.is_scenario or (known and (known.incident or main)):
            return
        try:
            event = self._usgs.event_of(detail)
        except InputError as error:  # the size and place alone are worth a notice
            self.troubles.append(str(error))
            event = self._usgs.origin_of(detail)
        if not _has_happened(event):
            return
        sighting = _as_listed(known or self._new_sighting(detail.listing.id), detail.listing)
        self._details[sighting.id] = detail
        if main:
            self._announce(sighting, main)
            return
        worked = [s for s in self._followed() if not s.is_deleted and self._has_reports(s)]
        if worked and not known:  # a known one has grown, or the larger was deleted
            sighting = replace(sighting, joins=_incident_before(worked[-1], sighting))
        self._begin(sighting, detail, event)

    def _announce(self, sighting: Sighting, main: Sighting) -> None:
        sighting = replace(sighting, joins=_incident_before(main, sighting))
        if not sighting.joins:
            counts = "does not count this one"
        elif self._has_room_for(sighting):
            counts = "counts this one too"
        else:
            counts = f"does not count this one, since it has {MOST_AFTERSHOCKS} that are no smaller"
        body = (
            f"{self._when(sighting)} The incident goes on with {main.title}, and {counts}. Bridges "
            f"seen standing before it may need another look.\n{self._link(main.incident)}"
        )
        notice = Notice(f"{sighting.id} another", f"Another earthquake: {sighting.title}", body)
        self._outbox.post(notice, sighting)

    def _begin(self, sighting: Sighting, detail: Detail, event: Event) -> None:
        files, scenario = self._region()
        try:
            files = with_event(files, event, scenario)[0]
        except InputError as error:  # the size and place alone are worth a notice
            self.troubles.append(str(error))
            event = self._usgs.origin_of(detail)
            files = with_event(files, event, scenario)[0]
        day = clock(detail.listing.time.isoformat(), scenario, "%Y-%m-%d")
        key = self._service.start(f"{sighting.title}, {day}", files, key=sighting.own_incident)
        _LOG.info("Started incident %s for %r", key, sighting.title)
        revision = detail.fingerprint if event.is_whole else -1
        sighting = replace(sighting, incident=key, revision=revision)
        self._records.keep(sighting)
        self._tell(sighting)

    def _has_reports(self, sighting: Sighting) -> bool:
        return bool(self._service.snapshot(sighting.incident).reports)

    def _has_room_for(self, later: Sighting) -> bool:
        """Whether it is among the largest aftershocks of the incident that it `joins`."""
        magnitudes = [e.magnitude for e in self._service.snapshot(later.joins).scenario.aftershocks]
        magnitudes += [
            each.magnitude
            for each in self._recent()
            if each.joins == later.joins and each.joined_revision < 0 and not each.is_deleted
        ]
        return sum(magnitude >= later.magnitude for magnitude in magnitudes) < MOST_AFTERSHOCKS

    def _main_shock(self, listing: Listing) -> Sighting | None:
        """Return the largest earthquake of those weeks that has an incident, if no smaller."""
        rivals = [
            each
            for each in self._followed()
            if not each.is_deleted and each.magnitude >= listing.magnitude
            if each.incident == each.own_incident
            or abs(each.time - listing.time.timestamp()) < _FOLLOWED_S
        ]
        return max(rivals, key=lambda each: each.magnitude, default=None)

    # Words

    def _note(self, incident: str, words: str, key: str) -> None:
        self._service.report(incident, WATCH, {"kind": "note", "note": words}, key=key)

    def _when(self, sighting: Sighting) -> str:
        return f"At {local_time(sighting.time, self._region)}."

    def _link(self, incident: str) -> str:
        return f"{self._address}/?incident={incident}"


def _incident_before(first: Sighting, later: Sighting) -> str:
    """Return the incident of `first` if `later` can be its aftershock, or else ""."""
    return first.incident if first.time <= later.time else ""


def _has_happened(event: Event) -> bool:
    return event.earthquake is not None and event.earthquake.status == "actual"


def _as_listed(sighting: Sighting, listing: Listing) -> Sighting:
    """Return a sighting with the ids, size and time that USGS now gives it."""
    return replace(
        sighting,
        ids=list(listing.ids),
        former_ids=sorted({*sighting.former_ids, *sighting.ids} - set(listing.ids)),
        title=listing.title,
        magnitude=listing.magnitude,
        time=listing.time.timestamp(),
    )
