"""Which aftershocks are one, and which are two."""

from dataclasses import replace

import pytest

from quakeway.errors import InputError
from quakeway.formats.earthquakes.event_files import Event
from quakeway.formats.native import aftershock_writer
from quakeway.formats.native.aftershock_writer import with_aftershock, without_aftershock
from quakeway.formats.native.scenario_folder import scenario_files, scenario_of
from quakeway.scenario.earthquake import Earthquake, Epicentre, Magnitudes
from support import ROOT

MINUTE = "2030-01-17T14:05:00+00:00"


def typed(magnitude, east=0.0):
    lon, lat = scenario_of(added()).nodes[0].point
    return Event(Earthquake(Magnitudes(magnitude, magnitude), Epicentre((lon + east, lat))))


def from_usgs(name, magnitude, second):
    earthquake = replace(typed(magnitude).earthquake, time=f"2030-01-17T14:05:{second}+00:00")
    return Event(earthquake, usgs=(name, 1))


def added(*events):
    files = scenario_files(ROOT / "scenarios" / "four-cities")
    for event in events:
        time = event.earthquake.time or MINUTE
        files = with_aftershock(files, event, scenario_of(files), time)[0]
    return files


def magnitudes(files):
    return [each.magnitude for each in scenario_of(files).aftershocks]


@pytest.mark.parametrize(("magnitude", "east"), [(5.1, 0.0), (5.8, 0.1)])
def test_two_typed_in_one_minute_are_two_and_are_removed_apart(magnitude, east):
    files = added(typed(5.8), typed(magnitude, east))
    assert magnitudes(files) == [5.8, magnitude]
    first = scenario_of(files).aftershocks[0]
    assert magnitudes(without_aftershock(files, first.time)) == [magnitude]


def test_one_typed_twice_is_one():
    assert magnitudes(added(typed(5.8), typed(5.8))) == [5.8]


def test_usgs_revises_the_typed_one_that_is_nearest_in_size():
    assert magnitudes(added(typed(5.8), typed(5.1), from_usgs("xx1", 5.9, 40))) == [5.1, 5.9]


def test_usgs_ids_tell_a_revision_from_a_twin():
    events = from_usgs("xx1", 5.8, 10), from_usgs("xx2", 5.7, 15), from_usgs("xx1", 6.0, 11)
    assert magnitudes(added(*events)) == [6.0, 5.7]


def test_at_the_limit_the_smallest_gives_way_and_it_is_said(monkeypatch):
    monkeypatch.setattr(aftershock_writer, "MOST_AFTERSHOCKS", 3)
    files = added(typed(5.8), typed(5.1), typed(5.5))
    with pytest.raises(InputError, match="at most 3 aftershocks"):
        with_aftershock(files, typed(5.0), scenario_of(files), MINUTE)
    files, notes = with_aftershock(files, typed(6.4), scenario_of(files), MINUTE)
    assert magnitudes(files) == [5.8, 5.5, 6.4]
    assert any("taken out" in note and "magnitude 5.1" in note for note in notes)
