"""Regions and incidents that an early build gave plain Hazus strengths."""

import shutil
import subprocess
import sys

import numpy as np
import pytest

import quakeway
from quakeway.formats.native.calibrating import MIGRATED
from quakeway.formats.native.scenario_folder import scenario_files
from quakeway.fragility import calibration
from quakeway.incident.store import Store, digest
from quakeway.service import Service
from samples import write_county
from support import ROOT, run

STORED = ROOT / "tests" / "stored" / "plain-hazus"
SCALED = [calibration.FACTORS] * 3 + [(1, 1, 1, 1)]  # the last bridge has the user's own medians
DIES_BEFORE_COMMITTING = """
import os, pathlib, sys
from quakeway.service import Service, migration
append = migration.append
migration.append = lambda *given: (append(*given), os._exit(9))
Service(pathlib.Path(sys.argv[1])).snapshot("old")
"""


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED, tmp_path / "region")


def factors(scenario):
    plain = np.loadtxt(STORED / "bridges.csv", delimiter=",", skiprows=1, usecols=range(5, 9))
    return pytest.approx(np.array([bridge.medians_g for bridge in scenario.bridges]) / plain)


def old_incident(tmp_path, kind="real"):
    files = {p.name: p.read_bytes() for p in STORED.iterdir() if p.name != "build-notes.csv"}
    Store(tmp_path / "data").create("Old", files, kind, "old")
    return tmp_path / "data"


def test_a_folder_migrates_as_it_opens_and_says_so_once(folder, caplog):
    for _ in range(2):
        scenario = quakeway.load_scenario(folder)
        assert factors(scenario) == np.array(SCALED)
        assert scenario.capacity_bias == calibration.BIAS
    assert caplog.text.count(MIGRATED) == 1
    assert (folder / "bridges.csv").read_bytes() == (STORED / "bridges.csv").read_bytes()


def test_strengths_that_were_typed_or_chosen_stay(folder, tmp_path):
    (folder / "build-notes.csv").unlink()
    assert factors(quakeway.load_scenario(folder)) == np.ones((4, 4))

    run("build", chosen := tmp_path / "chosen", *write_county(tmp_path), "--fragility=hazus")
    settings = chosen / "scenario.toml"
    settings.write_text(
        settings.read_text().replace("[shaking]", '[shaking]\nmodel = "boore-2014"')
    )
    service = Service(tmp_path / "data")
    seen = service.snapshot(service.start("Chosen", scenario_files(chosen)))
    assert all(map(calibration.is_plain_hazus, seen.scenario.bridges)) and not seen.log


def test_an_incident_migrates_once_even_after_a_crash(tmp_path, folder):
    data = old_incident(tmp_path)
    assert subprocess.run([sys.executable, "-c", DIES_BEFORE_COMMITTING, data]).returncode == 9
    assert Store(data).log("old") == []
    for _ in range(2):
        seen = (service := Service(data)).snapshot("old")
        assert factors(seen.scenario) == np.array(SCALED)
        assert [entry.report and entry.report.note for entry in seen.log] == [MIGRATED, None]
    assert factors(service.analysis.scenario(seen.heading.scenario)) == np.ones((4, 4))
    assert service.has_had(seen, digest(scenario_files(folder)))


def test_an_exercise_keeps_the_strengths_that_its_earthquake_was_drawn_from(tmp_path):
    seen = Service(old_incident(tmp_path, "exercise")).snapshot("old")
    assert factors(seen.scenario) == np.ones((4, 4))
