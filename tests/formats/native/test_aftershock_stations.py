"""Each reading counts for its own earthquake. The lists are invented."""

import json
from dataclasses import replace

import numpy as np
import pytest

import quakeway
from forward import haversine
from forward_hazards import town_with
from quakeway.decisions.suppositions import Suppositions, branch
from quakeway.errors import InputError
from quakeway.formats.earthquakes.event_files import Event
from quakeway.formats.native.aftershock_writer import with_aftershock, without_aftershock
from quakeway.formats.native.evidence_files import evidence_in
from quakeway.formats.native.scenario_folder import scenario_files, scenario_of
from quakeway.formats.native.scenario_writer import with_event, with_station_put_back
from quakeway.formats.text.files import InputFile
from quakeway.inference.evidence.readings import counted_once
from quakeway.scenario.earthquake import Earthquake, Epicentre, Magnitudes
from quakeway.scenario.wording import describe
from quakeway.service import Service, User
from samples import grid
from support import reports, run, shared

USER = User("", "report")
POINTS = [(-121.99 + 0.02 * n, 37.52 + 0.01 * (n % 3)) for n in range(7)]


def quake(magnitude, point, time):
    moment = f"2030-01-01T{time}+00:00"
    law = Magnitudes(magnitude, magnitude)
    return Earthquake(law, Epicentre(point), status="actual", time=moment)


FIRST = quake(7.0, (-121.95, 37.46), "00:00:00")
SECOND = quake(6.6, (-121.97, 37.55), "02:00:00")
BETWEEN = quake(5.5, (-121.87, 37.58), "01:00:00")


def listed(percents, name="", epicentre=None):
    """A JSON station list, which may give an event's id or the distances from its epicentre."""
    features = []
    for number, (point, percent) in enumerate(zip(POINTS, percents, strict=False)):
        amplitudes = [{"name": each, "value": percent} for each in ("pga", "sa(1.0)")]
        about = {"channels": [{"name": "HNE", "amplitudes": amplitudes}], "vs30": 400}
        if epicentre:
            km = haversine(np.array([epicentre]), np.array([point])).item()
            about["distances"] = {"repi": km}
        features.append(
            {"id": f"S{number}", "geometry": {"coordinates": point}, "properties": about}
        )
    document = {"metadata": {"eventid": name}, "features": features}
    return InputFile("stationlist.json", json.dumps(document).encode())


def listed_in_xml(earthquake, percent):
    lon, lat = earthquake.centre
    stations = "".join(
        f'<station code="S{n}" lon="{x}" lat="{y}"><comp name="HNE"><pga value="{percent}"/>'
        f'<psa10 value="{percent}"/></comp></station>'
        for n, (x, y) in enumerate(POINTS)
    )
    origin = f'lon="{lon}" lat="{lat}" mag="{earthquake.magnitude}" time="{earthquake.time}"'
    text = f"<data><earthquake {origin}/><stationlist>{stations}</stationlist></data>"
    return InputFile("stationlist.xml", text.encode())


def later(files, earthquake, *lists, name=""):
    event = Event(earthquake, lists, usgs=(name, 1) if name else None)
    return with_aftershock(files, event, scenario_of(files))[0]


def counted(scenario, said=()):
    """How many readings count for each shock."""
    shocks = [scenario.shock_read_in(each) for each in counted_once(scenario, list(said))[0]]
    return [shocks.count(shock) for shock in range(len(scenario.shocks))]


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    files = scenario_files(town_with(tmp_path_factory.mktemp("town") / "town"))
    return with_event(files, Event(FIRST, (listed([30] * 5),), usgs=("xx100", 1)))[0]


def test_an_aftershocks_stations_move_its_shaking_and_not_the_firsts(town):
    bare, weak, strong = (
        scenario_of(later(town, SECOND, *lists))
        for lists in ([], [listed([8] * 7)], [listed([120] * 7)])
    )
    assert counted(weak) == [5, 7]
    closed = [quakeway.Model(s).assess([]).bridges_closed.value for s in (weak, bare, strong)]
    assert closed[0] + 0.5 < closed[1] < closed[2] - 0.5
    # They are the same evidence as typed readings, which the plain simulation has checked.
    typed = [
        replace(each, shock="", in_shakemap=False, time="2030-01-01T03:00+00:00")
        for each in strong.stations_in(1)
    ]
    assert quakeway.Model(bare).assess(typed).bridges_closed.value == pytest.approx(closed[2])


def test_stations_stay_with_their_aftershock_whatever_else_changes(town):
    files = later(town, SECOND, listed([20] * 7), name="xx200")
    files = later(files, BETWEEN, listed([5] * 3))
    assert counted(scenario_of(files)) == [5, 3, 7]
    revised = replace(SECOND, time="2030-01-01T02:00:09+00:00")
    files = later(files, revised, name="xx200")
    assert counted(scenario_of(files)) == [5, 3, 7]
    files = later(files, revised, listed([22] * 6), name="xx200")
    assert counted(scenario_of(files)) == [5, 3, 6]
    files = without_aftershock(files, BETWEEN.time)
    assert counted(scenario_of(files)) == [5, 6]
    assert without_aftershock(files, revised.time).keys() == town.keys()


def test_a_station_is_screened_against_its_own_shock_and_can_be_put_back(town):
    far = quake(5.5, (-121.0, 37.0), "02:00:00")
    assert counted(scenario_of(later(town, far, listed([0.3])))) == [5, 1]
    files = later(town, SECOND, listed([0.3]))
    assert counted(scenario_of(files)) == [5, 0]
    assert counted(scenario_of(with_station_put_back(files, "S0", 1))) == [5, 1]


