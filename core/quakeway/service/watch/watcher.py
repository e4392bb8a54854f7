"""The watch on USGS, which starts incidents, takes up revisions and tells people, unattended."""

import logging
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

from quakeway.formats.destinations import destinations
from quakeway.incident.store import now
from quakeway.incident.watch_records import HEARTBEAT, OUTAGE, Notice, WatchState
from quakeway.service.incidents import Service
from quakeway.service.watch import notices
from quakeway.service.watch.following import Look, Region, local_time
from quakeway.service.watch.outbox import Outbox

_LOOKS_TO_AN_OUTAGE = 3
_WAIT_FOR_REPORT_S = 20
_LOG = logging.getLogger("quakeway")


@dataclass(frozen=True)
class WatchSettings:
    """How a server watches USGS, and where it sends notices.

    `is_forced` keeps the watch on whatever the stored switch says. `link` is the server's.
    """

    urls: Sequence[str] = ()
    link: str = ""
    is_forced: bool = False
    every_s: float = 60.0
    least_magnitude: float = 5.0
    heartbeat_hours: float = 24.0

    def __repr__(self) -> str:
        return "<WatchSettings>"


class Watcher:
    """Looks at USGS on a timer, sends the notices, and tells of its own health."""

    def __init__(self, service: Service, region: Region, settings: WatchSettings) -> None:
        self._service, self._region, self.settings = service, region, settings
        self.records = service.watch_records
        self.outbox = Outbox(self.records, destinations(settings.urls), self._report_on)
        self._stop, self._wake = threading.Event(), threading.Event()
        self._threads: list[threading.Thread] = []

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

    def look(self) -> None:
        """Ask USGS for news once, and act on it."""
        moment, state, settings = time.time(), self.records.state(), self.settings
        look = Look(
            self._service, self._region, self.outbox, settings.link, settings.least_magnitude
        )
        if look.run(since=state.listed_at or moment):
            state = replace(state, listed_at=moment)
        self._account_for(replace(state, looked_at=moment), next(iter(look.troubles), ""))

    def _account_for(self, state: WatchState, trouble: str) -> None:
        """Say once that the watch is blind, once that it sees again, and daily that it lives."""
        moment = state.looked_at
        if trouble and trouble != state.trouble:
            _LOG.warning("The watch: %s", trouble)
        since, notice = state.failing_since or moment, None
        state = replace(
            state,
            trouble=trouble,
            failed_looks=state.failed_looks + 1 if trouble else 0,
            failing_since=since if trouble else 0,
            heartbeat_at=state.heartbeat_at or moment,
        )
        if state.failed_looks >= _LOOKS_TO_AN_OUTAGE and not state.is_outage_told:
            body = f"Since {self._clock(since)}, an earthquake may go unannounced. {trouble}"
            notice = Notice(f"{OUTAGE} {since}", "Quakeway cannot follow USGS", body)
            state = replace(state, is_outage_told=True)
        elif state.is_outage_told and not trouble:
            body = f"It was out of reach from {self._clock(since)}. The watch has caught up."
            notice = Notice(f"{OUTAGE} {since} over", "Quakeway is following USGS again", body)
            state = replace(state, is_outage_told=False)
        elif 0 < 3600 * self.settings.heartbeat_hours <= moment - state.heartbeat_at:
            body = trouble or f"It last heard from USGS at {self._clock(moment)}."
            notice = Notice(f"{HEARTBEAT} {state.heartbeat_at}", "Quakeway is running", body)
            state = replace(state, heartbeat_at=moment)
        if notice:
            self.outbox.post(notice, state=state)
        else:
            self.records.keep(state=state)

    def _clock(self, seconds: float) -> str:
        return local_time(seconds, self._region)

    def _report_on(self, incident: str) -> bytes | None:
        """Return an incident's situation report, if one can be had without holding up a notice."""
        try:
            seen = self._service.caught_up(incident, _WAIT_FOR_REPORT_S)
            return seen.export(".html", now()) if notices.is_real(seen) else None
        except Exception:  # the notice matters more than its attachment
            _LOG.exception("The situation report could not be attached")
            return None
