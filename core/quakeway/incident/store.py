"""Incidents in one SQLite file. A change is all saved or not at all, and nothing is overwritten."""

import json
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path

from quakeway.errors import InputError
from quakeway.formats.cells import Row
from quakeway.formats.evidence_rows import report_cells, report_from_row
from quakeway.incident.log import Entry, standing
from quakeway.scenario.reports import Report

FORMAT = 1

_SCHEMA = """
CREATE TABLE entries (
    incident TEXT NOT NULL,
    number INTEGER NOT NULL,
    change INTEGER NOT NULL,
    logged TEXT NOT NULL,
    report TEXT,
    supersedes INTEGER,
    PRIMARY KEY (incident, number)
)
"""

Edit = tuple[Report | None, int | None]
"""A report, and the number of the entry that it supersedes. Either may be absent."""


class Store:
    def __init__(self, folder: Path) -> None:
        self.path = folder / "incidents.sqlite"
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder}: cannot be used for data ({error.strerror})") from None
        with self._transaction("IMMEDIATE") as database:
            (found,) = database.execute("PRAGMA user_version").fetchone()
            if found > FORMAT:
                raise InputError(f"{self.path}: was written by a later Quakeway (format {found})")
            if found == 0:
                database.execute(_SCHEMA)
                database.execute(f"PRAGMA user_version = {FORMAT}")

    @contextmanager
    def _transaction(self, mode: str = "DEFERRED") -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self.path, timeout=30, isolation_level=None)) as database:
                database.execute(f"BEGIN {mode}")
                yield database
                database.execute("COMMIT")
        except sqlite3.DatabaseError as error:
            raise InputError(f"{self.path}: {error}; nothing was changed") from None

    def log(self, incident: str) -> list[Entry]:
        with self._transaction() as database:
            rows = database.execute(
                "SELECT number, change, logged, report, supersedes FROM entries"
                " WHERE incident = ? ORDER BY number",
                (incident,),
            ).fetchall()
        return [
            Entry(number, change, logged, _report(number, cells), supersedes)
            for number, change, logged, cells, supersedes in rows
        ]

    def save(
        self,
        incident: str,
        edits: Sequence[Edit],
        check: Callable[[list[Report]], object],
        after: int | None = None,
    ) -> None:
        """Append one change, if `check` raises nothing for the reports that would then stand.

        The check runs outside the write lock, and again if someone else saved meanwhile. With
        `after`, the change is dropped unless the log has exactly that many changes.
        """
        while edits:
            log = self.log(incident)
            changes, before = log[-1].change if log else 0, standing(log)
            if after is not None and after != changes:
                return
            for _, number in edits:
                if number is not None and number not in before:
                    raise InputError(
                        f"report {number}: someone has already changed or withdrawn it"
                    )
            now = datetime.now(UTC).isoformat(timespec="seconds")
            numbered = enumerate(edits, start=len(log) + 1)
            entries = [Entry(number, changes + 1, now, *edit) for number, edit in numbered]
            check(list(standing(log + entries).values()))
            with self._transaction("IMMEDIATE") as database:
                count = "SELECT count(*) FROM entries WHERE incident = ?"
                if database.execute(count, (incident,)).fetchone() == (len(log),):
                    database.executemany(
                        "INSERT INTO entries VALUES (?, ?, ?, ?, ?, ?)",
                        [
                            (incident, e.number, e.change, e.logged, _cells(e.report), e.supersedes)
                            for e in entries
                        ],
                    )
                    return


def _cells(report: Report | None) -> str | None:
    return None if report is None else json.dumps(report_cells(report))


def _report(number: int, cells: str | None) -> Report | None:
    return None if cells is None else report_from_row(Row(f"report {number}", json.loads(cells)))
