"""Reports sent over HTTP to a real server: how soon each is acknowledged, and then answered.

`python benchmarks/live_incident.py county` leaves out the invented state, which takes minutes.
"""

import http.client
import itertools
import json
import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import browser
import quakeway
from common import LOS_ANGELES, LOS_ANGELES_REPORTS, verdict
from dashboard import stored
from invented_state import write_state
from quakeway.incident.store import Store
from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import Report

BURST, BURSTS, CLIENTS, MINUTE_S = 8, 5, 50, 60


class Client:
    """The standard library's, since it shares the server's cores and must take little of them."""

    def __init__(self, address: str, incident: str) -> None:
        self._address, self._path = address.removeprefix("http://"), f"/api/incidents/{incident}"

    def _call(self, method: str, path: str, body: Any = None) -> tuple[int, bytes]:
        connection = http.client.HTTPConnection(self._address, timeout=600)
        headers = {"content-type": "application/json"}
        connection.request(method, self._path + path, body and json.dumps(body), headers)
        response = connection.getresponse()
        found = response.status, response.read()
        connection.close()
        return found

    def report(self, bridge: str, key: str) -> tuple[int, int, float]:
        """The status, the entry, and the seconds taken."""
        start = time.perf_counter()
        row = {"kind": "bridge", "target": bridge, "state": "survived", "key": key, "note": key}
        status, body = self._call("POST", "/reports", row)
        return status, json.loads(body).get("entry", 0), time.perf_counter() - start

    def await_answer(self, pause_s: float = 0.05) -> None:
        while True:
            head = self._call("GET", "")[1].split(b",", 2)
            if head[0].split(b":")[1] == head[1].split(b":")[1].rstrip(b"}"):
                return
            time.sleep(pause_s)


def unseen(scenario: Scenario, reports: list[Report]) -> list[str]:
    seen = {getattr(report, "target", "") for report in reports}
    return [bridge.id for bridge in scenario.bridges if bridge.id not in seen]


def update_seconds(scenario: Scenario, reports: list[Report], repeats: int) -> float:
    """The baseline: one more inspection, in the library, with the machine to itself."""
    model, times = quakeway.Model(scenario), []
    for fewer in range(repeats, -1, -1):
        start = time.perf_counter()
        model.assess(reports[: len(reports) - fewer], method="gibbs").to_dict()
        times.append(time.perf_counter() - start)
    return statistics.median(times[1:])


def burst(client: Client, bridges: list[str]) -> float:
    """The slowest acknowledgement."""
    with ThreadPoolExecutor(len(bridges)) as pool:
        sent = list(pool.map(client.report, bridges, bridges))
    assert all(status == 201 for status, _, _ in sent)
    return max(taken for _, _, taken in sent)


def crowd(client: Client, bridges: list[str]) -> dict[str, int]:
    """Each sends every report twice, as after a lost reply. Returns the entry of each key."""
    end, entries = time.monotonic() + MINUTE_S, {}

    def send(sender: int) -> None:
        for n in itertools.takewhile(lambda _: time.monotonic() < end, itertools.count()):
            key = f"{sender} {n}"
            heard: list[tuple[int, int]] = []
            while len(heard) < 2:
                status, entry, _ = client.report(bridges[sender], key)
                if status == 429:
                    time.sleep(1)
                else:
                    heard.append((status, entry))
            assert heard == [(201, entry), (200, entry)]
            entries[key] = entry

    with ThreadPoolExecutor(CLIENTS) as pool:
        list(pool.map(send, range(CLIENTS)))
    return entries


def county() -> None:
    scenario = quakeway.load_scenario(LOS_ANGELES)
    reports = [r for path in LOS_ANGELES_REPORTS for r in quakeway.read_evidence(path, scenario)]
    update_s, bridges = update_seconds(scenario, reports, 5), iter(unseen(scenario, reports))
    with tempfile.TemporaryDirectory() as data, browser.server(LOS_ANGELES, data) as address:
        client = Client(address, key := stored(data, LOS_ANGELES, reports))
        client.report(next(bridges), "warming")
        client.await_answer()
        idle, answered, busy = [], [], []
        for _ in range(BURSTS):
            start = time.perf_counter()
            idle.append(burst(client, list(itertools.islice(bridges, BURST))))
            client.await_answer()
            answered.append(time.perf_counter() - start)
            client.report(name := next(bridges), name)
            time.sleep(update_s / 3)
            busy.append(burst(client, list(itertools.islice(bridges, BURST))))
            client.await_answer()
        print(f"Los Angeles: an update takes {update_s:.2f} s. Medians of {BURSTS} bursts:")
        for what, times, most in (
            ("slowest of eight acknowledgements", idle, 0.1),
            ("the same, during an update", busy, 0.1),
            ("all eight answered", answered, 3),
        ):
            taken = statistics.median(times)
            verdict(f"{what} ({taken:.3f} s), in updates", taken / update_s, at_most=most)
        before = Store(Path(data)).length(key)
        entries = crowd(client, list(itertools.islice(bridges, CLIENTS)))
        client.await_answer()
        log = Store(Path(data)).log(key)[before:]
    kept = {entry.report.note: entry.number for entry in log if entry.report}
    print(f"{CLIENTS} clients for {MINUTE_S} s: {len(entries):,} reports, each sent twice")
    verdict("lost", len(entries.items() - kept.items()), at_most=0)
    verdict("doubled", len(log) - len(entries), at_most=0)


def state() -> None:
    with tempfile.TemporaryDirectory() as data, browser.chromium() as chromium:
        folder = Path(data, "state")
        folder.mkdir()
        write_state(folder)
        files = folder / "stations.csv", folder / "inspections.csv"
        scenario = quakeway.load_scenario(folder)
        reports = [r for path in files for r in quakeway.read_evidence(path, scenario)]
        update_s, bridges = update_seconds(scenario, reports, 1), unseen(scenario, reports)
        with browser.server(folder, data) as address:
            client = Client(address, key := stored(data, folder, reports))
            client.await_answer(1)
            pages = [browser.new_page(chromium) for _ in range(2)]
            for page, magnitude in zip(pages, ("6.8", "7"), strict=True):
                page.goto(f"{address}/what-if?incident={key}")
                browser.press(page, "The earthquake", "tab")
                page.get_by_label("Magnitude", exact=True).fill(magnitude)
            for page in pages:
                page.get_by_role("button", name="Compare").click()
            for page in pages:
                page.get_by_text("Working out the other picture").wait_for()
            times = []
            for name in bridges[:10]:
                times.append(client.report(name, name)[2])
                time.sleep(0.5)
            print(f"The state: an update takes {update_s:.1f} s. With two suppositions running:")
            what = f"slowest of ten acknowledgements ({max(times):.3f} s; median"
            what += f" {statistics.median(times):.3f} s), in updates"
            verdict(what, max(times) / update_s, at_most=0.1)


if __name__ == "__main__":
    for part in (county, state):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
