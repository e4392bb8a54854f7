"""A place that is reported cut off is believed, though no bridge explains it."""

import numpy as np
import pytest

import quakeway
from support import edited_copy, reports

HEADER = "kind,target,state,confidence,time,low,high"
EARLY, LATE = "2030-01-17T04:31", "2030-01-17T05:10"


def answer(scenario, *rows):
    said = reports(scenario, HEADER, *rows)
    return quakeway.Model(scenario).assess(said, method="gibbs", samples=8000)


def chance_cut_off(result, place):
    return result.places.value[result.scenario.place_index[place]]


@pytest.mark.parametrize("times", [("", ""), (EARLY, LATE), (LATE, EARLY)])
def test_it_is_cut_off_and_its_bridges_still_stand(cities, times):
    standing = [f"bridge,{bridge.id},survived,,{times[0]}" for bridge in cities.bridges]
    result = answer(cities, *standing, f"access,B,cut-off,,{times[1]}")
    assert result.places.value.tolist() == [0, 1, 0, 0]
    assert not result.bridges.value.any()
    assert any("no bridge or known closure explains it: B" in each for each in result.warnings)


def test_it_says_nothing_of_the_shaking(cities):
    without = answer(cities, "bridge,b1,survived")
    result = answer(cities, "bridge,b1,survived", "access,A,cut-off")
    assert chance_cut_off(result, "A") == 1
    assert np.array_equal(result.bridges.value, without.bridges.value)


@pytest.mark.parametrize("confidence", [0.7, 0.99])
def test_a_doubtful_report_counts_as_much_as_it_is_sure(cities, confidence):
    result = answer(cities, "bridge,b1,survived", f"access,A,cut-off,{confidence}")
    assert chance_cut_off(result, "A") == pytest.approx(confidence, abs=0.02)


def test_it_holds_until_the_place_is_reached(cities):
    rows = f"bridge,b1,survived,,{EARLY}", f"access,A,cut-off,,{EARLY}"
    model, said = quakeway.Model(cities), reports(cities, HEADER, *rows)
    assert model.route(said, "A").safest is None
    assert "AB" not in model.route(said, "B").safest.links
    reopened = "road,CD,closed,,2030-01-17T04:20", "road,CD,reopened,,2030-01-17T04:40"
    assert chance_cut_off(answer(cities, *rows, *reopened), "A") == 1
    assert chance_cut_off(answer(cities, *rows, *reopened, f"access,A,reachable,,{LATE}"), "A") == 0


def test_a_bridge_that_others_rule_out_is_no_explanation(tmp_path):
    """A is cut off by damage only if b1 is down, and that would close D's only road too."""
    folder = edited_copy(tmp_path, "four-cities", ("bridges.csv", ",AH,", ",AH|DH|CD,"))
    result = answer(quakeway.load_scenario(folder), "access,A,cut-off", "access,D,reachable")
    assert (chance_cut_off(result, "A"), chance_cut_off(result, "D")) == (1, 0)
    assert result.bridges.value[0] < 0.001


def test_bridges_that_the_shaking_could_not_have_felled_are_not_blamed(tmp_path):
    folder = edited_copy(tmp_path, "four-cities", ("bridges.csv", ",0.9,", ",9,"))
    result = answer(quakeway.load_scenario(folder), "magnitude,,,,,5,5.2", "access,B,cut-off")
    assert chance_cut_off(result, "B") == 1
    assert result.bridges.value.max() < 0.001
