"""A place with no road to a hub stays in the totals, and every command gives the warning."""

import json

import pytest

from samples import write_county
from support import run

WARNING = (
    "Counted as cut off, having no road to any hub even before the earthquake: Isleton, with 70"
)


@pytest.fixture(scope="module")
def county(tmp_path_factory):
    folder = tmp_path_factory.mktemp("no-road")
    options = write_county(folder)
    (island := folder / "island.csv").write_text(
        "name,lon,lat,role,population\nIsleton,-119.945,35.9601,place,70"
    )
    run("build", folder / "out", *options, f"--places={island}")
    return folder / "out"


def answer(*command):
    return json.loads(run(*command, "--json").stdout)


def test_its_people_count_as_cut_off_and_late(county):
    found = answer("assess", county)
    assert found["places"]["Isleton"]["p_cut_off"] == 1
    expected = 70 + 900 * found["places"]["Westby"]["p_cut_off"]
    assert found["people_cut_off"]["mean"] == pytest.approx(expected)
    times = answer("route", county)["places"]["Isleton"]
    assert (times["usual_minutes"], times["delayed"]["90"]["p"]) == (None, 1)
    assert "no road to any hospital" in answer("route", county, "Isleton")["reason"]
    assert "always counts as cut off" in (county / "review.csv").read_text()


@pytest.mark.parametrize(
    "command",
    ["route", "route Westby", "reopen", "why", "why --place Westby", "inspect"],
)
def test_every_decision_gives_the_scenarios_warning(county, command):
    name, *options = command.split()
    assert any(WARNING in each for each in answer(name, county, *options)["warnings"])
    assert WARNING in run(name, county, *options).stdout
