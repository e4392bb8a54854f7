"""What the watch remembers over a restart: its state, the earthquakes seen, and its notices."""

import json
import sqlite3
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from quakeway.incident.store import Store

HEARTBEAT, OUTAGE, TEST = "heartbeat", "outage", "test"
"""The topics of the notices that are not about an earthquake."""

_KEPT_S = 400 * 86_400
_DELIVERIES = (
    "SELECT notices.*, destination, tries, due, sent FROM notices JOIN deliveries ON notice = key"
)


@dataclass
class Sighting:
    """An earthquake that USGS has listed, under the first id by which it was known."""

    id: str
    ids: list[str]
    """Those that USGS now gives it. There are none once it has been merged into another."""
    title: str
    magnitude: float
    time: float
    first_seen: float
    incident: str = ""
    """Empty for one that was only announced."""
    is_deleted: bool = False
    deletions: int = 0
    revision: int = -1
    """The fingerprint of the last version that was taken up whole."""
    told: dict[str, Any] = field(default_factory=dict)
    """What the last notice said of it."""
    joins: str = ""
    """The incident of an earlier earthquake, in which this one is an aftershock."""
    joined_revision: int = -1
    former_ids: list[str] = field(default_factory=list)
    """Those that USGS has since taken from it, as it does when it splits an event."""

    @property
    def own_incident(self) -> str:
        """The id of the incident that the watch starts for it."""
        return f"usgs-{self.id}"


@dataclass(frozen=True)
class WatchState:
    """Times are in seconds since 1970, and 0 is never."""

    looked_at: float = 0
    listed_at: float = 0
    """When the list of earthquakes was last dealt with whole."""
    heartbeat_at: float = 0
    trouble: str = ""
    failed_looks: int = 0
    failing_since: float = 0
    is_outage_told: bool = False


class Notice(NamedTuple):
    """A message to all destinations. One with a `key` that was queued before is not queued."""

    key: str
    title: str
    body: str
    incident: str = ""
    """Whose situation report goes with it by e-mail."""

    @property
    def topic(self) -> str:
        """The key's first word: a sighting's id, `HEARTBEAT`, `OUTAGE` or `TEST`."""
        return self.key.partition(" ")[0]

    @property
    def is_urgent(self) -> bool:
        return self.topic not in (HEARTBEAT, OUTAGE, TEST)


class Delivery(NamedTuple):
    """Of one notice to one destination. `due` is None once it is sent, or given up."""

    notice: Notice
    made: float
    destination: str
    tries: int
    due: float | None
    sent: float | None
    """When it was taken; or 0 while a process is sending it, which has until `due` to finish."""

    @property
    def is_leased(self) -> bool:
        return self.sent == 0 and (self.due or 0) > time.time()

    def leased_until(self, moment: float) -> "Delivery":
        return self._replace(due=moment, sent=0)


def _delivery(row: Sequence[Any]) -> Delivery:
    return Delivery(Notice(*row[:4]), *row[4:])


class WatchRecords:
    def __init__(self, store: Store) -> None:
        self._store = store

    def _setting(self, name: str) -> Any:
        with self._store.transaction() as database:
            row = database.execute("SELECT value FROM settings WHERE name = ?", (name,)).fetchone()
        return json.loads(row[0]) if row else None

    def _set(self, database: sqlite3.Connection, name: str, value: object) -> None:
        database.execute("INSERT OR REPLACE INTO settings VALUES (?, ?)", (name, json.dumps(value)))

    def state(self) -> WatchState:
        return WatchState(**self._setting("watch") or {})

    def is_switched_on(self) -> bool:
        return bool(self._setting("switch"))

    def switch(self, is_on: bool) -> None:
        """Either way it starts afresh: the time when it was off is not made up for."""
        with self._store.transaction("IMMEDIATE") as database:
            self._set(database, "switch", is_on)
            self._set(database, "watch", {})

    def sightings(self) -> list[Sighting]:
        with self._store.transaction() as database:
            rows = database.execute("SELECT sighting FROM earthquakes ORDER BY rowid").fetchall()
        return [Sighting(**json.loads(text)) for (text,) in rows]

    def keep(
        self,
        sighting: Sighting | None = None,
        notice: Notice | None = None,
        destinations: Sequence[str] = (),
        state: WatchState | None = None,
    ) -> None:
        """All in one transaction, so that what is remembered as told is also queued."""
        moment = time.time()
        with self._store.transaction("IMMEDIATE") as database:
            if state:
                self._set(database, "watch", asdict(state))
            if sighting:
                database.execute(
                    "INSERT INTO earthquakes VALUES (?, ?)"
                    " ON CONFLICT DO UPDATE SET sighting = excluded.sighting",
                    (sighting.id, json.dumps(asdict(sighting))),
                )
            queue = "INSERT OR IGNORE INTO notices VALUES (?, ?, ?, ?, ?)"
            if notice and database.execute(queue, (*notice, moment)).rowcount:
                database.executemany(
                    "INSERT INTO deliveries VALUES (?, ?, 0, ?, NULL)",
                    [(notice.key, each, moment) for each in destinations],
                )

    def deliveries(self, only_waiting: bool = False) -> list[Delivery]:
        """The oldest first."""
        with self._store.transaction() as database:
            rows = database.execute(
                f"{_DELIVERIES} WHERE made > ? AND (due IS NOT NULL OR NOT ?)"
                " ORDER BY notices.rowid",
                (time.time() - _KEPT_S, only_waiting),
            ).fetchall()
        return [_delivery(row) for row in rows]

    def later_on_topic(self, delivery: Delivery) -> list[Delivery]:
        """Return the later deliveries to the same destination on the same topic."""
        with self._store.transaction() as database:
            rows = database.execute(
                f"{_DELIVERIES} WHERE destination = ?"
                " AND notices.rowid > (SELECT rowid FROM notices WHERE key = ?)",
                (delivery.destination, delivery.notice.key),
            ).fetchall()
        return [each for each in map(_delivery, rows) if each.notice.topic == delivery.notice.topic]

    def latest_notices(self, count: int) -> list[tuple[Notice, float]]:
        with self._store.transaction() as database:
            rows = database.execute("SELECT * FROM notices ORDER BY rowid DESC LIMIT ?", (count,))
            return [(Notice(*row[:4]), row[4]) for row in rows]

    def update(self, old: Delivery, new: Delivery) -> bool:
        """False if another process has changed it meanwhile."""
        with self._store.transaction("IMMEDIATE") as database:
            return bool(
                database.execute(
                    "UPDATE deliveries SET tries = ?, due = ?, sent = ?"
                    " WHERE notice = ? AND destination = ? AND tries = ? AND due IS ?",
                    (
                        new.tries,
                        new.due,
                        new.sent,
                        old.notice.key,
                        old.destination,
                        old.tries,
                        old.due,
                    ),
                ).rowcount
            )
