"""What goes wrong between a crew's phone and the log. The submissions are invented."""

import csv
import io
import itertools
import json

import pytest

from quakeway.formats.native.evidence_files import evidence_in
from quakeway.formats.native.evidence_rows import report_cells
from quakeway.formats.native.field_form import STATES
from quakeway.formats.text.files import InputFile
from quakeway.service import Service, User
from quakeway.service.worker import Worker
from support import run

SETTINGS = """format = 1
name = "Invented town"
time_zone = "Europe/Tirane"
[earthquake]
magnitude = 6.0
epicentre = [20, 40]
time = 2025-01-17T06:00:00+01:00
[shaking]
measure = "SA(1.0)"
model = "boore-2014"
"""
FILES = {
    "scenario.toml": SETTINGS.encode(),
    "nodes.csv": b"id,lon,lat,role,population\nH,19.99,40,hub,\nP,20.06,40,place,1000",
    "links.csv": b"id,from,to\nr1,H,P\nr2,H,P",
    "bridges.csv": b"id,name,lon,lat,links,median,beta\n"
    b"b1,Mill Bridge,20,40,r1,0.4,0.6\nb2,,20.05,40,r2,0.4,0.6",
}
ANN = User("Ann", "report")


def at(clock, day="2025-01-17"):
    return f"{day}T{clock}:00+01:00"


SEEN, RECEIVED = at("10:00"), at("10:02")


def answers(state, seen):
    return {"crew": "Crew 4", "bridge": "b1", "state": state, "sure": "100", "seen_at": seen}


def central(state, seen=SEEN, received=RECEIVED, key="a", edits=0, **more):
    instance = f"uuid:{key}-{edits}" if edits else f"uuid:{key}"
    ids = {"meta-instanceID": instance, "KEY": f"uuid:{key}", "Edits": edits}
    return {"SubmissionDate": received, **answers(state, seen), **ids, **more}


def kobo(state, id, uuid, **more):
    server = {"_id": id, "_uuid": uuid, "_submission_time": "2025-01-17T09:02:00"}
    return answers(state, at("10:00")) | server | more


def export(*rows):
    writer = csv.DictWriter(text := io.StringIO(), {name: 0 for row in rows for name in row})
    writer.writeheader()
    writer.writerows(rows)
    return InputFile("export.csv", text.getvalue().encode())


class Room:
    def __init__(self, folder, settings=SETTINGS, kind="real"):
        self.service = Service(folder)
        files = FILES | {"scenario.toml": settings.encode()}
        self.id = self.service.start("Invented", files, kind)

    @property
    def now(self):
        return self.service.snapshot(self.id)

    def upload(self, *rows):
        return self.service.add_file(self.id, ANN, export(*rows))

    def report(self, kind, state, time, **more):
        cells = {"kind": kind, "target": "b1", "state": state, "time": time, **more}
        self.service.report(self.id, ANN, cells)

    def status(self, bridge="b1"):
        return self.now.status_of("bridge", bridge)

    def states(self):
        return [report.state or report.kind for report in self.now.reports.values()]


@pytest.fixture(autouse=True)
def no_forecasts(monkeypatch):
    """What is closed follows from the log alone."""
    monkeypatch.setattr(Worker, "wake", lambda *_: None)


@pytest.fixture
def room(tmp_path):
    return Room(tmp_path)


WRONG_CLOCKS = [at("08:20"), at("14:20", "1970-01-01"), at("14:20", "2031-05-05"), "2025-01-17", ""]


@pytest.mark.parametrize("seen", WRONG_CLOCKS)
def test_a_wrong_clock_does_not_open_a_bridge_that_a_crew_shut(room, seen):
    room.report("restriction", "open", at("09:00"))
    room.upload(central("closed", seen, received=at("14:21")))
    assert room.status() == "closed"
    room.report("restriction", "open", at("15:00"))
    assert room.status() == ""


@pytest.mark.parametrize("seen", WRONG_CLOCKS)
@pytest.mark.parametrize("has_aftershock", [False, True])
def test_a_wrong_clock_does_not_put_a_collapse_before_a_repair(tmp_path, seen, has_aftershock):
    shock = f"[[aftershock]]\nmagnitude = 5.5\nepicentre = [20, 40]\ntime = {at('12:00')}"
    room = Room(tmp_path, SETTINGS + shock if has_aftershock else SETTINGS)
    room.report("repair", "repaired", at("13:00"))
    room.upload(central("failed", seen, received=at("14:21")))
    assert room.status() == "down"


@pytest.mark.parametrize("received", [at("08:01"), at("12:00")])
def test_a_fast_clock_does_not_ease_a_later_closure(room, received):
    room.report("restriction", "closed", at("09:00"))
    said = room.upload(central("emergency-only", at("20:00"), received))
    assert (room.status(), "safe side" in said) == ("closed", True)


