import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from functools import reduce
from operator import getitem
from pathlib import Path
from unittest.mock import patch

import pytest

from support import run, run_apart

CASES = sorted(Path(__file__).parent.glob("*/*/case.toml"))


def execute(program, *arguments):
    if program == "quakeway":
        return run(*arguments)
    if program == "cat":
        return subprocess.CompletedProcess([], 0, Path(*arguments).read_text(), "")
    if program == "env":  # a process reads settings such as TZ only as it starts
        setting, _, *rest = arguments
        with patch.dict(os.environ, [setting.split("=")]):
            return run_apart(*rest)
    assert program == "python"
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=False)


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.parent.name)
def test_a_fault_stays_mended(path, tmp_path, monkeypatch):
    case = tomllib.loads(path.read_text(encoding="utf-8"))
    monkeypatch.chdir(shutil.copytree(path.parent, tmp_path / "case"))
    monkeypatch.setenv("QUAKEWAY_USGS", "http://127.0.0.1:9")
    monkeypatch.setenv("QUAKEWAY_CACHE", ".cache")
    monkeypatch.setenv("COLUMNS", "1000")
    said = ""
    for command in case["run"]:
        done = execute(*shlex.split(command))
        if done.returncode == 2 and re.search(case.get("or_refused", "$^"), done.stderr, re.I):
            return
        assert not done.returncode, done.stderr
        said += done.stdout + done.stderr
    if (notes := Path("out", "build-notes.csv")).is_file():
        said += notes.read_text(encoding="utf-8")
    for expect in case["expect"]:
        if "path" in expect:
            value = reduce(getitem, expect["path"], json.loads(done.stdout))
            assert expect["low"] <= value <= expect["high"], case["right"]
        else:
            is_said = re.search(expect.get("said") or expect["not_said"], said, re.I)
            assert bool(is_said) == ("said" in expect), said
