import json

import pytest

import quakeway
from forward import disagreements
from quakeway.formats.scenario_folder import scenario_folder
from support import CASES, shared

ANSWERS = sorted(CASES.glob("*/*.expected.json"))


def check(answers, slack, **options):
    is_whole = (answers.parent / "scenario.toml").exists()
    folder = answers.parent if is_whole else scenario_folder(answers.parent.name)
    scenario = quakeway.load_scenario(folder)
    evidence = folder / answers.name.replace("expected.json", "evidence.csv")
    reports = [] if answers.name.startswith("prior") else quakeway.read_evidence(evidence, scenario)
    result = quakeway.Model(scenario).assess(reports, seed=1, **options).to_dict()
    assert disagreements(result, json.loads(answers.read_text()), slack) == []


@pytest.mark.parametrize("answers", ANSWERS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_agrees_with_the_reference(answers):
    check(answers, 0.02)


def test_agrees_on_los_angeles():
    check(shared("cases/los-angeles/stations.expected.json"), 0.05)
