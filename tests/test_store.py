import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

import quakeway
from quakeway.incident.log import standing
from quakeway.incident.store import Store
from quakeway.scenario.reports import BridgeReport

DOWN = BridgeReport(target="b1", state="failed", note="'); DROP TABLE entries; --")
UP = BridgeReport(target="b1", state="survived")


def test_corrections_and_withdrawals_supersede_and_survive_reopening(tmp_path):
    Store(tmp_path).save("a", [(DOWN, None), (DOWN, None)], len)
    Store(tmp_path).save("a", [(UP, 1), (None, 2)], len)
    log = Store(tmp_path).log("a")
    assert [entry.report for entry in log] == [DOWN, DOWN, UP, None]
    assert standing(log) == {3: UP}
    assert Store(tmp_path).log("b") == []


def test_a_refused_change_leaves_the_incident_untouched(tmp_path, cities):
    store, check = Store(tmp_path), quakeway.Model(cities).assess
    store.save("a", [(DOWN, None)], len)
    with pytest.raises(quakeway.InputError, match="report 1"):
        store.save("a", [(BridgeReport(target="b2", state="failed"), None), (UP, None)], check)
    with pytest.raises(quakeway.InputError, match="already changed"):
        store.save("a", [(None, 7)], len)
    assert len(store.log("a")) == 1


def test_writers_at_once_lose_nothing(tmp_path):
    store, sent = Store(tmp_path), [BridgeReport(target=f"b{n}", state="failed") for n in range(40)]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda report: store.save("a", [(report, None)], len), sent))
    assert set(standing(store.log("a")).values()) == set(sent)


def test_a_later_format_is_refused(tmp_path):
    with closing(sqlite3.connect(Store(tmp_path).path)) as database:
        database.execute("PRAGMA user_version = 99")
    with pytest.raises(quakeway.InputError, match="later Quakeway"):
        Store(tmp_path)