def test_a_crew_may_ease_its_own_closure_though_both_arrive_together(room):
    shut = central("closed", at("08:00"), at("12:00"))
    room.upload(shut, central("emergency-only", at("09:00"), at("12:00"), key="b"))
    assert room.status() == "emergency-only"


def test_a_closure_that_was_edited_in_is_not_held_to_the_first_time_of_receipt(room):
    room.upload(central("survived"))
    room.report("restriction", "open", at("12:00"))
    room.upload(central("closed", at("14:00"), edits=1))
    assert room.status() == "closed"


def test_a_time_corrected_to_after_its_receipt_counts(room):
    room.upload(central("closed"))
    room.report("restriction", "open", at("12:00"))
    cells = report_cells(room.now.reports[1]) | {"time": at("13:00")}
    room.service.report(room.id, ANN, cells, corrects=1)
    assert room.status() == "closed"


def test_a_date_alone_gives_way_to_the_answer_that_has_a_time(room):
    room.upload(central("survived", seen_iso="2025-01-17"))
    assert room.now.reports[1].time == at("10:00")


def test_submissions_from_before_the_earthquake_are_left_out(room):
    before = at("10:00", "2024-11-05")
    said = room.upload(
        central("failed", before, before),
        central("survived", at("05:00"), received=at("07:00"), key="b", bridge="b2"),
    )
    assert room.states() == []
    assert "dated before the earthquake: row 2 (b1), row 3 (b2)." in said


def test_old_submissions_are_pointed_out_if_the_earthquake_has_no_time(tmp_path):
    room = Room(tmp_path, SETTINGS.replace(f"time = {at('06:00')}\n", ""))
    before = at("10:00", "2024-11-05")
    said = room.upload(central("closed", before, before), central("failed", key="b"))
    assert "all submissions count, back to 2024-11-05" in said


@pytest.mark.parametrize("ids", [(1, 2), ("", "")])
@pytest.mark.parametrize("order", [1, -1])
def test_two_submissions_that_share_a_uuid_both_count(room, ids, order):
    rows = [kobo("failed", ids[0], "u"), kobo("survived", ids[1], "u", bridge="b2")][::order]
    for _ in range(2):
        room.upload(*rows)
        assert (room.status(), room.status("b2"), len(room.now.log)) == ("down", "standing", 2)


def test_of_two_that_disagree_at_one_moment_the_worse_counts(room):
    room.upload(kobo("failed", 1, "u"), kobo("survived", 2, "u"))
    assert room.status() == "down"


@pytest.mark.parametrize(
    ("first", "edit"),
    [
        (kobo("survived", 7, "u"), kobo("failed", 7, "v")),
        (kobo("survived", 7, "u"), kobo("failed", 7, "v", **{"meta/rootUuid": "uuid:u"})),
        (kobo("survived", "", "u"), kobo("failed", "", "v", **{"meta/deprecatedID": "uuid:u"})),
        (kobo("survived", "", "u"), kobo("failed", "", "v")),
        (kobo("survived", 7, "u"), kobo("failed", 7.0, "v", crew="Crew 5")),
        (central("survived"), central("failed", edits=1)),
    ],
)
def test_an_edit_that_changes_the_uuid_counts_once(room, first, edit):
    room.upload(first)
    assert "Changed since it was added, and replaced: b1." in room.upload(edit)
    assert room.states() == ["failed"]


@pytest.mark.parametrize(
    "version",
    [
        lambda state, edits: central(state, edits=edits),
        lambda state, edits: kobo(state, 7, f"u{edits}"),
        lambda state, edits: kobo(state, 7, "u"),  # an edit in bulk keeps the uuid
    ],
)
def test_an_edit_back_to_the_first_answer_counts(room, version):
    for edits, state in enumerate(["failed", "survived", "failed"]):
        room.upload(version(state, edits))
        assert room.states() == [state]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (central("survived"), central("failed", edits=1)),
        (kobo("survived", 7, "u"), kobo("failed", 7, "v")),
    ],
)
def test_an_old_export_does_not_undo_an_edit(room, old, new):
    room.upload(old)
    room.upload(new)
    assert "a later edit was already added: b1." in room.upload(old)
    assert room.states() == ["failed"]


