import json
import socket
import subprocess
import sys

import pytest
import typer

import quakeway
from quakeway.cli import app
from support import CASES, run, run_apart, shared


def test_json_is_the_librarys_answer_and_nothing_else(town):
    files = [CASES / "mixed-town" / f"{name}.evidence.csv" for name in ("stations", "access")]
    evidence = [word for file in files for word in ("--evidence", file)]
    done = run_apart(
        "assess", CASES / "mixed-town", *evidence, "--samples", 4000, "--seed", 5, "--json"
    )
    reports = [report for file in files for report in quakeway.read_evidence(file, town)]
    assert (
        json.loads(done.stdout)
        == quakeway.Model(town).assess(reports, samples=4000, seed=5).to_dict()
    )


def test_northridge_and_a_fallen_bridge_from_the_command_line(tmp_path):
    (tmp_path / "seen.csv").write_text("kind,target,state\nbridge,53 0002,failed\n")
    stations = shared("data/shaking/northridge-1994/stationlist.json")
    done = run_apart(
        "assess",
        shared("cases/los-angeles"),
        "--evidence",
        stations,
        "--evidence",
        tmp_path / "seen.csv",
    )
    assert done.returncode == 0
    assert "185 reports" in done.stdout
    assert "Santa Clarita" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["assess", "atlantis"], "neither a folder nor a bundled scenario"),
        (["assess", "four-cities", "--evidence", "absent.csv"], "absent.csv: cannot be read"),
        (["assess", "five-arcs", "--evidence", CASES / "mixed-town/crews.evidence.csv"], "row 2"),
        (["serve", "atlantis"], "neither a folder"),
    ],
)
def test_bad_input_is_one_line_and_status_2(arguments, message):
    done = run_apart(*arguments)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr


def test_a_busy_port_is_refused(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        done = run_apart("serve", "--port", busy.getsockname()[1], "--data-dir", tmp_path)
    assert done.returncode == 2
    assert "cannot listen" in done.stderr


def test_reliability_prints_its_plan_and_then_its_answer():
    arguments = ["reliability", CASES / "links/five-links.csv", "--from", "A", "--to", "C"]
    answer = json.loads(run_apart(*arguments, "--sensitivities", "--json").stdout)
    assert (answer["method"], answer["exact"], "lower" in answer) == ("exact", True, False)
    assert answer["p_fail"] == pytest.approx(0.02071)
    assert answer["sensitivities"]["e1"] == pytest.approx(0.99 * 0.19)
    text = run_apart(*arguments, "--method", "mls").stdout
    assert text.index("table size 48") < text.index("0.02071 (exact)")


def test_help_lists_every_command_without_loading_the_library():
    command = [sys.executable, "-X", "importtime", "-m", "quakeway", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "numpy" not in done.stderr
    for name in typer.main.get_command(app).commands:
        assert f"\n  {name} " in done.stdout
        assert f"Usage: quakeway {name}" in run(name, "--help").stdout
