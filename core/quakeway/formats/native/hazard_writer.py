"""A scenario's files with more hazards: ground failure, and later earthquakes."""

from collections.abc import Collection, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

import tomlkit

from quakeway.errors import InputError
from quakeway.formats.earthquakes.event_files import Event
from quakeway.formats.earthquakes.exposure import (
    Exposure,
    hazard_in,
    raster_exposure,
    susceptibility_exposure,
)
from quakeway.formats.native.event_sections import event_section, settings_in
from quakeway.formats.native.ground_tables import (
    GROUND_FILE,
    SUSCEPTIBILITY_FILE,
    exposure_csv,
    read_exposure,
)
from quakeway.formats.native.scenario_folder import Files
from quakeway.formats.text.files import InputFile
from quakeway.hazard.selection import suited
from quakeway.scenario.earthquake import MOST_AFTERSHOCKS, Earthquake, Epicentre
from quakeway.scenario.geography import km_between
from quakeway.scenario.region import Scenario
from quakeway.scenario.wording import clock

_SAME_S, _SAME_KM = 30, 50
_Section = dict[str, Any]


def _with_exposure(
    files: Files, name: str, scenario: Scenario, new: dict[str, Exposure]
) -> tuple[Files, list[str]]:
    old = read_exposure(InputFile(name, files[name]), scenario) if name in files else {}
    notes = [
        f"{hazard.capitalize()} was read along the roads: {each.affected_km.sum():,.2f} km of them "
        f"lie on ground that is expected to fail, and {each.gap_km.sum():,.1f} km in gaps."
        for hazard, each in new.items()
    ]
    return {**files, name: exposure_csv(scenario, old | dict(new))}, notes


def with_raster(files: Files, raster: InputFile, scenario: Scenario) -> tuple[Files, list[str]]:
    """It takes the place of any earlier raster of its hazard."""
    found = {hazard_in(raster): raster_exposure(scenario, raster)}
    return _with_exposure(files, GROUND_FILE, scenario, found)


def with_susceptibility(
    files: Files,
    layer: Sequence[InputFile],
    scenario: Scenario,
    hazard: str | None = None,
    top: float | None = None,
) -> tuple[Files, list[str]]:
    exposure, notes = susceptibility_exposure(scenario, layer, top)
    files, more = _with_exposure(
        files, SUSCEPTIBILITY_FILE, scenario, {hazard or hazard_in(layer[0]): exposure}
    )
    return files, notes + more


def _aftershocks_in(files: Files) -> list[_Section]:
    return list(settings_in(files).unwrap().get("aftershock", []))


def _rewritten(
    files: Files, gone: Sequence[_Section], new: Sequence[_Section] = ()
) -> dict[str, bytes]:
    """Return the files without some aftershocks, and with others."""
    listed = [*(each for each in _aftershocks_in(files) if each not in gone), *new]
    settings = settings_in(files)
    settings.pop("aftershock", None)
    if listed:
        settings["aftershock"] = listed
    names = {each.get(key) for each in gone for key in ("shakemap", "rupture")}
    kept = {name: data for name, data in files.items() if name not in names}
    return kept | {"scenario.toml": tomlkit.dumps(settings).encode()}


def _seconds_apart(time: object, moment: datetime) -> float:
    own = datetime.fromisoformat(str(time))
    return abs((own.replace(tzinfo=own.tzinfo or moment.tzinfo) - moment).total_seconds())


def _usgs_id(section: _Section) -> str:
    return str(section.get("usgs", {}).get("id", ""))


def without_aftershock(files: Files, time: str) -> Files:
    """Return the files without the aftershock of that very second."""
    moment = datetime.fromisoformat(time)
    at = [each for each in _aftershocks_in(files) if _seconds_apart(each["time"], moment) < 1]
    return _rewritten(files, at[:1])


def without_usgs_aftershocks(files: Files, ids: Collection[str]) -> Files:
    """Return the files without any aftershock that came from USGS under one of these ids."""
    gone = [each for each in _aftershocks_in(files) if _usgs_id(each) in ids]
    return _rewritten(files, gone) if gone else files