def test_the_command_line_counts_an_edit_once_in_either_order(tmp_path):
    for name, data in FILES.items():
        (tmp_path / name).write_bytes(data)
    (tmp_path / "old.csv").write_bytes(export(central("survived")).data)
    (tmp_path / "new.csv").write_bytes(export(central("failed", edits=1)).data)
    for first, second in itertools.permutations([tmp_path / "old.csv", tmp_path / "new.csv"]):
        done = run("assess", tmp_path, "--evidence", first, "--evidence", second, "--json")
        assert json.loads(done.stdout)["bridges"]["b1"]["p_fail"] == 1


def test_a_submission_goes_when_it_is_rejected_and_comes_back_when_approved(room):
    for review, states in [("", ["failed"]), ("rejected", ["note"]), ("approved", ["failed"])]:
        for _ in range(2):
            room.upload(central("failed", ReviewState=review))
            assert room.states() == states


def test_a_submission_that_the_room_withdrew_stays_withdrawn(room):
    room.upload(central("failed"))
    room.service.withdraw(room.id, ANN, 1)
    assert room.upload(central("failed")).endswith("1 was already here.")
    assert room.states() == []


@pytest.mark.parametrize(
    ("label", "bridge"), [("Old Mill Crossing (b1)", "b1"), ("Bridge b2 on Old Road", "b2")]
)
def test_a_bridge_under_an_older_forms_label_is_found(room, label, bridge):
    room.upload(kobo(STATES["failed"], 1, "u", bridge=label))
    assert room.status(bridge) == "down"


def test_an_answer_in_an_older_forms_column_is_read(room):
    moved = kobo("", 2, "v", bridge="", **{"visit/bridge": "b2", "visit/state": "closed"})
    room.upload(kobo("failed", 1, "u"), moved)
    assert (room.status(), room.status("b2")) == ("down", "closed")


@pytest.mark.parametrize(
    ("answer", "state"),
    [
        ("It is down", "failed"),
        ("It is standing, just", "note"),
        ("Engineer's grade: complete", "failed"),
    ],
)
def test_an_answer_that_the_form_no_longer_offers_is_not_lost(room, answer, state):
    room.upload(kobo(answer, 1, "u"))
    assert room.states() == [state]


def test_a_submission_that_was_not_decrypted_holds_up_no_other(room):
    sealed = {"SubmissionDate": at("10:02"), "KEY": "uuid:b", "Edits": 0, "Status": "not decrypted"}
    said = room.upload(sealed, central("failed"))
    assert (room.states(), "did not decrypt it: row 2." in said) == (["note", "failed"], True)
    room.upload(central("closed", key="b", bridge="b2"), central("failed"))
    room.upload(sealed, central("failed"))
    assert room.states() == ["failed", "closed"]


@pytest.mark.parametrize("row", [central("failed"), kobo("failed", 7, "a")])
def test_a_report_stored_under_its_uuid_alone_is_not_doubled(room, row):
    room.report("bridge", "failed", at("10:00"), author="Crew 4", odk_key="a")
    room.upload(row)
    assert len(room.now.log) == 1


def test_a_report_stored_at_midnight_for_a_date_alone_gets_its_time(room):
    room.report("bridge", "failed", at("00:00"), author="Crew 4", odk_key="a")
    for _ in range(2):
        room.upload(central("failed", seen_iso="2025-01-17"))
        assert {n: report.time for n, report in room.now.reports.items()} == {3: SEEN}


def test_a_report_stored_with_a_slow_clocks_time_is_put_in_order(room):
    room.report("restriction", "closed", at("08:20"), author="Crew 4", odk_key="a")
    room.report("restriction", "open", at("09:00"))
    assert "Timed afresh" in room.upload(central("closed", at("08:20"), at("14:21")))
    assert (room.status(), room.states()) == ("closed", ["open", "closed"])


def test_the_lost_one_of_two_that_shared_a_uuid_is_added(room):
    room.report("bridge", "survived", at("10:00"), target="b2", author="Crew 4", odk_key="u")
    room.upload(kobo("failed", 1, "u"), kobo("survived", 2, "u", bridge="b2"))
    assert (room.states(), len(room.now.log)) == (["survived", "failed"], 2)


def test_an_exercise_takes_an_export_once(tmp_path):
    room = Room(tmp_path, kind="exercise")
    for _ in range(2):
        room.upload(central("failed"))
        assert (room.states(), len(room.now.log)) == (["failed"], 1)
    assert room.now.reports[1].received == ""  # that is not on the exercise's clock


def test_kobos_time_of_receipt_is_in_utc_and_a_phones_in_the_regions_zone(room):
    row = kobo("failed", 1, "u", seen_at="2025-01-17 09:30:00")
    (report,), notes, _ = evidence_in(export(row), room.now.scenario)
    assert (report.time, report.received) == (at("09:30"), "2025-01-17T09:02:00+00:00")
    assert "Times that name no zone are taken to be in Europe/Tirane." in notes
