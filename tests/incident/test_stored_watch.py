"""The watch's memory as releases stored it. The files hold invented data."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

from quakeway.incident.store import FORMAT, Store
from quakeway.incident.watch_records import WatchRecords
from support import ROOT

DIES_BEFORE_THE_COMMIT = """
import os, pathlib, sqlite3, sys
from quakeway.incident.store import Store
connect, heard = sqlite3.connect, []
def trace(sql):
    if sql == "COMMIT" and "PRAGMA user_version = 4" in heard:
        os._exit(9)
    heard.append(sql)
def doomed(*given, **options):
    database = connect(*given, **options)
    database.set_trace_callback(trace)
    return database
sqlite3.connect = doomed
Store(pathlib.Path(sys.argv[1]))
"""


def copy_of(version, tmp_path):
    return shutil.copytree(ROOT / "tests" / "stored" / f"format-{version}", tmp_path / "data")


def stored(folder):
    with closing(sqlite3.connect(folder / "incidents.sqlite")) as database:
        (version,) = database.execute("PRAGMA user_version").fetchone()
        (sighting,) = database.execute("SELECT sighting FROM earthquakes").fetchone()
    return version, "former_ids" in sighting


def test_format_3_is_upgraded_whole_or_not_at_all(tmp_path):
    folder = copy_of(3, tmp_path)
    assert subprocess.run([sys.executable, "-c", DIES_BEFORE_THE_COMMIT, folder]).returncode == 9
    assert stored(folder) == (3, False)
    (sighting,) = WatchRecords(Store(folder)).sightings()
    assert (sighting.ids, sighting.former_ids) == (["xx100", "yy100"], [])
    assert stored(folder) == (FORMAT, True)


def test_format_4_keeps_a_split_a_merge_a_reopening_and_a_notice_cut_short(tmp_path, monkeypatch):
    monkeypatch.setattr("quakeway.incident.watch_records._KEPT_S", float("inf"))
    records = WatchRecords(store := Store(copy_of(4, tmp_path)))
    ids = [(each.ids, each.former_ids) for each in records.sightings()]
    assert ids == [(["xx100"], ["yy200"]), ([], [])]
    waiting = records.deliveries(only_waiting=True)
    assert [(each.destination, each.is_leased) for each in waiting] == [("a", False), ("b", False)]
    assert [entry.report.state for entry in store.log("kept")] == ["closed", "reopened"]
