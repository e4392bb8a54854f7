"""A time's zone is understood or refused, and never dropped."""

import io
from datetime import date, datetime
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from quakeway import InputError
from quakeway.formats.native.evidence_files import parse_evidence
from quakeway.formats.text.times import read_time, scenario_time, typed_time
from quakeway.scenario.locality import locality_at
from samples import file

CALIFORNIA = ZoneInfo("America/Los_Angeles")


@pytest.mark.parametrize(
    ("zone", "offset"),
    [
        ("", ""),
        ("UTC-8", "-08:00"),
        ("utc+9", "+09:00"),
        ("UTC + 9", "+09:00"),
        ("UTC\u22128", "-08:00"),
        ("(UTC+5:30)", "+05:30"),
        ("GMT-08:00", "-08:00"),
        ("GMT-0800 (Pacific Standard Time)", "-08:00"),
        ("-0800 PST", "-08:00"),
        ("Z", "+00:00"),
        ("GMT", "+00:00"),
        ("EST", "-05:00"),
        ("a.m. est", "-05:00"),
        ("(PST)", "-08:00"),
        ("CST", "-06:00"),
        ("JST", "+09:00"),
        ("NZDT", "+13:00"),
        ("America/New_York", "-05:00"),
        ("america/port-au-prince", "-05:00"),
        ("Etc/GMT+8", "-08:00"),
        ("+09:00[Asia/Tokyo]", "+09:00"),
    ],
)
@pytest.mark.parametrize("clock", ["2025-03-04 11:00", "2025-03-04T11:00:00", "4 Mar 2025 11:00"])
def test_a_zone_is_read_as_people_mean_it(clock, zone, offset):
    assert read_time(f"{clock} {zone}", CALIFORNIA).isoformat() == f"2025-03-04T11:00:00{offset}"


def test_an_abbreviation_is_first_the_regions_own():
    manila = ZoneInfo("Asia/Manila")
    assert read_time("Tue Mar 4 11:00:00 PST 2025", manila).isoformat().endswith("+08:00")
    assert read_time("2025-11-02 01:30 PDT", CALIFORNIA).isoformat().endswith("-07:00")
    assert read_time("2025-11-02 01:30 PST", CALIFORNIA).isoformat().endswith("-08:00")
    with pytest.raises(InputError, match="several countries"):
        read_time("2025-07-04 11:00 PST")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2025-03-04 11:00 XYZ", "not known"),
        ("2025-03-04 11:00 Mars/Olympus", "not known"),
        ("2025-03-04 11:00 Pacific", "should be like"),
        ("2025-03-04 11:00 IST", "several countries"),
        ("2025-07-04 11:00 BST", "several countries"),
        ("2025-07-04 11:00 PST", "clocks keep PDT"),
        ("2025-03-04 11:00 EST-5", "disagree"),
        ("2025-03-04 11:00+01:00[Asia/Tokyo]", "disagree"),
        ("2025-03-04 11:00 UTC+80", "no zone has"),
        ("2025-11-02T01:30", "clocks change"),
        ("2025-03-30 02:30 Europe/Rome", "clocks change"),
        ("2025-03-04", "no time of day"),
        ("4 March 2025", "no time of day"),
        ("2025-03-04-08:00", "no time of day"),
        ("03/04/2025 11:00", "which day"),
        ("11:00 UTC-8", "which day"),
    ],
)
def test_a_doubtful_time_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read_time(text, CALIFORNIA)


@pytest.mark.parametrize(
    ("header", "cells", "offset"),
    [
        ("Time (UTC)", "", "+00:00"),
        ("time_utc", "", "+00:00"),
        ("Time EST", "", "-05:00"),
        ("Timestamp [UTC-8]", "", "-08:00"),
        ("Time (UTC)", "+01:00", "+01:00"),
        ("time,Time zone", ",Asia/Tokyo", "+09:00"),
        ("Time (yyyy-mm-dd hh:mm)", "+01:00", "+01:00"),
    ],
)
def test_a_zone_may_be_in_the_header_or_in_a_column(town, header, cells, offset):
    table = file("t", f"kind,note,{header}\nnote,x,2025-03-04 11:00{cells}")
    assert parse_evidence(table, town)[0].time == f"2025-03-04T11:00:00{offset}"


def test_a_workbooks_date_is_not_a_midnight(town):
    def read(value):
        book, stream = openpyxl.Workbook(), io.BytesIO()
        for row in (["kind", "note", "time"], ["note", "x", value]):
            book.active.append(row)
        book.save(stream)
        return parse_evidence(file("t.xlsx", stream.getvalue()), town)[0].time

    assert read(datetime(2025, 3, 4)).startswith("2025-03-04T00:00:00")
    with pytest.raises(InputError, match="row 2: time '2025-03-04' has no time of day"):
        read(date(2025, 3, 4))


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("14:05", "2025-03-04T14:05:00-08:00"),
        ("1405", "2025-03-04T14:05:00-08:00"),
        ("5:05 PM", "2025-03-04T17:05:00-08:00"),  # a clock may be some minutes fast
        ("18:00", "2025-03-03T18:00:00-08:00"),
        ("11:00 UTC-8", "2025-03-04T11:00:00-08:00"),
        ("19:00 EST", "2025-03-04T19:00:00-05:00"),
        ("0030Z", "2025-03-05T00:30:00+00:00"),
        ("2025-03-01 09:00", "2025-03-01T09:00:00-08:00"),
    ],
)
def test_a_typed_time_of_day_is_the_last_that_has_passed(typed, meant):
    now = datetime(2025, 3, 4, 17, 0, tzinfo=CALIFORNIA)
    assert typed_time(typed, CALIFORNIA, now).isoformat() == meant


@pytest.mark.parametrize("typed", ["14", "14:05 XYZ", "25:00", "soon"])
def test_a_typed_slip_is_refused(typed):
    with pytest.raises(InputError, match=typed):
        typed_time(typed, CALIFORNIA)


def test_an_aftershock_with_a_date_alone_follows_all_that_was_seen_that_day():
    for day in (date(2025, 3, 4), "2025-03-04"):
        assert scenario_time(day, CALIFORNIA, True).isoformat() == "2025-03-04T23:59:59-08:00"
        assert scenario_time(day, CALIFORNIA, False).isoformat() == "2025-03-04T00:00:00-08:00"


def test_a_position_has_its_own_zone_and_not_the_nearest_citys():
    assert locality_at((-116.19, 32.62)) == ("America/Los_Angeles", True)  # Jacumba, by Mexico
    assert locality_at((-114.0, 40.74)) == ("America/Denver", True)  # Wendover, by Nevada
