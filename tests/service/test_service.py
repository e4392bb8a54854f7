import gzip
import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import quakeway
from quakeway.formats.native.scenario_folder import scenario_files, scenario_folder
from quakeway.service import Behind, Forbidden, Service, User
from samples import file

DESK = User("desk", "report")
FILES = scenario_files(scenario_folder("four-cities"))


class Held:
    """Counts a service's updates, and can hold them up or make them fail."""

    def __init__(self, service):
        self.go, self.lengths, self.error = threading.Event(), [], None
        self._update, service.analysis.update = service.analysis.update, self
        self.go.set()

    def __call__(self, heading, log):
        assert self.go.wait(120)
        self.lengths.append(len(log))
        if self.error:
            raise self.error
        return self._update(heading, log)


@pytest.fixture
def service(tmp_path):
    service = Service(tmp_path)
    service.start("Invented", FILES, key="a")
    service.held = Held(service)
    service.caught_up("a", refined=True)
    yield service
    service.held.go.set()
    service.caught_up("a", refined=True)


def say(service, target, state, kind="bridge", **more):
    return service.report("a", DESK, {"kind": kind, "target": target, "state": state, **more})


def chance(service, bridge):
    return json.loads(service.caught_up("a").json())["bridges"][bridge]["p_fail"]


def test_a_burst_is_saved_while_nothing_can_be_computed_and_is_answered_together(service):
    service.held.go.clear()
    with ThreadPoolExecutor(8) as pool:
        saved = pool.map(lambda n: say(service, "b1", "survived", note=n).entry, range(8))
    assert sorted(saved) == list(range(1, 9))
    seen = service.snapshot("a")
    assert (len(seen.log), seen.as_of, "lacks the last 8" in seen.lag) == (8, 0, True)
    service.held.go.set()
    assert service.caught_up("a").as_of == 8
    assert len(service.held.lengths) <= 3


def test_an_older_answer_gives_no_way_across_what_the_log_has_closed(service):
    seen = service.snapshot("a")
    scenario, before = seen.scenario, seen.route("B").safest
    bridge = next(b for b in scenario.bridges if set(b.links) & set(before.links))
    service.held.go.clear()
    say(service, bridge.id, "failed")
    seen = service.snapshot("a")
    assert seen.as_of == 0 and seen.route("B").to_dict()["safest"] is None
    for withheld in (lambda: seen.advice("any", max), lambda: seen.export(".html", "now")):
        with pytest.raises(Behind, match="reported closed"):
            withheld()
    roads = {
        f["properties"]["id"]: f
        for f in json.loads(gzip.decompress(seen.layer("roads")))["features"]
    }
    for link in bridge.links:
        assert roads[link]["properties"]["chance"] == 1
        assert json.loads(seen.json())["links"][link]["p_closed"] == 1
    service.held.go.set()
    after = service.caught_up("a").route("B").safest
    assert after is None or not set(after.links) & set(bridge.links)


@pytest.mark.parametrize("error", [MemoryError(), quakeway.InputError("too many readings")])
def test_a_failed_update_leaves_the_last_answer_and_the_reason(service, error):
    service.held.error = error
    say(service, "b1", "survived")
    seen = service.caught_up("a")
    assert seen.as_of == 0 and seen.posterior.people.value > 0
    assert (str(error) or "MemoryError") in json.loads(seen.json())["failure"] in seen.lag
    service.held.error = None
    say(service, "b2", "survived")
    assert (service.caught_up("a").as_of, service.snapshot("a").lag) == (2, "")


def test_the_screen_the_print_and_a_fresh_model_agree(service):
    say(service, "b4", "failed")
    seen = service.caught_up("a", refined=True)
    fresh = quakeway.Model(seen.scenario).assess(seen.reports.values()).to_dict()
    assert json.loads(seen.json()).items() >= json.loads(json.dumps(fresh)).items()
    assert seen.posterior.counts.bridges_closed.in_words() in seen.export(".html", "now").decode()


@pytest.mark.parametrize(
    ("first", "second", "confidence", "press", "closed"),
    [
        ("survived", "failed", 1, "It has changed since", 1),
        ("survived", "failed", 1, "Report 2 was wrong", 0),
        ("survived", "failed", 0.9, "It has changed since", 1),
        ("survived", "failed", 0.9, "Report 1 was wrong", 1),
        ("survived", "failed", 0.9, "Report 2 was wrong", 0),
        ("failed", "survived", 1, "It has changed since: it was repaired", 0),
        ("failed", "survived", 1, "Report 1 was wrong", 0),
        ("failed", "survived", 1, "Report 2 was wrong", 1),
    ],
)
def test_one_press_settles_a_dispute(service, first, second, confidence, press, closed):
    say(service, "b1", first)
    say(service, "b1", second, confidence=confidence)
    assert chance(service, "b1") > 0.8
    seen = service.snapshot("a")
    edits = dict(seen.settlements(*seen.disputes))[press]
    service.save("a", DESK, edits)
    seen = service.caught_up("a")
    assert not seen.disputes and seen.posterior.down.value[0] == closed
    assert "Settled" in seen.log[-1].report.note


def test_the_time_that_it_was_seen_counts_before_the_order_of_entry(service):
    say(service, "b1", "survived", time="2025-01-17T05:00")
    say(service, "b1", "failed", confidence=0.7, time="2025-01-17T04:00")
    assert chance(service, "b1") == 0 and service.snapshot("a").disputes


def test_a_file_that_contradicts_itself_is_taken_in_order_and_travels(service, tmp_path):
    rows = b"kind,target,state\nbridge,b1,survived\nbridge,b1,failed\n"
    service.add_file("a", DESK, file("reports.csv", rows))
    there = Service(tmp_path / "there")
    seen = there.caught_up(there.import_incident(file("a.quakeway", service.export_incident("a"))))
    assert chance(service, "b1") == seen.posterior.down.value[0] == len(seen.disputes) == 1


def test_a_magnitude_beyond_the_scenario_is_taken_as_reported(service):
    service.report("a", DESK, {"kind": "magnitude", "value": 8.1})
    found = json.loads(service.caught_up("a").json())
    assert found["magnitude"]["mean"] == pytest.approx(8.1)
    assert not found["disputes"]


def test_only_malformed_reports_and_viewers_are_refused(service):
    for cells in (("b99", "failed"), ("b1", "wobbly"), ("b1", "failed", "rumour")):
        with pytest.raises(quakeway.InputError, match="this report: "):
            say(service, *cells)
    with pytest.raises(Forbidden):
        service.report("a", User("wall", "view"), {"kind": "magnitude", "value": 7})
    assert not service.snapshot("a").log


@pytest.mark.parametrize(
    ("row", "count", "words"),
    [
        (b"bridge,b1,failed,,,,\n", 30_001, "over 30,000 rows"),
        (b"shaking,,,-122,37.5,0.2,0.1\n", 8001, "row 8002: .*limit is 8,000"),
    ],
)
def test_a_file_past_a_limit_is_refused_as_it_is_read(service, row, count, words):
    data = b"kind,target,state,lon,lat,value,sigma\n" + row * count
    with pytest.raises(quakeway.InputError, match=words):
        service.add_file("a", DESK, file("many.csv", data))
