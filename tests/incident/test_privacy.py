import os
import shutil
import stat

import pytest

from quakeway.incident.store import Store
from support import ROOT

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs Unix's file modes")


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.fixture
def old(tmp_path):
    """A data folder as an earlier release left it, with two copies of its database."""
    (folder := tmp_path / "data").mkdir()
    (folder / "backups").mkdir()
    for name in ("incidents.sqlite", "monday.db", "backups/tuesday"):
        shutil.copy(ROOT / "tests/stored/format-3/incidents.sqlite", folder / name)
        (folder / name).chmod(0o644)
    (folder / "incidents.turnstile").touch(0o644)
    folder.chmod(0o755)
    return folder


def test_new_files_are_private_whatever_the_umask(tmp_path):
    usual = os.umask(0)
    try:
        store = Store(folder := tmp_path / "data")
        store.back_up(tmp_path / "copy")
        with store.transaction("IMMEDIATE") as database:
            database.execute("INSERT INTO settings VALUES ('a', 'b')")
            modes = {path.name: mode(path) for path in folder.iterdir()}
    finally:
        os.umask(usual)
    names = "incidents.sqlite", "incidents.sqlite-journal", "incidents.turnstile"
    assert modes == dict.fromkeys(names, 0o600)
    assert (mode(folder), mode(tmp_path / "copy")) == (0o700, 0o600)


def test_an_old_folder_and_its_backups_become_private(old):
    assert "kept" in Store(old).incidents()
    assert mode(old) == 0o700
    assert {mode(path) for path in old.rglob("*") if path.is_file()} == {0o600}


@pytest.mark.parametrize("use", ["home", "current", "documents"])
def test_a_folder_with_another_use_keeps_its_mode(old, use, monkeypatch):
    if use == "home":
        monkeypatch.setenv("HOME", str(old))
    elif use == "current":
        monkeypatch.chdir(old)
    else:
        (old / "letter.txt").write_text("Dear all")
        (old / "letter.txt").chmod(0o644)
    Store(old)
    assert (mode(old), mode(old / "incidents.sqlite")) == (0o755, 0o600)
    assert all(mode(path) == 0o644 for path in old.glob("*.txt"))
