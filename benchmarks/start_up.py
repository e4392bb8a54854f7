"""What a newcomer waits for: the list of commands, and the first map with no kernel compiled."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from typing import Any, NamedTuple
from unittest.mock import patch

import browser
from common import ROOT, seconds, verdict

VALLEY = ROOT / "scenarios" / "san-fernando-valley"


class Waits(NamedTuple):
    """Seconds from typing the command."""

    roads: float
    forecast: float
    report: float


def run(*arguments: str) -> None:
    subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)


def waits(chromium: Any) -> Waits:
    """For the map and its forms, for the forecast, and for that of a report made at once."""
    page, start = browser.new_page(chromium), time.perf_counter()
    page.set_default_timeout(300_000)
    with tempfile.TemporaryDirectory() as data, browser.server(VALLEY, data) as address:
        page.goto(address)
        browser.the_map(page).wait_for()
        page.get_by_role("textbox").first.wait_for()
        roads = time.perf_counter() - start
        page.get_by_test_id("stMetricValue").first.wait_for()
        forecast = time.perf_counter() - start
        browser.find(page, "B003")
        page.get_by_role("button", name="It is down").click()
        page.locator(".st-key-last-change").get_by_text("Gavin Canyon").wait_for()
        found = Waits(roads, forecast, time.perf_counter() - start)
    page.close()
    return found


def main() -> None:
    ours = seconds(partial(run, "-m", "quakeway", "--help"), 9)
    theirs = seconds(partial(run, "-c", "import numpy, typer"), 9)
    verdict(f"--help, {ours:.2f} s, over importing NumPy and Typer", ours / theirs, at_most=2.5)

    with tempfile.TemporaryDirectory() as empty, patch.dict(os.environ, NUMBA_CACHE_DIR=empty):
        report = [
            "export",
            str(VALLEY),
            f"{empty}/report.html",
            f"--evidence={VALLEY}/3-patrols.csv",
        ]
        compiling = seconds(partial(run, "-m", "quakeway", *report))
    print(f"compiling the dashboard's kernels one after another: {compiling:.0f} s")
    with (
        tempfile.TemporaryDirectory() as empty,
        patch.dict(os.environ, NUMBA_CACHE_DIR=empty),
        browser.chromium() as chromium,
    ):
        first, later = waits(chromium), waits(chromium)
    for name, found in (("first start", first), ("later starts", later)):
        print(f"{name}:", ", ".join(f"{what} {s:.1f} s" for what, s in found._asdict().items()))
    verdict("roads and forms, over a later start's", first.roads / later.roads, at_most=1.5)
    verdict("the first forecast, over compiling", first.forecast / compiling, at_most=0.5)


if __name__ == "__main__":
    main()
