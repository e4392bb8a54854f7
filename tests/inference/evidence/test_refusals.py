import pytest

import quakeway
from support import reports

HEADER = "kind,target,state,low,high,value,lon,lat,radius_km,confidence"


@pytest.mark.parametrize(
    ("rows", "named", "cause"),
    [
        (["bridge,b9,failed"], [2], "no bridge 'b9'"),
        (["access,H,cut-off"], [2], "no place 'H'"),
        (["bridge,b1,wobbly"], [2], "should be one of"),
        (["bridge,b1,moderate"], [2], "no damage states"),
        (["flood"], [2], "kind 'flood'"),
        (["shaking,b1,,,,strong"], [2], "should be a number"),
        (["shaking,b1,,,,nan"], [2], "should be a number"),
        (["shaking,b1,,,,-0.2"], [2], "above 0"),
        (["shaking,b1,,,,42"], [2], "%g"),
        (["shaking,b1,,0.5,0.4"], [2], "below high"),
        (["shaking,,,,,0.3"], [2], "target bridge or lon and lat"),
        (["shaking,,,,,0.3,37.5,-121.7"], [2], "swapped"),
        (["bridge,b1,failed,,,0.8"], [2], "do not use it"),
        (["bridge,b1,failed,,,,,,,80"], [2], "between 0 and 1"),
        (["magnitude,,,11,12"], [2], "no earthquake has"),
        (["magnitude,,,5,5.5", "bridge,b1,failed", "magnitude,,,6,7"], [2, 4], "cannot be both"),
        (["epicentre,,,,,,121.6,37.5,5"], [2], "minus"),
        (["shaking,,,,,0.3,121.6,37.5"], [2], "minus"),
        (
            ["epicentre,,,,,,-122,37.5,5", "epicentre,,,,,,-121.4,37.5,5"],
            [2, 3],
            "all of the circles",
        ),
        (["bridge,b1,failed", "bridge,b2,failed", "bridge,b1,survived"], [2, 4], "both as failed"),
        (["access,A,cut-off", "access,A,reachable"], [2, 3], "both as cut-off"),
        (["shaking,b1,,,,0.3", "shaking,b1,,,,0.4"], [2, 3], "one spot"),
        (["shaking,b1,,,,0.3", "shaking,b1,,0.4,0.5"], [2, 3], "one spot"),
        (
            ["bridge,b2,failed", "bridge,b4,failed", "bridge,b6,failed", "access,B,reachable"],
            [2, 3, 5],
            "every route",
        ),
        (["access,A,cut-off", "access,C,cut-off", "access,B,reachable"], [2, 3, 4], "every route"),
    ],
)
def test_bad_reports_are_refused_naming_their_rows(cities, rows, named, cause):
    with pytest.raises(quakeway.InputError, match=cause) as refusal:
        quakeway.Model(cities).assess(reports(cities, HEADER, *rows))
    mentioned = [row for row in range(1, 7) if f"reports.csv, row {row}" in str(refusal.value)]
    assert mentioned == named


@pytest.mark.parametrize("options", [{"samples": 3}, {"cov": 0}, {"seed": -1}, {"method": "guess"}])
def test_bad_options_are_refused(cities, options):
    with pytest.raises(quakeway.InputError, match=next(iter(options))):
        quakeway.Model(cities).assess(**options)
