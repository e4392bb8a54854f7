"""What a dispatcher is asked about, and what frees a crew."""

import pytest

from quakeway.formats.native.scenario_folder import scenario_files, scenario_folder, scenario_of
from quakeway.service import InputError, Service, User, typed_report
from quakeway.service.results import Team
from quakeway.service.slips import question_about

ANN = User("Ann", "report")
FILES = scenario_files(scenario_folder("four-cities"))
SCENARIO = scenario_of(FILES)


def typed(kind, **cells):
    return typed_report({"kind": kind, **cells}, SCENARIO)


@pytest.mark.parametrize(
    ("kind", "more"), [("epicentre", {"radius_km": 10}), ("shaking", {"value": 0.3})]
)
def test_a_lost_minus_sign_is_asked_about_with_the_position_meant(kind, more):
    question = question_about(typed(kind, lon=122.1, lat=37.5, **more), SCENARIO, [])
    assert (question.report.point, question.answer) == ((-122.1, 37.5), "Yes, save 37.5, -122.1")
    assert question_about(question.report, SCENARIO, []) is None


@pytest.mark.parametrize(
    ("before", "now", "is_asked"),
    [(7.3, 3.7, True), (6.9, 7.9, True), (6.9, 7.2, False), (None, 3.7, True), (None, 7.3, False)],
)
def test_a_magnitude_far_from_the_present_one_is_asked_about(before, now, is_asked):
    standing = [typed("magnitude", value=before)] if before else []
    assert bool(question_about(typed("magnitude", value=now), SCENARIO, standing)) == is_asked


@pytest.fixture
def service(tmp_path):
    service = Service(tmp_path)
    service.start("Tuesday", FILES, key="a")
    return service


def send(service, name, task="crew", **more):
    service.send(service.snapshot("a"), ANN, Team.unknown(name, task), "b1", **more)


def states(service):
    return [team.state for team in service.snapshot("a").teams]


@pytest.mark.parametrize(
    ("task", "kind", "target", "state", "after"),
    [
        ("crew", "restriction", "b1", "closed", "reported"),
        ("crew", "restriction", "b1", "emergency-only", "reported"),
        ("crew", "repair", "b1", "bypassed", "reported"),
        ("crew", "road", SCENARIO.component("b1").links[0], "closed", "reported"),
        ("crew", "restriction", "b2", "closed", "sent"),
        ("repair team", "bridge", "b1", "failed", "arrived"),
        ("repair team", "bridge", "b1", "survived", "reported"),
        ("repair team", "repair", "b1", "repaired", "reported"),
    ],
)
def test_any_report_from_its_bridge_ends_a_teams_journey(service, task, kind, target, state, after):
    send(service, "Unit 1", task)
    service.report("a", ANN, {"kind": kind, "target": target, "state": state, "author": "unit 1"})
    assert states(service) == [after]
    service.withdraw("a", ANN, 2)
    assert states(service) == [after]


def test_correcting_a_crews_report_does_not_undo_its_journey(service):
    send(service, "Crew 1")
    said = {"kind": "bridge", "target": "b1", "state": "failed", "author": "Crew 1"}
    service.report("a", ANN, said)
    service.report("a", ANN, said | {"target": "b2"}, corrects=2)
    assert states(service) == ["reported"]
    printed = service.caught_up("a").export(".html", "2030-01-01T00:00:00Z").decode()
    assert ("Reported from" in printed, "Was sent to" in printed) == (True, False)


def test_a_second_crew_goes_to_a_bridge_only_on_purpose(service):
    send(service, "Crew 1")
    with pytest.raises(InputError, match=r"Crew 1 was sent to .* already"):
        send(service, "Crew 2")
    send(service, "Crew 2", is_second=True)
    assert states(service) == ["sent", "sent"]
