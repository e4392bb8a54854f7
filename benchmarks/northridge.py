"""The 1994 earthquake: each station from all the others, and the damage from a fifth of it.

The damage labels are unverified, so they show how the model behaves and prove no accuracy.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri
from scipy.stats import mannwhitneyu

import quakeway
from common import LOS_ANGELES, SHARED
from quakeway.compute import Floats
from quakeway.formats.regions.vs30 import read_vs30
from quakeway.formats.text.files import InputFile
from quakeway.fragility import hazus
from quakeway.fragility.capacity import USUAL_BIAS
from quakeway.scenario.components import Bridge
from quakeway.scenario.measures import DAMAGE_STATES, DEFAULT_VS30
from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import BridgeReport, Report, ShakingReport

SPLITS, SAMPLES = 10, 2000
LEVELS = (0.5, 0.8, 0.9, 0.95)
BOX_GIRDER, SPANS, SPAN_M = 205, 3, 30


def without_roads(scenario: Scenario, bridges: list[Bridge]) -> Scenario:
    hub = replace(scenario.hubs[0], id="hub")
    unlinked = tuple(replace(bridge, links=()) for bridge in bridges)
    return replace(scenario, nodes=(hub,), links=(), bridges=unlinked)


def leave_each_station_out(scenario: Scenario, stations: list[ShakingReport]) -> None:
    """A bridge as uncertain as the instrument, at its site, has the reading's own law."""
    scores, errors = [], []
    for row, left_out in enumerate(stations):
        assert left_out.point and left_out.value
        stand_in = Bridge(
            "s", left_out.point, (), (left_out.value,), left_out.sigma, vs30=left_out.vs30
        )
        model = quakeway.Model(without_roads(scenario, [stand_in]))
        others = stations[:row] + stations[row + 1 :]
        results = [model.assess(said, method="gibbs", samples=4000) for said in (others, [])]
        scores.append(-ndtri(results[0].bridges.value[0]))
        errors.append(
            [np.log(left_out.value) - r.draws.ln_shaking(np.arange(1)).mean() for r in results]
        )
    given, alone = np.array(errors).T
    held = (
        f"{level:.0%}: {np.mean(np.abs(scores) < ndtri(0.5 + level / 2)):.1%}" for level in LEVELS
    )
    print(
        f"{len(stations)} stations, ln(recorded / predicted): bias {given.mean():+.3f} ± "
        f"{1.96 * given.std() / len(given) ** 0.5:.3f}, rms {np.sqrt(np.mean(given**2)):.3f}; "
        f"from the rupture alone, bias {alone.mean():+.3f}, rms {np.sqrt(np.mean(alone**2)):.3f}"
    )
    print(f"Intervals that held: {', '.join(held)}")


def scored(at_least: Floats, state: Floats) -> list[float]:
    """For any damage and then for closure: the number forecast, Brier's score, and the AUC."""
    found: list[Any] = []
    for level in (1, 3):
        chance, happened = at_least[:, level], state >= level
        pairs = happened.sum() * (~happened).sum()
        auc = mannwhitneyu(chance[happened], chance[~happened])[0] / pairs if pairs else np.nan
        found += [chance.sum(), happened.sum(), np.mean((chance - happened) ** 2), auc]
    return found


def reveal_a_fifth(scenario: Scenario, stations: list[Report], labels: dict[str, str]) -> None:
    names = list(scenario.component_index)
    state = np.array([DAMAGE_STATES.index(labels[name]) for name in names])
    models = [quakeway.Model(replace(scenario, capacity_bias=bias)) for bias in (0, USUAL_BIAS)]
    ways = {
        "stations alone": (models[0], False),
        "and a fifth of the labels": (models[0], True),
        "and learning a bias": (models[1], True),
    }
    briers = []
    for way, (model, reveals) in ways.items():
        rows, factors, flat = [], [], []
        for split in range(SPLITS):
            shown, rest = np.split(
                np.random.default_rng(split).permutation(len(names)), [len(names) // 5]
            )
            said = [BridgeReport(target=names[b], state=labels[names[b]]) for b in shown if reveals]
            result = model.assess([*stations, *said], method="gibbs", samples=SAMPLES)
            rows.append(
                scored(result.states.value[rest, ::-1].cumsum(axis=1)[:, ::-1], state[rest])
            )
            flat.append(
                [np.mean((np.mean(state[shown] >= n) - (state[rest] >= n)) ** 2) for n in (1, 3)]
            )
            factors += [bias.factor] if (bias := result.capacity_bias) else []
        briers.append(np.array(rows)[:, [2, 6]])
        words = "{:.0f} forecast, {:.1f} labelled, Brier {:.4f}, AUC {:.2f}"
        mean = np.nanmean(rows, axis=0)
        learnt = f"; strength {np.mean(factors):.2f}" if factors else ""
        print(
            f"  {way}: damaged {words.format(*mean[:4])}; closed {words.format(*mean[4:])}{learnt}"
        )
    print(f"  the fifth's own rate for every bridge: Brier {np.mean(flat, axis=0).round(4)}")
    print(
        f"  splits of {SPLITS} in which each step did better: "
        f"{(np.diff(briers, axis=0) < 0).sum(axis=1).tolist()}"
    )


def main() -> None:
    scenario = quakeway.load_scenario(LOS_ANGELES)
    stations = quakeway.read_evidence(LOS_ANGELES / "stations.evidence.csv", scenario)
    leave_each_station_out(scenario, [r for r in stations if isinstance(r, ShakingReport)])

    table = pd.read_csv(SHARED / "data/networks/northridge-bridges/northridge_observed.csv")
    labels = dict(zip(table.structure_number, table.Observed_damage, strict=True))
    points = table[["longitude", "latitude"]].to_numpy()
    vs30 = read_vs30([InputFile.at(SHARED / "data/shaking/vs30/la_orange.csv")], None)(points)
    bridges = []
    for name, (lon, lat), year, ground in zip(labels, points, table.year_built, vs30, strict=True):
        kind = hazus.hazus_class(BOX_GIRDER, SPANS, SPAN_M, year, california=True)
        medians, ground = hazus.medians_g(kind, SPANS, 0), np.nan_to_num(ground, nan=DEFAULT_VS30)
        bridges.append(
            Bridge(name, (lon, lat), (), medians, hazus.BETA, group=str(kind), vs30=ground)
        )
    known = [bridge for bridge in scenario.bridges if bridge.id in labels]
    for title, each in (("classed by year alone", bridges), ("with today's class", known)):
        print(
            f"{len(each):,} bridges of 1994 {title}; the four fifths not shown, over {SPLITS} "
            "splits:"
        )
        reveal_a_fifth(without_roads(scenario, each), list(stations), labels)


if __name__ == "__main__":
    main()
