"""What USGS does to an earthquake after it has listed it: splits, merges and revisions."""

import pytest

from quakeway.formats.earthquakes.usgs import Usgs
from quakeway.formats.native import aftershock_writer
from quakeway.formats.native.scenario_writer import with_event
from quakeway.service import Service, User
from quakeway.service.watch import following, notices
from samples import STATIONS, detail, grid


def event(name, magnitude, *other_ids, seconds=0, updated=1):
    """An event whose origin was last changed at `updated`."""
    made = detail(name, magnitude)
    origin = {"status": "UPDATE", "preferredWeight": 1, "updateTime": updated}
    made["properties"] |= {
        "ids": f",{','.join([name, *other_ids])},",
        "time": made["properties"]["time"] + 1000 * seconds,
        "updated": updated,
        "products": {"origin": [origin]},
    }
    return made


@pytest.fixture
def seen(tmp_path):
    return lambda incident="usgs-xx100": Service(tmp_path).caught_up(incident)


def shocks(snapshot):
    scenario = snapshot.scenario
    return [round(each.magnitude, 1) for each in (scenario.earthquake, *scenario.aftershocks)]


@pytest.mark.parametrize(("large", "small"), [("xx100", "yy200"), ("yy200", "xx100")])
def test_an_earthquake_that_splits_off_is_announced(look, usgs, seen, large, small):
    usgs.publish(event("xx100", 7.0, "yy200"), {}, 1)
    assert look() == ["Earthquake: M 7.0"]
    usgs.publish(event(large, 7.0, updated=2), {}, 2)
    usgs.publish(event(small, 5.2, seconds=12, updated=2), {}, 2)
    assert (look(), look()) == (["Another earthquake: M 5.2"], [])
    assert (shocks(seen()), seen().scenario.usgs[0]) == ([7.0, 5.2], large)


@pytest.mark.parametrize("ids", [("xx100", "yy200"), ("yy200", "xx100")])
def test_a_merged_twin_is_no_longer_an_aftershock(look, usgs, seen, ids):
    usgs.publish(event("xx100", 6.5), {}, 1)
    usgs.publish(event("yy200", 6.3, seconds=4), {}, 1)
    assert look() == ["Earthquake: M 6.5", "Another earthquake: M 6.3"]
    assert shocks(seen()) == [6.5, 6.3]
    usgs.events.clear()
    usgs.publish(event(ids[0], 6.5, ids[1], updated=2), {}, 2)
    titles = look()
    assert titles[0] == "Merged: M 6.5" and set(titles[1:]) <= {"Revised: M 6.5", "Update: M 6.5"}
    assert (look(), shocks(seen())) == ([], [6.5])


def test_two_aftershocks_that_are_merged_count_once(look, usgs, seen):
    usgs.publish(event("xx100", 6.5), {}, 1)
    usgs.publish(event("xx200", 5.6, seconds=3600), {}, 1)
    usgs.publish(event("yy200", 5.5, seconds=3603), {}, 1)
    look()
    assert shocks(seen()) == [6.5, 5.6, 5.5]
    del usgs.events["xx200"]
    usgs.publish(event("yy200", 5.7, "xx200", seconds=3602, updated=2), {}, 2)
    assert look()[0] == "Merged: M 5.7"
    assert shocks(seen()) == [6.5, 5.7]


def test_of_two_merged_incidents_the_one_with_reports_goes_on(look, usgs, hook, tmp_path):
    usgs.publish(event("xx100", 6.3), {}, 1)
    look()
    usgs.publish(event("yy200", 6.5, seconds=4), {}, 1)
    assert look() == ["Earthquake: M 6.5"]
    Service(tmp_path).report("usgs-xx100", User("", "report"), {"kind": "note", "note": "Begun."})
    del usgs.events["xx100"]
    usgs.publish(event("yy200", 6.5, "xx100", updated=2), {}, 2)
    assert look()[0] == "Merged: M 6.5"
    assert hook.heard[2]["message"].endswith("?incident=usgs-xx100")
    assert Service(tmp_path).latest_real() == "usgs-xx100"


def test_an_origin_revised_after_its_shakemap_is_taken_up(look, usgs, seen):
    """The grid was drawn for 6.5."""
    usgs.publish(event("xx100", 6.5), {"grid.xml": grid(60)}, 2)
    look()
    before = seen().posterior.bridges_closed.value
    usgs.publish(event("xx100", 7.4, updated=3), {"grid.xml": grid(60)}, 2)
    assert (look(), look()) == (["Revised: M 7.4"], [])
    assert shocks(seen()) == [7.4] and seen().scenario.earthquake.shakemap
    assert seen().posterior.bridges_closed.value > 1.25 * before


