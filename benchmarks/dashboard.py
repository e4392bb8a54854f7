"""From a click to the redrawn map, in Chromium: alone, in a room of ten, and over a whole state.

The server and every browser share this machine's cores, and Chromium draws without a graphics card.
"""

import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

import psutil

import browser
import quakeway
from common import LOS_ANGELES, LOS_ANGELES_REPORTS, ROOT, verdict
from invented_state import write_state
from quakeway.formats.scenario_folder import scenario_files
from quakeway.incident.store import Store
from quakeway.scenario.reports import BridgeReport
from quakeway_dashboard.parts.map import view_of

ROOM, QUIET_MS = 10, 2500

# Notes the last click, and the frame that follows the map's last drawing.
_STOPWATCH = """
addEventListener("pointerup", () => window.clicked = Date.now(), true);
for (const name of ["drawArraysInstanced", "drawElementsInstanced"]) {
  const draw = WebGL2RenderingContext.prototype[name];
  WebGL2RenderingContext.prototype[name] = function (...given) {
    requestAnimationFrame(() => requestAnimationFrame(() => window.drawn = Date.now()));
    if (PAINTS) draw.apply(this, given);
  };
}
"""


def opened(chromium: Any, address: str, *, paints: bool) -> Any:
    """Colleagues' browsers do all but paint, which their own machines would do."""
    page = chromium.new_page(viewport={"width": 1440, "height": 1000})
    page.set_default_timeout(300_000)
    page.add_init_script(_STOPWATCH.replace("PAINTS", str(paints).lower()))
    browser.open_dashboard(page, address)
    return page


def redrawn_s(clicker: Any, pages: list[Any]) -> list[float]:
    """For each page, once its map has been still for a while."""
    clicked = clicker.evaluate("window.clicked")
    for page in pages:
        browser.settle(page)
        page.wait_for_function(f"Date.now() - window.drawn > {QUIET_MS}", polling=500)
    times = [(page.evaluate("window.drawn") - clicked) / 1000 for page in pages]
    assert min(times) > 0
    return times


def clicks(folder: Path, files: list[Path], people: int, repeats: int) -> list[float]:
    """Medians for choosing a bridge, for reporting it, and for the last colleague to see that."""
    scenario, times = quakeway.load_scenario(folder), []
    reports = [report for file in files for report in quakeway.read_evidence(file, scenario)]
    seen = {report.target for report in reports if isinstance(report, BridgeReport)}
    unseen = [bridge for bridge in scenario.bridges if bridge.id not in seen]
    with tempfile.TemporaryDirectory() as data:
        key = (store := Store(Path(data))).create("Timed", scenario_files(folder))
        store.save(key, [(report, None) for report in reports], lambda _: None)
        with browser.chromium() as first, browser.server(folder, data) as address:
            chromium, address = first.context.browser, f"{address}/?incident={key}"
            start = time.perf_counter()
            pages = [opened(chromium, address, paints=True)]
            first_s = time.perf_counter() - start
            pages += [opened(chromium, address, paints=False) for _ in range(people - 1)]
            for bridge in unseen[:: len(unseen) // repeats][:repeats]:
                browser.click_at(page := pages[0], view_of(scenario), bridge.point)
                (chosen_s,) = redrawn_s(page, [page])
                before = store.length(key)
                page.get_by_role("button", name="It is standing").or_(
                    page.get_by_role("button", name="It is reachable")
                ).click()
                while store.length(key) == before:
                    page.wait_for_timeout(200)
                page.wait_for_timeout(4000 * (people > 1))
                own_s, *others_s = redrawn_s(page, pages)
                times.append((chosen_s, own_s, max(others_s, default=0)))
            served = next(p for p in psutil.Process().children() if "streamlit" in p.cmdline())
            memory_gb = served.memory_info().rss / 1e9
    medians = [statistics.median(each) for each in zip(*times, strict=True)]
    print(
        f"{scenario.name}, {people} at once: first map {first_s:.0f} s; choosing a bridge "
        f"{medians[0]:.1f} s; reporting it {medians[1]:.1f} s; server {memory_gb:.1f} GB"
        + f"; the last colleague sees it after {medians[2]:.1f} s"
        * (people > 1)
    )
    return medians


def main() -> None:
    valley = clicks(ROOT / "scenarios" / "san-fernando-valley", [], 1, 5)
    verdict("  click to redrawn map, s", valley[1], at_most=2)
    alone = clicks(LOS_ANGELES, LOS_ANGELES_REPORTS, 1, 5)
    verdict("  click to redrawn map, s", alone[1], at_most=2)
    room = clicks(LOS_ANGELES, LOS_ANGELES_REPORTS, ROOM, 5)
    verdict(f"  the same, {room[1] / alone[1]:.1f} times as long, s", room[1], at_most=2)
    with tempfile.TemporaryDirectory() as name:
        write_state(folder := Path(name))
        state = clicks(folder, [folder / "stations.csv", folder / "inspections.csv"], 1, 3)
    verdict("  times as long as in Los Angeles", state[1] / alone[1], at_most=20)


if __name__ == "__main__":
    main()
