"""Notices on their way: each goes to every destination once, and is retried until it is taken."""

import logging
import secrets
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

from cachetools import TTLCache, cached

from quakeway.formats.destinations import Destination
from quakeway.incident.watch_records import (
    TEST,
    Delivery,
    Notice,
    Sighting,
    WatchRecords,
    WatchState,
)

_FIRST_PAUSE_S, _LONGEST_PAUSE_S, _GIVES_UP_S = 5.0, 600.0, 86_400.0
_LEASE_S, _WAIT_FOR_REPORT_S, _REPORT_KEPT_S = 120.0, 40.0, 60.0
_TEST_REPORT = (
    b"<!doctype html><title>TEST</title><p>This is a test. No earthquake has happened. "
    b"A real notice has its situation report here.</p>"
)
_NO_REPORT = "The situation report could not be attached."
_LOG = logging.getLogger("quakeway")


class Outbox:
    """Sends the queued notices. Each destination has its own thread, so none delays another.

    A crash between a delivery and its record repeats that one, which is safer than losing it.
    """

    def __init__(
        self,
        records: WatchRecords,
        destinations: Sequence[Destination],
        report_on: Callable[[str], bytes | None],
    ) -> None:
        self._records, self.destinations = records, destinations
        self._wakers = {each.key: threading.Event() for each in destinations}
        writers = ThreadPoolExecutor(thread_name_prefix="report")
        reports: TTLCache[object, Future[bytes | None]] = TTLCache(4, _REPORT_KEPT_S)

        @cached(reports, condition=threading.Condition())
        def begin_report(notice: Notice) -> Future[bytes | None]:
            """Start on the situation report, once for all of a notice's recipients."""
            return writers.submit(report_on, notice.incident)

        self._begin_report = begin_report

    def post(
        self, notice: Notice, sighting: Sighting | None = None, state: WatchState | None = None
    ) -> None:
        """Queue a notice. What is given with it is stored in the same transaction."""
        self._records.keep(sighting, notice, list(self._wakers), state)
        _LOG.info("Notice: %r", notice.title)
        for waker in self._wakers.values():
            waker.set()

    def post_test(self, by: str) -> None:
        body = f"This is a test, sent by {by or 'someone'} from Set-up. No earthquake has happened."
        self.post(Notice(f"{TEST} {secrets.token_hex(6)}", "TEST of Quakeway's notices", body))

    def failing(self) -> list[Delivery]:
        """Return the deliveries that were refused, and are still to be tried again."""
        waiting = self._records.deliveries(only_waiting=True)
        return [d for d in waiting if d.tries and d.destination in self._wakers]

    def keep_sending(self, destination: Destination, stop: threading.Event) -> None:
        waker = self._wakers[destination.key]
        while not stop.is_set():
            waker.clear()
            try:
                self.send_due(destination)
            except Exception as error:  # its message might quote the URL
                _LOG.error("Notices to %s stopped with %s", destination.name, type(error).__name__)
            waker.wait(2)

    def send_due(self, destination: Destination) -> None:
        """If any notice is due, try all that wait: earthquakes first, and then the oldest first.

        The queue is read again after each try, so that an earthquake overtakes at once.
        """
        if all((each.due or 0) > time.time() for each in self._queue(destination)):
            return
        tried: set[str] = set()
        while queue := [each for each in self._queue(destination) if each.notice.key not in tried]:
            first = min(queue, key=lambda each: not each.notice.is_urgent)
            if not self._try(destination, first):
                return
            tried.add(first.notice.key)

    def _queue(self, destination: Destination) -> list[Delivery]:
        """Return what waits for a destination, after giving up what later news has replaced."""
        queue = []
        for each in self._records.deliveries(only_waiting=True):
            if each.destination != destination.key:
                continue
            if self._is_replaced(each):
                self._records.update(each, each._replace(due=None, sent=None))
            else:
                queue.append(each)
        return queue

    def _is_replaced(self, waiting: Delivery) -> bool:
        """Whether a waiting notice would be stale on arrival.

        Of the watch's health only the latest word counts. A notice of an earthquake is kept until
        a later one on it has arrived, so that an old figure never follows a new one.
        """
        later = self._records.later_on_topic(waiting)
        if waiting.notice.is_urgent:
            return any(each.sent for each in later)
        return bool(later) and waiting.notice.topic != TEST

    def _try(self, destination: Destination, waiting: Delivery) -> bool:
        """Try one delivery, and record how it went. Return False if another process is at it."""
        leased = waiting.leased_until(time.time() + _LEASE_S)
        if waiting.is_leased or not self._records.update(waiting, leased):
            return False
        is_sent, moment = self._send(destination, waiting), time.time()
        done = waiting._replace(tries=waiting.tries + 1, due=None, sent=None)
        if is_sent:
            done = done._replace(sent=moment)
            _LOG.info("Sent %r to destination %s", waiting.notice.title, destination.name)
        else:
            _LOG.warning("Destination %s did not take %r", destination.name, waiting.notice.title)
            if moment - waiting.made < _GIVES_UP_S:
                pause_s = min(_FIRST_PAUSE_S * 2 ** min(waiting.tries, 20), _LONGEST_PAUSE_S)
                done = done._replace(due=moment + pause_s)
        self._records.update(leased, done)
        return True

    def _attachment(self, notice: Notice) -> bytes | None:
        """Return a notice's report, unless it takes so long that it would hold the notice up."""
        if not notice.incident:
            return _TEST_REPORT
        try:
            return self._begin_report(notice).result(_WAIT_FOR_REPORT_S)
        except TimeoutError:
            return None

    def _send(self, destination: Destination, waiting: Delivery) -> bool:
        """Send a notice, by e-mail with its report; or without, if that was refused twice."""
        notice, body = waiting.notice, waiting.notice.body
        if (late_s := time.time() - waiting.made) > _LONGEST_PAUSE_S:
            body = f"(Delayed by {late_s / 60:.0f} minutes.) {body}"
        if not (destination.is_mail and (notice.incident or notice.topic == TEST)):
            return destination.send(notice.title, body)
        if report := self._attachment(notice):
            if destination.send(notice.title, body, report):
                return True
            if not waiting.tries:
                return False
        return destination.send(notice.title, f"{body}\n{_NO_REPORT}")
