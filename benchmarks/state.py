"""Ten times Los Angeles: what the local method costs, and how far it is from the dense one."""

import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

import quakeway
from common import LOS_ANGELES, LOS_ANGELES_REPORTS, peak_gb, seconds, update_seconds, verdict
from invented_state import write_state
from quakeway.hazard.correlation import Field
from quakeway.hazard.field_draws import LocalField
from quakeway.inference import region
from quakeway.reporting.situation import situation_report
from quakeway.reporting.state import Situation
from quakeway.scenario.reports import AccessReport, Report


def opened(folder: Path, files: list[Path]) -> tuple[quakeway.Model, list[Report], list[Report]]:
    scenario = quakeway.load_scenario(folder)
    stations, inspections = (quakeway.read_evidence(file, scenario) for file in files)
    return quakeway.Model(scenario), stations, inspections


def local_against_dense() -> None:
    """The block's chains are the same in both, so the bridges differ by the method alone."""
    dense, stations, inspections = opened(LOS_ANGELES, LOS_ANGELES_REPORTS)
    with patch.object(region, "MOST_DENSE_BRIDGES", 0):
        local = quakeway.Model(dense.scenario)
    theirs, ours = (m.assess(stations + inspections, samples=100_000) for m in (dense, local))
    spots, shaking = ours.draws.belief.region.points, dense.scenario.shaking
    field = Field(shaking.correlation, shaking.period_s)
    factor = np.eye(len(spots), dtype=np.float32)
    LocalField(field, spots).correlate(factor)
    for name, gap in {
        "field's correlation": factor @ factor.T - field.correlation(spots, spots),
        "bridges' chances": ours.bridges.value - theirs.bridges.value,
        "places' chances": ours.places.value - theirs.places.value,
    }.items():
        print(
            f"local less dense, {name}: rms {np.sqrt(np.mean(gap**2)):.5f}, worst "
            f"{abs(gap).max():.5f}"
        )
    noise = np.hypot(ours.places.se, theirs.places.se)
    print(f"  sampling alone gives the places an rms of {np.sqrt(np.mean(noise**2)):.5f}")
    print(
        f"  people cut off: {ours.people.value:,.0f} against {theirs.people.value:,.0f} ± "
        f"{1.96 * theirs.people.se:,.0f}"
    )


def in_the_county() -> tuple[float, float]:
    """Its two updates. Its decisions are asked for too, so that no kernel is left to compile."""
    model, stations, inspections = opened(LOS_ANGELES, LOS_ANGELES_REPORTS)
    result = model.assess(stations)
    situation_report(Situation(result, stations, result.evidence.board), "", "")
    model.route(stations, model.scenario.places[0].id)
    model.reconnection(stations)
    return update_seconds(model, stations, inspections, 7)


def costs(folder: Path) -> None:
    county = in_the_county()
    start = time.perf_counter()
    model, stations, inspections = opened(
        folder, [folder / "stations.csv", folder / "inspections.csv"]
    )
    reports = stations + inspections
    chance = model.assess(reports).places.value
    print(f"first result, reading included: {time.perf_counter() - start:.0f} s")
    state = update_seconds(model, stations, inspections, 3)
    for kind, small, large in zip(("an inspection", "a reading"), county, state, strict=True):
        verdict(f"{kind}, {large:.1f} s against {small:.2f} s, times", large / small, at_most=11)
    verdict("peak memory over these updates, GB", peak_gb(), at_most=2)
    update_s, result = state[0], model.assess(reports)
    places = [model.scenario.places[row].id for row in np.argsort(-chance)[4:24:4]]
    first_s, *later = (seconds(partial(model.route, reports, place)) for place in places)
    verdict(f"the first route, {first_s:.2f} s, in updates", first_s / update_s, at_most=0.2)
    verdict(f"the slowest later one, {max(later):.2f} s", max(later) / update_s, at_most=0.2)
    situation = Situation(result, reports, result.evidence.board)
    took = seconds(partial(situation_report, situation, "", ""))
    verdict(f"the situation report, {took:.1f} s, in updates", took / update_s, at_most=1)
    asked: dict[str, Callable[[], object]] = {
        "advice on five inspections": partial(model.inspect_next, reports),
        "the order of repairs": partial(model.reopen_first, reports),
        "days cut off": partial(model.reconnection, reports),
    }
    print("; ".join(f"{name}: {seconds(work):.1f} s" for name, work in asked.items()))
    row = int(np.abs(chance - 0.003).argmin())
    unlikely = AccessReport(target=model.scenario.places[row].id, state="cut-off")
    took = seconds(lambda: model.assess([*reports, unlikely]).to_dict())
    what = f"with a place given {chance[row]:.1%} reported cut off, {took:.0f} s, in updates"
    verdict(what, took / update_s, at_most=4)
    verdict("peak memory, GB", peak_gb(), at_most=2)
    took = seconds(partial(model.what_if, reports, strengthen={model.scenario.bridges[0].id: 2}))
    verdict(f"with a stronger bridge supposed ({took:.0f} s), GB", peak_gb(), at_most=2)
    took = seconds(partial(model.retrofit, reports, budget=5, factor=2))
    verdict(f"with five retrofits chosen ({took:.0f} s), GB", peak_gb(), at_most=2)


def refusal(folder: Path) -> None:
    header, *rows = (folder / "bridges.csv").read_text().splitlines()
    (folder / "bridges.csv").write_text(
        "\n".join([header, *(f"{n}{r}" for n in range(30) for r in rows)])
    )

    def refused() -> None:
        try:
            quakeway.load_scenario(folder)
        except quakeway.InputError:
            return
        raise AssertionError("it was not refused")

    print(f"600,000 bridges are refused in {seconds(refused):.1f} s")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for step in (write_state, costs, refusal):
            with ProcessPoolExecutor(1) as alone:
                alone.submit(step, Path(folder)).result()
    local_against_dense()


if __name__ == "__main__":
    main()
