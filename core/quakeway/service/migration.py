"""Bringing a stored incident's scenario up to date as the incident opens."""

from quakeway.formats.native.calibrating import MIGRATED
from quakeway.formats.native.scenario_folder import migrated
from quakeway.incident.log import Heading, scenario_at
from quakeway.incident.store import MOST_ENTRIES, Edit, Store, append, digest, keep_files, now
from quakeway.scenario.operations import NoteReport

_AUTHOR = "Quakeway"


def migrate(store: Store, heading: Heading) -> None:
    """Log a new version of the scenario if it needs one, with a note that says so.

    Both are one change, so what was believed before it can still be replayed. An exercise keeps
    its strengths, since its hidden earthquake was drawn from them.
    """
    while heading.kind != "exercise":
        log = store.log(heading.id)
        files = migrated(store.files(scenario_at(heading.scenario, log)))
        if files is None:
            return
        edits: list[Edit] = []
        if len(log) < MOST_ENTRIES:
            edits.append((NoteReport(note=MIGRATED, time=now()), None))
        with store.transaction("IMMEDIATE") as database:
            count = "SELECT count(*) FROM entries WHERE incident = ?"
            if database.execute(count, (heading.id,)).fetchone() == (len(log),):  # else look again
                keep_files(database, files)
                append(database, heading.id, edits, _AUTHOR, digest(files))
                return


def migrated_version(store: Store, version: str) -> str:
    """The version that a stored scenario becomes, which is its own if it needs no migration."""
    files = migrated(store.files(version))
    return digest(files) if files else version
