"""A form's refusals name its own fields, and never the columns of a file."""

import re

import pytest

import quakeway
from quakeway.service import InputError, typed_report
from quakeway_dashboard.parts.forms.fields import LABELS, in_form_words

SCENARIO = quakeway.load_scenario("four-cities")
COLUMNS = r"\b(low|high|lon|lat|radius_km|sigma|value|units|column|target|vs30|confidence)\b"
SPOT = {"lon": -122, "lat": 37.5}


def refusal(kind, cells):
    with pytest.raises(InputError) as refused:
        SCENARIO.check_report(typed_report({"kind": kind, **cells}, SCENARIO))
    return in_form_words(str(refused.value), LABELS)


@pytest.mark.parametrize(
    ("kind", "cells", "words"),
    [
        ("magnitude", {"low": 7}, "“At most” is empty"),
        ("magnitude", {"low": 7, "high": 6}, "“At least” (7) is above “At most” (6)"),
        ("magnitude", {"low": 7, "high": 7, "confidence": 0.5}, "not one figure"),
        ("epicentre", SPOT, "“Within this many km” is empty"),
        ("epicentre", {"lat": 37}, "“Longitude” is empty"),
        ("epicentre", {"lat": -122, "lon": 37}, "are latitude and longitude swapped?"),
        ("shaking", {"value": 0.2}, "a bridge or a position"),
        ("shaking", SPOT, "needs “Value”, or both “At least” and “At most”"),
        ("shaking", SPOT | {"value": 35}, "divide it by 100"),
        ("shaking", SPOT | {"value": 1, "sigma": 20}, "“Error (0.1 is 10%)” must be"),
        ("shaking", SPOT | {"value": 1, "confidence": 0.5}, "is given as its error"),
        ("bridge", {"state": "failed"}, "“Id of the bridge, road or place” is empty"),
        (
            "bridge",
            {"target": "b1", "state": "failed", "time": "soon"},
            "“When was it seen?” 'soon'",
        ),
    ],
)
def test_a_refusal_names_the_forms_fields(kind, cells, words):
    said = refusal(kind, cells)
    assert words in said
    assert not re.search(COLUMNS, said)


def test_what_the_user_typed_is_quoted_as_it_was():
    assert "'high time'" in refusal("bridge", {"target": "high time", "state": "failed"})
