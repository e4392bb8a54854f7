"""Later earthquakes join the incidents that the watch follows, and are kept as USGS has them."""

from collections.abc import Collection
from dataclasses import replace

from quakeway.errors import InputError
from quakeway.formats.earthquakes.event_files import Event
from quakeway.formats.earthquakes.usgs import Detail, Usgs
from quakeway.formats.native.aftershock_writer import (
    TAKEN_OUT,
    NoRoom,
    with_aftershock,
    without_usgs_aftershocks,
)
from quakeway.formats.native.scenario_folder import Files
from quakeway.formats.native.scenario_writer import has_same_earthquake
from quakeway.incident.users import User
from quakeway.incident.watch_records import Sighting
from quakeway.scenario.region import Scenario
from quakeway.service.incidents import Service

WATCH = User("USGS watch", "report")


def remove_aftershock(service: Service, incident: str, ids: Collection[str]) -> None:
    """Take out of an incident any aftershock that it holds under one of these ids."""
    files = service.files(service.snapshot(incident).version)
    service.revise(incident, WATCH, without_usgs_aftershocks(files, ids))


def kept_in_step(
    service: Service, usgs: Usgs, sighting: Sighting, detail: Detail, ids: Collection[str]
) -> Sighting:
    """Add or revise an aftershock in the incident that it `joins`, where it may be under any `ids`.

    One that a person has removed comes back only if USGS revises it.
    """
    if detail.fingerprint == sighting.joined_revision:
        return sighting
    seen = service.snapshot(sighting.joins)
    old = service.files(seen.version)
    others = without_usgs_aftershocks(old, set(ids) - {detail.listing.id})
    try:
        event, files, notes = _added(others, usgs, detail, seen.scenario)
    except InputError as error:
        _note(
            service,
            seen.id,
            f"{sighting.title} is not counted: {error}.",
            f"{sighting.id} not counted",
        )
        if isinstance(error, NoRoom):  # USGS may yet find it larger
            return replace(sighting, joined_revision=detail.fingerprint)
        return replace(sighting, joins="")  # asking again would not mend this
    for words in notes:
        if words.startswith(TAKEN_OUT):
            _note(service, seen.id, words, f"{sighting.id} displaces {detail.fingerprint}")
    if others != old or not has_same_earthquake(old, files):
        service.revise(seen.id, WATCH, files)
    return replace(sighting, joined_revision=detail.fingerprint if event.is_whole else -1)


def _added(
    files: Files, usgs: Usgs, detail: Detail, scenario: Scenario
) -> tuple[Event, Files, list[str]]:
    try:
        event = usgs.event_of(detail)
        return event, *with_aftershock(files, event, scenario)
    except InputError:  # its size and place alone still put inspections in doubt
        event = usgs.origin_of(detail)
        return event, *with_aftershock(files, event, scenario)


def _note(service: Service, incident: str, words: str, key: str) -> None:
    service.report(incident, WATCH, {"kind": "note", "note": words}, key=key)