def _moment_of(time: str, first: Earthquake, later: Earthquake, scenario: Scenario) -> datetime:
    """Read an aftershock's time, and refuse one that does not follow the first earthquake."""
    try:
        moment = datetime.fromisoformat(time)
    except ValueError:
        raise InputError(f"the time should be like 2025-01-17T04:31, not '{time}'") from None
    moment = moment.replace(tzinfo=moment.tzinfo or scenario.zone, microsecond=0)
    if not first.time:
        return moment
    is_near = km_between(first.centre, later.centre) < _SAME_KM
    is_at_once = _seconds_apart(first.time, moment) < _SAME_S
    if is_near and is_at_once and later.magnitude == first.magnitude:
        raise InputError("that is the first earthquake again, and not a later one")
    if not is_at_once and datetime.fromisoformat(first.time).timestamp() > moment.timestamp():
        raise InputError(
            f"it came before the first earthquake, which was at {clock(first.time, scenario)}"
        )
    return moment


def _earlier_version(
    listed: Sequence[_Section], event: Event, moment: datetime, scenario: Scenario
) -> list[_Section]:
    """Return the aftershock, if any, that an event revises.

    USGS's ids settle it where both have one. Otherwise a record revises the aftershock of the same
    moment and place that is nearest in size. What a person types only ever repeats itself.
    """
    new = event.earthquake
    assert new is not None
    if event.usgs:
        if same := [each for each in listed if _usgs_id(each) == event.usgs[0]]:
            return same
        listed = [each for each in listed if not _usgs_id(each)]
    is_typed = isinstance(new.location, Epicentre) and not new.time
    matches = []
    for old in scenario.aftershocks:
        at = datetime.fromisoformat(old.time)
        if is_typed:
            is_alike = (old.magnitude, old.centre) == (new.magnitude, new.centre)
        else:
            is_alike = km_between(old.centre, new.centre) < _SAME_KM
        slack_s = 60 if at.second == 0 else _SAME_S  # a typed time is good to the minute
        if is_alike and _seconds_apart(old.time, moment) < slack_s:
            gap = abs(old.magnitude - new.magnitude)
            matches += [(gap, each) for each in listed if _seconds_apart(each["time"], at) < 1]
    return [min(matches, key=lambda match: match[0])[1]] if matches else []


def with_aftershock(
    files: Files, event: Event, scenario: Scenario, time: str = ""
) -> tuple[Files, list[str]]:
    """Return the files with one more aftershock, or with a revision of one; and notes."""
    if (earthquake := event.earthquake) is None:
        raise InputError("an aftershock needs its ShakeMap, or its magnitude and epicentre")
    notes = list(event.notes)
    if not (time := time or earthquake.time):
        time = datetime.now(UTC).isoformat(timespec="seconds")
        notes.append("It gives no time, so it is taken to have happened now.")
    moment = _moment_of(time, scenario.earthquake, earthquake, scenario)
    listed = _aftershocks_in(files)
    gone = _earlier_version(listed, event, moment, scenario)
    others = [each for each in listed if each not in gone]
    if len(others) >= MOST_AFTERSHOCKS:
        raise InputError(
            f"a scenario holds at most {MOST_AFTERSHOCKS} aftershocks; remove a weak one"
        )
    while any(_seconds_apart(each["time"], moment) < 1 for each in others):
        moment += timedelta(seconds=1)  # its time names it and its files
    prefix = f"aftershock-{moment.astimezone(UTC):%Y%m%dT%H%M%S}-"
    section, added = event_section(event, scenario, prefix)
    section.setdefault("magnitude", earthquake.magnitude)
    section["time"] = moment.isoformat()

    notes.append(f"It is added as a later earthquake, at {clock(moment.isoformat(), scenario)}.")
    if gone:
        notes.append("It replaces the earlier version of it.")
    if not earthquake.shakemap:
        model = suited(scenario.shaking, earthquake).model
        notes.append(f"Its shaking comes from the model {model}.")
        if event.station_lists:
            notes.append("Its station list is not used; give its grid instead.")
    if event.rasters:
        notes.append("Its slides follow from its shaking, so its own rasters are not used.")
    return _rewritten(files, gone, [section]) | added, notes


def with_weakening(files: Files, share: float) -> Files:
    settings = settings_in(files)
    settings.setdefault("capacity", tomlkit.table())["weakening"] = share
    return {**files, "scenario.toml": tomlkit.dumps(settings).encode()}
