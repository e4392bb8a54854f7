"""A scenario's files with an aftershock added, revised or removed."""

from collections.abc import Collection, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

import tomlkit

from quakeway.errors import InputError
from quakeway.formats.earthquakes.event_files import Event
from quakeway.formats.earthquakes.station_list import stations_of
from quakeway.formats.native.event_sections import event_section, settings_in
from quakeway.formats.native.ground_tables import (
    GROUND_FILE,
)
from quakeway.formats.native.hazard_writer import with_rasters
from quakeway.formats.native.scenario_folder import Files
from quakeway.formats.native.station_tables import STATIONS_FILE, put_back, stations_csv
from quakeway.formats.text.times import scenario_time
from quakeway.hazard.selection import suited
from quakeway.inference.gaussian.source import MOST_SEEN
from quakeway.scenario.earthquake import MOST_AFTERSHOCKS, Earthquake, Epicentre
from quakeway.scenario.geography import centre_of, distances_km, km_between
from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import ShakingReport
from quakeway.scenario.shocks import shock_title
from quakeway.scenario.wording import clock

TAKEN_OUT = "To make room, the smallest aftershock was taken out"
"""The start of the note that says so."""

_SAME_S, _SAME_KM = 30, 50
_MOST_STATIONS = MOST_SEEN // 2
"""In all the shocks together. The rest of the limit is left for inspections."""
_Section = dict[str, Any]


class NoRoom(InputError):
    """An aftershock is refused because the scenario is full of others that are no smaller."""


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
    names = {
        each.get(key) for each in gone for key in ("shakemap", "rupture", "stations", "ground")
    }
    kept = {name: data for name, data in files.items() if name not in names}
    return kept | {"scenario.toml": tomlkit.dumps(settings).encode()}


def _seconds_apart(time: object, moment: datetime) -> float:
    own = scenario_time(str(time), moment.tzinfo or UTC, is_aftershock=True)
    return abs((own - moment).total_seconds())


def _usgs_id(section: _Section) -> str:
    return str(section.get("usgs", {}).get("id", ""))


def _sections_at(listed: Sequence[_Section], time: str) -> list[_Section]:
    """Return the section of the aftershock of that very second, if there is one."""
    moment = datetime.fromisoformat(time)
    return [each for each in listed if _seconds_apart(each["time"], moment) < 1][:1]


def _prefix(time: str) -> str:
    """Return the start of the names of an aftershock's files."""
    return f"aftershock-{datetime.fromisoformat(time).astimezone(UTC):%Y%m%dT%H%M%S}-"


def without_aftershock(files: Files, time: str) -> Files:
    """Return the files without the aftershock of that very second."""
    return _rewritten(files, _sections_at(_aftershocks_in(files), time))


def without_usgs_aftershocks(files: Files, ids: Collection[str]) -> Files:
    """Return the files without any aftershock that came from USGS under one of these ids."""
    gone = [each for each in _aftershocks_in(files) if _usgs_id(each) in ids]
    return _rewritten(files, gone) if gone else files


def _typed_moment(time: str, scenario: Scenario) -> datetime:
    try:
        moment = datetime.fromisoformat(time)
    except ValueError:
        raise InputError(f"the time should be like 2025-01-17T04:31, not '{time}'") from None
    return moment.replace(tzinfo=moment.tzinfo or scenario.zone, microsecond=0)


def _moment_of(time: str, first: Earthquake, later: Earthquake, scenario: Scenario) -> datetime:
    """Read an aftershock's time, and refuse one that does not follow the first earthquake."""
    moment = _typed_moment(time, scenario)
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


def _making_room(
    others: Sequence[_Section], magnitude: float, scenario: Scenario, notes: list[str]
) -> list[_Section]:
    """Return the aftershock, if any, that must go for one of this magnitude to be added."""
    if len(others) < MOST_AFTERSHOCKS:
        return []
    limit = f"at most {MOST_AFTERSHOCKS} aftershocks are counted"
    smallest = min(scenario.aftershocks, key=lambda each: each.magnitude)
    if magnitude <= smallest.magnitude:
        raise NoRoom(f"{limit}, and none of those is smaller than this one")
    title = shock_title(scenario, scenario.shock_named(smallest.time))
    notes.append(f"{TAKEN_OUT}, since {limit}: {title}.")
    return _sections_at(others, smallest.time)


def _own_stations(
    event: Event, scenario: Scenario, earlier: Sequence[ShakingReport], notes: list[str]
) -> list[ShakingReport]:
    """Return an aftershock's readings. Its earlier version's stay unless it brings others."""
    assert event.earthquake is not None
    if event.earthquake.shakemap:
        if event.station_lists:
            notes.append("The grid already holds its stations, so the station list was not added.")
        return []
    notes.append(
        f"Its shaking comes from the model {suited(scenario.shaking, event.earthquake).model}."
    )
    if not event.station_lists:
        return list(earlier)
    readings, account = stations_of(event.earthquake, event.station_lists, scenario)
    notes += account
    room = max(_MOST_STATIONS - len(scenario.stations) + len(earlier), 0)
    if len(readings) > room:
        notes.append(
            f"Only the {room:,} nearest the region are used, since all the earthquakes together "
            f"may bring {_MOST_STATIONS:,}."
        )
        middle = centre_of([node.point for node in scenario.nodes])
        km = distances_km(middle, [scenario.ground_at(each).point for each in readings])[0]
        readings = [readings[row] for row in sorted(km.argsort()[:room])]
    return readings


