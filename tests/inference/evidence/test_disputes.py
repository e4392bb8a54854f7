import itertools

import pytest

import quakeway
from support import reports

HEADER = "kind,target,state,confidence,time,low,high"
TIMES = "2025-01-17T04:31", "2025-01-17T04:50", "2025-01-17T05:10"


def answer(scenario, *said, times=TIMES):
    rows = [row.replace("@", time) for row, time in zip(said, times, strict=False)]
    model = quakeway.Model(scenario)
    return model.assess(reports(scenario, HEADER, *rows), method="gibbs", samples=8000).to_dict()


@pytest.mark.parametrize(
    ("earlier", "later", "low", "high"),
    [
        ("survived,1", "failed,1", 1, 1),
        ("survived,0.9", "failed,1", 1, 1),
        ("survived,1", "failed,0.7", 0.62, 0.78),
        ("survived,1", "failed,0.9", 0.85, 0.94),
        ("survived,0.9", "failed,0.7", 0.62, 0.78),
        ("failed,1", "survived,1", 1, 1),
        ("failed,1", "survived,0.9", 1, 1),
        ("failed,0.7", "survived,1", 0, 0),
    ],
)
def test_reports_on_one_bridge_are_read_on_the_safe_side(cities, earlier, later, low, high):
    rows = f"bridge,b1,{earlier},@", f"bridge,b1,{later},@"
    found = answer(cities, *rows)
    assert low <= found["bridges"]["b1"]["p_fail"] <= high
    ((target, reason),) = (each.values() for each in found["disputes"])
    assert target == "b1" and reason in found["warnings"]
    assert all(words in reason for words in ("is standing", "is down", "04:31", "04:50"))
    backwards = answer(cities, *rows[::-1], times=TIMES[1::-1])
    assert backwards["bridges"] == found["bridges"]


@pytest.mark.parametrize("times", [("", ""), TIMES[:1] * 2, (TIMES[0], "")])
def test_sure_reports_with_no_order_are_still_refused(cities, times):
    with pytest.raises(quakeway.InputError, match=r"row 2.*row 3.*cannot all be true"):
        answer(cities, "bridge,b1,survived,,@", "bridge,b1,failed,,@", times=times)


def test_a_repair_ends_the_dispute_unless_the_bridge_falls_again(cities):
    link = cities.component("b1").links[0]
    rows = "bridge,b1,failed,,@", "bridge,b1,survived,,@", "repair,b1,repaired,,@"
    mended = answer(cities, *rows)
    assert not mended["disputes"] and mended["links"][link]["p_closed"] < 1
    again = answer(cities, rows[0], rows[2], rows[0])
    assert not again["disputes"] and again["links"][link]["p_closed"] == 1
    maybe = answer(cities, rows[0], rows[2], "bridge,b1,failed,0.7,@")
    assert len(maybe["disputes"]) == maybe["links"][link]["p_closed"] == 1


def test_the_worse_grade_stands_in_any_order(town):
    for grades in itertools.permutations(["slight", "moderate", "complete"], 2):
        found = answer(town, *(f"bridge,B0,{grade},,@" for grade in grades))
        worse = "complete" if "complete" in grades else "moderate"
        assert found["bridges"]["B0"]["states"][worse]["p"] == len(found["disputes"]) == 1


@pytest.mark.parametrize("states", [("reachable", "cut-off"), ("cut-off", "reachable")])
def test_a_place_in_dispute_is_cut_off(cities, states):
    found = answer(cities, *(f"access,B,{state},,@" for state in states))
    assert (found["places"]["B"]["p_cut_off"], found["disputes"][0]["target"]) == (1, "B")


def test_a_report_of_access_never_reopens_fallen_bridges(cities):
    down = [f"bridge,{bridge.id},failed,,{TIMES[0]}" for bridge in cities.bridges]
    found = answer(cities, *down, f"access,B,reachable,,{TIMES[1]}", times=[""] * 99)
    assert found["places"]["B"]["p_cut_off"] == len(found["disputes"]) == 1


def test_the_larger_of_two_magnitudes_stands(cities):
    found = answer(cities, "magnitude,,,,@,7.0,7.2", "magnitude,,,,@,6.0,6.2")
    assert 7.0 < found["magnitude"]["mean"] < 7.2
    assert found["disputes"][0]["target"] == "magnitude"
