import json
import math

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import quakeway
from quakeway.finding.coordinates import grid_reference, position_in
from quakeway.finding.finder import Finder
from quakeway.scenario.geography import distances_km
from support import run, shared

VALLEY = Finder(quakeway.load_scenario("san-fernando-valley"))
NEAR = (-118.5, 34.2)


@pytest.mark.parametrize(
    ("text", "kind", "name"),
    [
        ("Roscoe 405", "bridge", "I-405 at Roscoe Blvd"),
        ("the I405 overpass at rosco boulevard", "bridge", "I-405 at Roscoe Blvd"),
        ("118 & balbao", "bridge", "SR-118 at Balboa Blvd"),
        ("b76", "bridge", "I-405 at Roscoe Blvd"),
        ("Sepulvda", "link", "Sepulveda Blvd"),
        ("reseda / nordhoff", "link", "Nordhoff St at Reseda Blvd"),
        ("SYLMAR", "place", "Sylmar"),
        ("sun land", "place", "Sunland"),
        ("hosp northridge", "hub", "Northridge hospital"),
    ],
)
def test_a_radio_call_is_located(text, kind, name):
    best = VALLEY.find(text)[0]
    assert (best.kind, sorted(best.name.split())) == (kind, sorted(name.split()))


@pytest.mark.parametrize("text", ["", "zzzz qqqq", "406", "%%%", "Route 119"])
def test_what_is_not_there_is_not_found(text):
    assert VALLEY.find(text) == []


@given(st.text(max_size=40) | st.text("0123456789 .,-NSEWLT°'\"", max_size=30))
def test_any_text_gives_matches_or_none(text):
    assert all(map(math.isfinite, (x for match in VALLEY.find(text) for x in match.point)))


@pytest.mark.parametrize(
    "text",
    [
        "34.22, -118.47",
        "-118.47 34.22",
        "34.22 118.47",
        "(34.22,\u2212118.47)",
        "34,22; -118,47",
        "N34.22 W118.47",
        "118.47W 34.22N",
        "lat 34.22 lon -118.47",
        "lon: -118.47, lat: 34.22",
        "34°13'12\"N 118°28'12\"W",
        "34º13\u203212\u2033 N, 118º28\u203212\u2033 W",
        "34 13 12 -118 28 12",
        "N 34° 13.200' W 118° 28.200'",
        "34-13-12N 118-28-12W",
        "34 deg 13.2 min north, 118 deg 28.2 min west",
        "POINT(-118.47 34.22)",
        "https://maps.example/@34.22,-118.47,15z",
        "11S LT 64589 87521",
        "11slt6458987521",
        "USNG LT 6458 8752",
    ],
)
def test_positions_as_people_type_them(text):
    assert distances_km(position_in(text, NEAR), (-118.47, 34.22)) < 0.02


@pytest.mark.parametrize(
    "text", ["5 118", "53 1960", "US 101", "34 61 0 118 0 0", "11S LT 645 87521"]
)
def test_other_numbers_are_no_position(text):
    assert position_in(text, NEAR) is None


def test_published_grid_references():
    for each in json.loads(shared("data/standards/usng/us_test_points.json").read_text()):
        true = each["longitude"], each["latitude"]
        assert distances_km(position_in(each["mgrs"], NEAR), true) < 0.003, each


@given(st.floats(-179, 179), st.floats(-70, 70))
@example(0, 64)
@example(5, -1e-9)
@example(10.3, -16)
def test_a_spot_is_found_again_from_its_own_reference(lon, lat):
    assert distances_km(position_in(grid_reference((lon, lat)), NEAR), (lon, lat)) < 0.015


def test_the_command():
    found = json.loads(run("find", "san-fernando-valley", "-118.47 34.22", "--json").stdout)
    assert [found["matches"][0][key] for key in ("kind", "lon", "lat")] == [
        "position",
        -118.47,
        34.22,
    ]
    assert "Nothing here" in run("find", "four-cities", "Roscoe", "405").stdout