@pytest.mark.parametrize(
    ("magnitude", "updated", "used"), [(7.4, 1, 7.4), (6.0, 3, 6.0), (6.0, 1, None), (6.6, 3, None)]
)
def test_an_origin_overrules_a_shakemap_if_larger_or_newer(usgs, magnitude, updated, used):
    usgs.publish(event("xx100", magnitude, updated=updated), {"grid.xml": grid(60)}, 2)
    assert Usgs().event("xx100").revised_magnitude == used


def test_a_shakemap_of_an_epicentre_that_has_since_moved_is_set_aside(usgs):
    usgs.publish(event("xx100", 6.5, updated=3), {"grid.xml": grid(60)}, 2)
    (shakemap,) = usgs.events["xx100"]["properties"]["products"]["shakemap"]
    shakemap["properties"] = {"longitude": "-121.0", "latitude": "36.1"}
    found = Usgs().event("xx100")
    assert found.earthquake.shakemap is None and "another epicentre" in found.notes[-1]


def test_an_invented_earthquake_in_the_list_starts_nothing(look, usgs, tmp_path):
    usgs.publish(detail("xx100", 7.0), {"grid.xml": grid(60)}, 1)
    products = usgs.events["xx100"]["properties"]["products"]
    products["shakemap-scenario"] = products.pop("shakemap")
    assert (look(), Service(tmp_path).incidents()) == ([], {})


def test_a_practice_on_a_real_earthquake_is_neither_followed_nor_told(look, usgs, county, tmp_path):
    usgs.publish(event("xx100", 4.5), {}, 1)
    service = Service(tmp_path)
    key = service.start("Drill", with_event(county[0], Usgs().event("xx100"))[0], "practice")
    look()
    usgs.statuses["xx100"] = 409
    assert (look(), service.watch_records.sightings()) == ([], [])
    assert not notices.is_real(service.snapshot(key))
    assert look.watcher._report_on(key) is None


def test_a_scenarios_warnings_reach_its_notices(look, usgs, hook, seen):
    usgs.publish(event("xx100", 6.5), {"grid.xml": grid(60, east=-120.03)}, 1)
    look()
    said = hook.heard[0]["message"]
    assert "(008, 009). Their shaking comes from the model" in said
    assert all(warning in said for warning in seen().warnings)


def test_an_aftershock_with_no_grid_brings_its_stations(look, usgs, seen):
    usgs.publish(event("xx100", 6.5), {}, 1)
    usgs.publish(
        event("xx200", 5.6, seconds=3600),
        {"stationlist.xml": STATIONS.replace("115", "20").encode()},
        1,
    )
    look()
    assert seen().scenario.stations_in(1) and not seen().scenario.stations_in(0)


def test_the_thirteenth_aftershock_counts(look, usgs, seen):
    usgs.publish(event("xx100", 6.5), {}, 1)
    for number in range(1, 14):
        usgs.publish(event(f"yy{number:03}", 5.5, seconds=100 * number), {}, 1)
    look()
    assert shocks(seen()) == [6.5, *[5.5] * 13]


def test_past_the_limit_the_largest_count_and_the_log_says_so(look, usgs, seen, hook, monkeypatch):
    for module in (following, aftershock_writer):
        monkeypatch.setattr(module, "MOST_AFTERSHOCKS", 2)
    usgs.publish(event("xx100", 6.5), {}, 1)
    for number, magnitude in enumerate([5.4, 5.6, 5.3, 6.0], start=1):
        usgs.publish(event(f"yy{number:03}", magnitude, seconds=100 * number), {}, 1)
        look()
    assert shocks(seen()) == [6.5, 5.6, 6.0]
    refused, displaced = (report.note for report in seen().reports.values())
    assert (
        refused.startswith("M 5.3 - Invented is not counted")
        and "magnitude 5.4 aftershock" in displaced
    )
    assert ["does not count" in each["message"] for each in hook.heard[-2:]] == [True, False]
    usgs.publish(event("yy003", 6.2, seconds=300, updated=2), {}, 2)
    look()
    assert shocks(seen()) == [6.5, 6.2, 6.0]
