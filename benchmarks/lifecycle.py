"""CE-SP-IS on the paper's two examples, and on networks of hundreds of variables."""

import time
from dataclasses import replace

import numpy as np

import parabola
import quakeway
from common import SHARED, verdict
from quakeway.building.builder import build
from quakeway.building.survey import Recipe
from quakeway.compute import Floats, random_stream
from quakeway.formats.regions.road_files import read_roads, road_files_at
from quakeway.formats.text.files import InputFile
from quakeway.lifecycle.ageing_network import AgeingNetwork
from quakeway.lifecycle.study import Rates
from quakeway.scenario.earthquake import Area, Earthquake, Magnitudes
from quakeway.scenario.outlook import Outlook
from quakeway.scenario.region import Scenario

ENOUGH_HITS_COV = 0.2


def anaheim() -> Scenario:
    """Real roads, trips and bridges, under an invented source and rate."""
    data = SHARED / "data" / "networks"
    roads = read_roads(road_files_at(data / "anaheim" / "Anaheim_net.tntp"), None)
    bridges = InputFile.at(data / "ca-bridges" / "nbi_all_bridges_rcv.xlsx")
    area = Area(((-118.1, 33.65), (-117.7, 33.65), (-117.7, 34.0), (-118.1, 34.0)))
    outlook = Outlook(0.02, Earthquake(Magnitudes(6.0, 7.2, 1.0), area), loss_in_50_years=0.2)
    return replace(build(Recipe("Anaheim", roads, [bridges])).scenario, outlook=outlook)


def fitted_in_every_variable(network: AgeingNetwork, samples: int) -> Floats:
    """The paper's own recipe: one Gaussian, five rounds of a twentieth, and equation 18."""
    size, rng = network.centres.shape[1], random_stream(0, "every variable")
    mean, deviation = np.zeros(size), np.ones(size)
    for count in [samples // 20] * 5 + [samples * 3 // 4]:
        normals = rng.standard_normal((count, size))
        points = mean + deviation * normals
        lift = (normals**2 - points**2).sum(axis=1) / 2 + np.log(deviation).sum()
        weights = np.exp(network.log_ratios(points) + lift[:, None])
        hit = network.limit_states(points) <= 0
        chance = weights.T @ hit / count
        merit = (weights @ (1 / np.maximum(chance, 1e-200)) * hit).sum(axis=1) + 1e-300
        mean = np.average(points, axis=0, weights=merit)
        deviation = np.sqrt(np.average((points - mean) ** 2, axis=0, weights=merit) + 1e-6)
    return np.asarray(chance)


def compare(scenario: Scenario, samples: int, plain_samples: int) -> Rates:
    study, times = quakeway.Lifecycle(scenario), [time.perf_counter()]
    ours = study.assess(samples=samples).as_is
    times.append(time.perf_counter())
    plain = study.assess(method="monte-carlo", samples=plain_samples, seed=1).as_is
    ours_s, plain_s = np.diff([*times, time.perf_counter()])
    network, rate = AgeingNetwork(scenario, None), scenario.outlook.rate or 1
    enough = plain.cov < ENOUGH_HITS_COV
    scores = ((plain.rate / ours.rate - 1) / np.hypot(plain.cov, ours.cov))[enough]
    hits = ours.rate / rate * plain_samples
    sooner = np.mean((1 - ours.rate / rate) / hits) * plain_s / (np.mean(ours.cov**2) * ours_s)
    print(
        f"{scenario.name}: {network.centres.shape[1]:,} variables, {samples:,} samples in "
        f"{ours_s:.0f} s; c.o.v. mean {ours.cov.mean():.2%}, worst {ours.cov.max():.2%}; rarest "
        f"{ours.rate.min() / rate:.1e} an earthquake; {sooner:.0f} times sooner than Monte Carlo "
        f"to the same error ({plain_samples:,} in {plain_s:.0f} s)"
    )
    verdict(f"  errors from Monte Carlo in {enough.sum()} cases", np.abs(scores).max(), at_most=4)
    if len(scenario.bridges) > 3:
        found = fitted_in_every_variable(network, samples) * rate / ours.rate
        print(f"  fitted in every variable, the median rate is {np.median(found):.1g} of ours")
    return ours


def main() -> None:
    runs, exact = [parabola.sampled(seed) for seed in range(20)], parabola.exact()
    covs = np.array([run.cov for run in runs])
    scores = np.abs([run.p_fail / exact - 1 for run in runs]) / covs
    verdict("parabola, mean c.o.v. over 20 seeds", covs.mean(), at_most=0.021)
    verdict("  worst c.o.v., median seed", np.median(covs.max(axis=(1, 2))), at_most=0.047)
    verdict("  worst c.o.v., worst seed", covs.max(), at_most=0.047)
    verdict("  share of 95% intervals that hold quadrature", (scores < 1.96).mean(), at_least=0.9)
    ageing = quakeway.load_scenario("aging-bridges")
    quakeway.Lifecycle(ageing).assess(samples=2000)  # compiles the kernels, if need be
    bridges = compare(ageing, 1_000_000, 5_000_000)
    verdict("  mean c.o.v.", bridges.cov.mean(), at_most=0.015)
    verdict("  worst c.o.v.", bridges.cov.max(), at_most=0.034)
    compare(quakeway.load_scenario("san-fernando-valley"), 60_000, 5000)
    compare(anaheim(), 40_000, 5000)


if __name__ == "__main__":
    main()
