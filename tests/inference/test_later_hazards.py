"""Slides and aftershocks, against a plain simulation and against what must hold of them."""

from dataclasses import replace

import numpy as np
import pytest

import quakeway
from forward import disagreements
from forward_hazards import TIMES, expected, sequences, town_with
from support import reports

HEAD = "kind,target,state,confidence,time,value,sigma"
FIRST, SECOND, THIRD = TIMES
BIAS = "bias = 0.4\nbias_correlation = 0.6\nweakening = 0.25"
ROADS = [f"road,L4,blocked,,{THIRD}", f"road,L8,clear,,{FIRST}", f"road,L1,blocked,0.8,{SECOND}"]
BRIDGES = [
    f"bridge,B2,survived,,{FIRST}",
    f"bridge,B7,slight,,{FIRST}",
    f"bridge,B11,survived,,{FIRST}",
    f"bridge,B11,failed,,{SECOND}",
    f"bridge,B14,failed,0.8,{THIRD}",
]
ACCESS = [f"access,000,reachable,,{FIRST}", f"access,015,cut-off,,{SECOND}"]
READING = ["shaking,B5,,,,0.4,0.3"]
CASES = {
    "slides": ({"ground": "susceptibility.csv"}, [[], ROADS + READING, ROADS[:1] + ACCESS]),
    "aftershocks": ({"aftershocks": True}, [[], BRIDGES, ACCESS + READING]),
    "both": (
        {"aftershocks": True, "ground": "susceptibility.csv", "capacity": BIAS},
        [[], BRIDGES[:2] + ROADS, BRIDGES[1:3] + ACCESS],
    ),
}


def said(scenario, rows):
    return reports(scenario, HEAD, *(row + "," * (6 - row.count(",")) for row in rows))


def town_of(tmp_path, **options):
    return quakeway.load_scenario(town_with(tmp_path / "town", **options))


@pytest.mark.parametrize("case", CASES)
def test_they_agree_with_a_plain_simulation(tmp_path, case):
    options, sets = CASES[case]
    scenario = town_of(tmp_path, **options)
    model, drawn = quakeway.Model(scenario), sequences(scenario, 300_000)
    for rows in sets:
        given = said(scenario, rows)
        answer = model.assess(given, samples=20_000).to_dict()
        assert disagreements(answer, expected(scenario, drawn, given)) == [], rows


@pytest.mark.parametrize("later", [[], [f"bridge,B11,survived,,{SECOND}"], [ACCESS[1]]])
def test_what_is_repaired_meets_the_next_shock_with_a_new_capacity(tmp_path, later):
    scenario = town_of(tmp_path, aftershocks=True, ground="susceptibility.csv", capacity=BIAS)
    mended = "2030-01-01T01:30+00:00"
    rows = [f"bridge,B11,failed,,{FIRST}", f"repair,B11,repaired,,{mended}"]
    rows += [f"road,L8,blocked,,{FIRST}", f"road,L8,cleared,,{mended}", *later]
    given = said(scenario, rows)
    drawn = sequences(scenario, 400_000, repaired={"B11": 0, "ground:L8": 0})
    answer = quakeway.Model(scenario).assess(given, samples=20_000).to_dict()
    assert disagreements(answer, expected(scenario, drawn, given)) == []
    assert answer["links"]["L9"]["p_closed"] > 0.02


def test_the_fitted_curves_follow_blockages_that_fall_at_random(tmp_path):
    scenario = town_of(tmp_path, ground="ground.csv", is_known=True)
    model, drawn = quakeway.Model(scenario), sequences(scenario, 300_000, poisson=True)
    for rows, allowed in (([], 0.006), (ROADS, 0.03)):
        given = said(scenario, rows)
        links = model.assess(given, samples=100_000).to_dict()["links"]
        for each in expected(scenario, drawn, given):
            if each["path"][0] == "links":
                found = links[each["path"][1]]["p_closed"]
                assert found == pytest.approx(each["value"], abs=allowed + 3 * each["se"])


def test_a_bridge_seen_standing_is_in_doubt_again_but_less_than_one_never_seen(tmp_path):
    scenario = town_of(tmp_path, aftershocks=True)
    model, row = quakeway.Model(scenario), scenario.component_index["B21"]
    seen = [f"bridge,{name},survived,,{FIRST}" for name in ("B8", "B21")]
    never, before, since = (
        model.assess(said(scenario, rows), samples=20_000)
        for rows in ([], seen, [*seen, f"bridge,B21,survived,,{THIRD}"])
    )
    assert 0.05 < before.bridges.value[row] < never.bridges.value[row] - 0.03
    assert since.bridges.value[row] == 0
    assert [scenario.bridges[n].id for n in before.second_look()] == ["B21", "B8"]
    assert [scenario.bridges[n].id for n in since.second_look()] == ["B8"]


def test_earlier_damage_weakens_by_what_is_assumed(tmp_path):
    scenario = town_of(tmp_path, aftershocks=True)
    given, row = said(scenario, [f"bridge,B12,moderate,,{FIRST}"]), scenario.component_index["B12"]
    none, much = (
        quakeway.Model(replace(scenario, weakening=share)).assess(given).bridges.value[row]
        for share in (0, 0.3)
    )
    assert much > none + 0.1


def test_blocked_and_clear_tell_of_other_roads_and_closed_does_not(tmp_path):
    scenario = town_of(tmp_path, ground="ground.csv", is_known=True)
    model, row = quakeway.Model(scenario), scenario.component_index["ground:L18"]
    prior, closed, blocked, clear = (
        model.assess(said(scenario, rows), samples=20_000).bridges.value[row]
        for rows in ([], *([f"road,L4,{state}"] for state in ("closed", "blocked", "clear")))
    )
    assert closed == pytest.approx(prior, abs=0.01)
    assert clear < prior - 0.05 < prior + 0.05 < blocked


def test_a_cleared_road_is_open_and_still_tells_of_the_ground(tmp_path):
    scenario = town_of(tmp_path, ground="ground.csv", is_known=True)
    rows = [f"road,L6,blocked,,{FIRST}", f"road,L6,cleared,,{SECOND}"]
    model = quakeway.Model(scenario)
    blocked, cleared = (model.assess(said(scenario, rows[:n])) for n in (1, 2))
    assert cleared.links.value[scenario.link_index["L6"]] < 1
    assert blocked.links.value[scenario.link_index["L6"]] == 1
    assert np.allclose(cleared.ground.scales["landslide"], blocked.ground.scales["landslide"], 0.1)


def test_advice_drives_a_road_and_routes_avoid_a_blocked_one(tmp_path):
    scenario = town_of(tmp_path, ground="ground.csv", is_known=True)
    model = quakeway.Model(scenario)
    drives = [pick.links for pick in model.inspect_next([], count=6) if pick.links]
    assert max(map(len, drives)) > 1
    assert len(set(drives)) == len(drives)
    assert "L0" in model.route([], "000").quickest.links
    assert "L0" not in model.route(said(scenario, ["road,L0,blocked"]), "000").quickest.links