def test_a_grid_holds_the_stations_of_its_own_shock_alone(tmp_path):
    folder = town_with(tmp_path / "town", is_known=True)
    (tmp_path / "grid.xml").write_bytes(grid(30, field="PGA"))
    done = run("load-event", folder, "--aftershock", tmp_path / "grid.xml", "--time", SECOND.time)
    assert done.returncode == 0, done.stderr
    scenario = quakeway.load_scenario(folder)
    said = [r for shock in (0, 1) for r in evidence_in(listed([30] * 7), scenario, shock).reports]
    assert counted(scenario, said) == [7, 0]
    assert "7 station readings of the magnitude" in counted_once(scenario, said)[1][0]


@pytest.mark.parametrize(
    ("file", "shock"),
    [
        (listed([30] * 7, "xx100"), 0),
        (listed([30] * 7, "200"), 1),
        (listed([30] * 7, "us1", FIRST.centre), 0),
        (listed([30] * 7, "", SECOND.centre), 1),
        (listed_in_xml(FIRST, 30), 0),
        (listed_in_xml(SECOND, 30), 1),
        (listed([30] * 7), "does not show which"),
        (listed([30] * 7, "xx300", BETWEEN.centre), "xx300, which is not one of those here"),
        (listed_in_xml(BETWEEN, 30), "magnitude 5.5 earthquake at"),
    ],
)
def test_a_list_counts_for_its_own_earthquake_or_is_refused(town, file, shock):
    scenario = scenario_of(later(town, SECOND, name="xx200"))
    if isinstance(shock, str):
        with pytest.raises(InputError, match=shock):
            evidence_in(file, scenario)
    else:
        assert {scenario.shock_read_in(r) for r in evidence_in(file, scenario).reports} == {shock}


def test_an_aftershocks_list_is_not_taken_for_the_only_earthquake(town):
    with pytest.raises(InputError, match="not one of those here"):
        evidence_in(listed_in_xml(SECOND, 30), scenario_of(town))


def test_a_real_list_is_known_by_its_distances(town):
    file = InputFile.at(shared("data/shaking/northridge-1994/stationlist.json"))
    about = InputFile.at(shared("data/shaking/northridge-1994/rupture.json")).json()["metadata"]
    near = quake(5.9, (about["lon"] + 0.05, about["lat"]), "01:00:00")
    own = quake(6.7, (about["lon"], about["lat"]), "02:00:00")
    scenario = replace(scenario_of(town), aftershocks=(near, own))
    assert "magnitude 6.7 aftershock" in evidence_in(file, scenario).notes[0]


def test_lists_in_a_log_replace_only_their_own_and_follow_their_aftershock(town, tmp_path):
    service, files = Service(tmp_path), later(town, SECOND, name="xx200")
    key = service.start("Invented", files)

    def now():
        seen = service.snapshot(key)
        return counted(seen.scenario, seen.reports.values())

    service.add_file(key, USER, listed([20] * 4, "xx200"))
    assert "counts for the first earthquake" in service.add_file(
        key, USER, listed([31] * 7, "xx100")
    )
    assert now() == [7, 4]
    service.add_file(key, USER, listed([21] * 6), SECOND.time)
    assert now() == [7, 6]
    revised = replace(SECOND, time="2030-01-01T02:00:20+00:00")
    service.revise(key, USER, files := later(later(files, BETWEEN), revised, name="xx200"))
    assert now() == [7, 0, 6]
    service.revise(key, USER, without_aftershock(files, revised.time))
    assert now() == [7, 0]
    seen = service.caught_up(key)
    assert any("not counted, and so left out: 6" in each for each in seen.posterior.warnings)
    assert "is not counted" in describe(list(seen.reports.values())[-1], seen.scenario)


def test_a_reading_says_which_earthquake_it_is_of(town):
    scenario, late = scenario_of(later(town, SECOND)), "2030-01-01T09:00Z"
    rows = [f"{late},first,", f"{late},,true", ",,", f"{late},,", ",2029-12-31 18:00,"]
    head = "kind,target,value,time,shock,in_shakemap"
    said = reports(scenario, head, *(f"shaking,B1,0.3,{row}" for row in rows))
    assert [describe(each, scenario).partition(", in ")[2] for each in said] == [
        *["the first earthquake"] * 3,
        *["the magnitude 6.6 aftershock of Dec 31 18:00 PST"] * 2,
    ]


def test_what_if_scales_only_the_first_earthquakes_readings(town):
    scenario = scenario_of(later(town, SECOND, listed([20] * 7)))
    said = reports(scenario, "kind,target,value,shock", f"shaking,B1,0.3,{SECOND.time}")
    untimed = reports(scenario, "kind,target,value", "shaking,B2,0.3")
    now = quakeway.Model(scenario).assess(said, samples=1000)
    other, kept, _ = branch(now, said, Suppositions(untimed, magnitude=7.6))
    assert (kept[0], other.stations_in(1)) == (said[0], scenario.stations_in(1))
    assert other.stations_in(0)[0].value > scenario.stations_in(0)[0].value
    assert other.shock_read_in(kept[1]) == 0


def test_a_reading_surprises_only_in_the_shock_that_it_does_not_fit(town):
    scenario = scenario_of(later(town, quake(4.5, (-121.0, 37.0), "02:00:00")))
    rows = (f"shaking,B1,0.3,0.1,{shock}" for shock in ("first", SECOND.time))
    said = reports(scenario, "kind,target,value,sigma,shock", *rows)
    assert [each.report for each in quakeway.Model(scenario).surprises(said)] == [said[1]]
