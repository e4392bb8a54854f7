"""The submissions are invented, and laid out as Central, Briefcase and KoboToolbox lay theirs."""

import io
import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from pyxform.xls2xform import convert

import quakeway
from quakeway.formats.native.evidence_files import evidence_in
from quakeway.formats.native.field_form import choice_names, xlsform
from quakeway.formats.native.scenario_folder import scenario_files, scenario_folder
from quakeway.formats.text.files import InputFile
from quakeway.service import Service, User
from support import run, shared

VALLEY = quakeway.load_scenario("san-fernando-valley")
HEAD = (
    "SubmissionDate,crew,bridge,location-Latitude,location-Longitude,location-Altitude,"
    "location-Accuracy,state,sure,seen_at,remarks,seen_iso,meta-instanceID,KEY,ReviewState"
)
SEEN = "2025-01-17T05:10:00.000-08:00"


def central(*rows):
    lines = (
        f"2025-01-17T20:00:00.000Z,Crew 4,{bridge},{at},{state},100,{SEEN},,{SEEN},x,"
        f"uuid:{key},{review}"
        for key, bridge, at, state, review in rows
    )
    return InputFile("bridges.csv", "\n".join([HEAD, *lines]).encode())


def read(file, scenario=VALLEY):
    reports, notes, _ = evidence_in(file, scenario)
    return [
        (r.kind, vars(r).get("target"), vars(r).get("state"), r.confidence) for r in reports
    ], notes


def test_pyxform_accepts_the_form_whatever_the_bridges_are_called(tmp_path):
    odd = [("27 0052", "=1+1 ${crew} <b>"), ("27_0052", "Łódź"), ("a/b", "")]
    bridges = tuple(
        replace(b, id=id, name=name) for b, (id, name) in zip(VALLEY.bridges, odd, strict=False)
    )
    scenario = replace(VALLEY, bridges=bridges)
    made = convert(xlsform(scenario), file_type=".xlsx", validate=False)
    listed = ElementTree.fromstring(made.xform).findall(".//{*}instance[@id='bridges']//{*}name")
    assert (made.warnings, len({each.text for each in listed})) == ([], 3)
    rows = [(n, each.text, ",,,", "failed", "") for n, each in enumerate(listed)]
    assert [said[1] for said in read(central(*rows), scenario)[0]] == [*choice_names(scenario)]
    assert run("form", "four-cities", tmp_path / "a.xlsx").returncode == 0


@pytest.mark.parametrize(
    "text",
    [
        f'{HEAD}\n"Jan 17, 2025 8:00:00 PM",Crew 4,B076,,,,,failed,90,'
        f'"Jan 17, 2025 1:10:00 PM",,{SEEN},uuid:a,uuid:a,',
        "Your crew;Which bridge?;Where are you?;What do you see?;How sure are you?;"
        "When did you see it?;_uuid\n"
        f"Crew 4;I-405 at Roscoe Blvd (B076);;It is down, or unsafe to cross;Fairly sure;{SEEN};a",
        "g/crew,g/bridge,g/location,g/state,g/sure,g/seen_at,_uuid\n"
        f"Crew 4,,34.2211 -118.4742 230 5,failed,90,{SEEN},a",
    ],
)
def test_each_tools_export_gives_the_same_report(text):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("bridges.csv", text)
    for data in (text.encode(), packed.getvalue()):
        (report,) = evidence_in(InputFile("a", data), VALLEY).reports
        said = (
            report.target,
            report.state,
            report.confidence,
            report.author,
            report.time,
            report.odk_key,
        )
        assert said == ("B076", "failed", 0.9, "Crew 4", "2025-01-17T05:10:00-08:00", "a")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Crew 4", "Crew 4, north", "bridges.csv, row 2: has 16 cells"),
        (",state,", ",seen,", "bridges.csv, row 1: the header lacks state"),
    ],
)
def test_a_faulty_export_is_refused_for_its_own_fault(old, new, message):
    text = central(("a", "B076", ",,,", "failed", "approved")).text().replace(old, new)
    with pytest.raises(quakeway.InputError, match=message):
        read(InputFile("bridges.csv", text.encode()))


def test_an_export_made_before_any_submission_holds_no_reports():
    assert read(central()) == ([], [])


def test_briefcases_own_columns_and_dates_are_understood():
    text = shared("data/standards/odk/briefcase_all-data-types.csv").read_text()
    for old, new in {
        "some_geopoint": "location",
        "some_date_time": "seen_at",
        "some_string": "state",
        "Hola": "failed",
    }.items():
        text = text.replace(old, new)
    (report,) = evidence_in(InputFile("a.csv", text.encode()), VALLEY).reports
    assert (report.time, "No bridge is near 43.31493, -1.98697" in report.note) == (
        "2018-04-26T08:56:00-07:00",
        True,
    )


def test_a_time_with_no_zone_is_in_the_regions():
    table = b"kind,target,state,time\nbridge,B076,failed,2025-01-17 05:10\n"
    (report,) = evidence_in(InputFile("a.csv", table), VALLEY).reports
    assert report.time == "2025-01-17T05:10:00-08:00"


def test_a_position_that_fits_two_bridges_opens_neither():
    twin = replace(VALLEY.bridge("B076"), id="twin")
    scenario, at = replace(VALLEY, bridges=(*VALLEY.bridges, twin)), "34.2211,-118.4742,0,5"
    assert read(central(("a", "", at, "survived", "")), scenario)[0] == [("note", None, None, 1)]
    assert read(central(("a", "", at, "failed", "")), scenario)[0][1:] == [
        ("bridge", name, "failed", 0.7) for name in ("B076", "twin")
    ]


def test_a_submission_counts_once_however_often_it_comes(tmp_path):
    service, user = Service(tmp_path), User("dispatch", "report")
    key = service.start("Invented", scenario_files(scenario_folder("san-fernando-valley")))
    first, second = ("a", "B076", ",,,", "failed", ""), ("b", "B075", ",,,", "survived", "")

    def add(*rows):
        service.add_file(key, user, central(*rows))
        return [(r.target, r.state) for r in service.snapshot(key).reports.values()]

    assert (
        add(first, first)
        == add(first, ("c", "B001", ",,,", "failed", "rejected"))
        == [("B076", "failed")]
    )
    service.report(
        key,
        user,
        {"kind": "bridge", "target": "B077", "state": "failed", "odk_key": "a"},
        corrects=1,
    )
    assert add(first, second) == [("B077", "failed"), ("B075", "survived")]
    assert add(first, ("b", "B075", ",,,", "closed", "edited")) == [
        ("B077", "failed"),
        ("B075", "closed"),
    ]
