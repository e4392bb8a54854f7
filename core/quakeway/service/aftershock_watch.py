"""Later earthquakes join the incidents that the watch follows, and are kept as USGS has them."""

from dataclasses import replace
from datetime import UTC, datetime

from quakeway.errors import InputError
from quakeway.formats.earthquakes.fetching import Deleted, Missing
from quakeway.formats.earthquakes.usgs import Usgs
from quakeway.formats.native.hazard_writer import with_aftershock, without_aftershock
from quakeway.incident.users import User
from quakeway.incident.watch_records import Sighting
from quakeway.service.incidents import Service


def kept_in_step(service: Service, user: User, usgs: Usgs, sighting: Sighting) -> Sighting:
    """Add, revise or remove it in the incident that it `joins`.

    One that a person has removed comes back only if USGS revises it.
    """
    try:
        detail = usgs.detail(sighting.id)
    except Missing:
        return sighting
    except Deleted:
        time = datetime.fromtimestamp(sighting.time, UTC).isoformat()
        old = service.files(service.snapshot(sighting.joins).version)
        service.revise(sighting.joins, user, without_aftershock(old, time))
        return replace(sighting, joins="")
    if detail.revision == sighting.joined_revision:
        return sighting
    seen = service.snapshot(sighting.joins)
    old = service.files(seen.version)
    try:
        event = usgs.event_of(detail)
        files = with_aftershock(old, event, seen.scenario)[0]
    except InputError:  # its size and place alone still put inspections in doubt
        event = usgs.origin_of(detail)
        try:
            files = with_aftershock(old, event, seen.scenario)[0]
        except InputError as error:  # asking again would not mend this
            note = {"kind": "note", "note": f"{sighting.title} is not counted: {error}."}
            service.report(seen.id, user, note, key=f"{sighting.id} not counted")
            return replace(sighting, joins="")
    service.revise(seen.id, user, files)
    return replace(sighting, joined_revision=detail.revision if event.is_whole else -1)