def _with_table(files: Files, time: str, key: str, name: str, table: bytes) -> Files:
    """Return the files with a table that the aftershock of that second names under this key."""
    (section,) = _sections_at(_aftershocks_in(files), time)
    name = _prefix(time) + name
    settings = _rewritten(files, [section], [section | {key: name}])["scenario.toml"]
    kept = {each: data for each, data in files.items() if each != section.get(key)}
    return kept | {"scenario.toml": settings, name: table}


def with_aftershock_stations(files: Files, time: str, stations: Sequence[ShakingReport]) -> Files:
    """Return the files with these as the readings of the aftershock of that second."""
    return _with_table(files, time, "stations", STATIONS_FILE, stations_csv(stations))


def _with_ground(
    files: Files, time: str, event: Event, scenario: Scenario, earlier: Files
) -> tuple[Files, list[str]]:
    """Give the aftershock of that second the event's rasters, and those `earlier` not renewed."""
    tables, notes = with_rasters(earlier, GROUND_FILE, event, scenario)
    if tables:
        files = _with_table(files, time, "ground", GROUND_FILE, tables[GROUND_FILE])
    return files, notes


def _ground_of(files: Files, sections: Sequence[_Section]) -> Files:
    """Return the table of ground failure that an aftershock has, if any, under the usual name."""
    names = [each["ground"] for each in sections if "ground" in each]
    return {GROUND_FILE: files[names[0]]} if names else {}


def _with_rasters_alone(
    files: Files, event: Event, scenario: Scenario, time: str
) -> tuple[Files, list[str]]:
    """Give rasters to the aftershock of that time, since they do not say which they are of."""
    if not (time and event.rasters):
        raise InputError(
            "an aftershock needs its ShakeMap, or its magnitude and epicentre; for rasters of one "
            "that is here already, give the time at which it struck"
        )
    shock = scenario.shock_named(_typed_moment(time, scenario).isoformat())
    if shock <= 0:
        raise InputError(f"no aftershock here struck at {clock(time, scenario)}")
    time = scenario.shocks[shock].time
    earlier = _ground_of(files, _sections_at(_aftershocks_in(files), time))
    files, notes = _with_ground(files, time, event, scenario, earlier)
    return files, [*event.notes, f"They count for {shock_title(scenario, shock)}.", *notes]


def with_aftershock(
    files: Files, event: Event, scenario: Scenario, time: str = "", keep: Sequence[str] = ()
) -> tuple[Files, list[str]]:
    """Return the files with one more aftershock, or with a revision of one; and notes.

    `keep` names instruments that are not to be set aside. At the limit on aftershocks, the
    smallest gives way.
    """
    if (earthquake := event.earthquake) is None:
        return _with_rasters_alone(files, event, scenario, time)
    notes = list(event.notes)
    if not (time := time or earthquake.time):
        time = datetime.now(UTC).isoformat(timespec="seconds")
        notes.append("It gives no time, so it is taken to have happened now.")
    moment = _moment_of(time, scenario.earthquake, earthquake, scenario)
    listed = _aftershocks_in(files)
    earlier = _earlier_version(listed, event, moment, scenario)
    others = [each for each in listed if each not in earlier]
    while any(_seconds_apart(each["time"], moment) < 1 for each in others):
        moment += timedelta(seconds=1)  # its time names it and its files
    time = moment.isoformat()
    section, added = event_section(event, scenario, _prefix(time))
    section.setdefault("magnitude", earthquake.magnitude)
    section["time"] = time

    notes.append(f"It is added as a later earthquake, at {clock(time, scenario)}.")
    if earlier:
        notes.append("It replaces the earlier version of it.")
    gone = earlier + _making_room(others, section["magnitude"], scenario, notes)
    old_stations = [
        reading
        for shock, each in enumerate(scenario.aftershocks, start=1)
        if _sections_at(earlier, each.time)
        for reading in scenario.stations_in(shock)
    ]
    stations = _own_stations(event, scenario, old_stations, notes)
    for name in keep:
        stations = put_back(stations, name)
        notes.append(f"{name} was put back.")

    revised: Files = _rewritten(files, gone, [section]) | added
    if stations:
        revised = with_aftershock_stations(revised, time, stations)
    revised, more = _with_ground(revised, time, event, scenario, _ground_of(files, earlier))
    return revised, notes + more


def with_weakening(files: Files, share: float) -> Files:
    settings = settings_in(files)
    settings.setdefault("capacity", tomlkit.table())["weakening"] = share
    return {**files, "scenario.toml": tomlkit.dumps(settings).encode()}
