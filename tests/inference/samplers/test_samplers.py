from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

import quakeway
from forward import disagreements, haversine, simulate
from quakeway.inference.samplers.choice import METHODS
from quakeway.scenario.components import Bridge
from quakeway.scenario.earthquake import Earthquake, Epicentre, Magnitudes, Shaking
from quakeway.scenario.region import Link, Node, Scenario
from support import CASES, edited_copy, reports

HEADER = "kind,target,state,confidence,low,high,lon,lat,value,sigma,measure"
QUAKE = Earthquake(Magnitudes(6, 6), Epicentre((0.0, 0.0)))


def two_components(series, betas):
    """Margins with means 0.5 and 0.6 and a correlation of 0.4, under shaking known to be 1 g."""
    nodes = Node("a", (0, 0), role="place"), Node("z", (0.2, 0), role="hub")
    bridges = tuple(
        Bridge(f"b{n}", (0.1, 0), ("l0" if series else f"l{n}",), (np.exp(mean),), beta, group="g")
        for n, (mean, beta) in enumerate(zip((0.5, 0.6), betas, strict=True))
    )
    links = tuple(Link(f"l{n}", "a", "z") for n in range(1 if series else 2))
    return Scenario("two", QUAKE, Shaking(0.0, "lee-2025", "none"), nodes, links, bridges, 0.4)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("betas", "figures", "rounding"),
    [((0.45, 0.45), (3.1, 19.4, 23, 7.0), 0.02), ((0.45, 0.35), (1.68, 15.97, 12.61, 3.05), 0.003)],
)
def test_the_two_components_of_pozzi_and_der_kiureghian(method, betas, figures, rounding):
    cases = [(False, []), (True, []), (False, ["bridge,b0,failed"]), (True, ["bridge,b0,survived"])]
    for (series, rows), percent in zip(cases, figures, strict=True):
        scenario = two_components(series, betas)
        said = reports(scenario, HEADER, "shaking,b0,,,,,,,1", *rows)
        system = quakeway.Model(scenario).assess(said, method=method, samples=30_000).system
        assert abs(system.value - percent / 100) < 4 * system.se + rounding * percent / 100
        assert system.se < 0.1 * system.value


@pytest.mark.parametrize("shift", ["scaling", "eigenvector"])
def test_either_shift_beats_plain_sampling_on_a_rare_failure(shift):
    model = quakeway.Model(quakeway.load_scenario("five-arcs"))
    shifted = model.assess(method="importance", shift=shift, samples=100_000)
    assert shift in shifted.why
    assert abs(shifted.system.value - 5.95e-4) < 4 * shifted.system.se
    assert shifted.system.se < 0.5 * model.assess(method="gibbs", samples=100_000).system.se


@pytest.fixture(scope="module")
def every_kind(cities):
    weak = tuple(
        replace(bridge, medians_g=(0.15, 0.25, 0.45, 0.8), group="g") for bridge in cities.bridges
    )
    scenario = replace(cities, bridges=weak, capacity_correlation=0.3)
    said = reports(
        scenario,
        HEADER,
        "magnitude,,,0.9,6.3,7.2",
        "shaking,,,,,,-121.7,37.6,0.2,0.4",
        "shaking,b3,,0.8,0.1,0.4",
        "bridge,b2,complete,0.7",
        "limit-state,b5,,,,,,,0.2,0.5",
        "limit-state,b2,,,,,,,0.4,0.6",
        "access,A,reachable",
        "access,D,cut-off,0.7",
    )
    return scenario, said, simulate(scenario, said, 1_500_000)


@pytest.mark.parametrize("method", METHODS)
def test_every_kind_of_evidence_with_an_uncertain_source(every_kind, method):
    scenario, said, expected = every_kind
    answer = quakeway.Model(scenario).assess(said, method=method, samples=44_000).to_dict()
    assert disagreements(answer, expected) == []
    assert answer["system"]["se"] < 0.1 * answer["system"]["p_fail"]


@pytest.mark.parametrize("method", ["rb", "cuts", "analytic", "importance"])
def test_upgrade_worth_is_the_same_by_every_road(every_kind, method):
    scenario, said, _ = every_kind
    model = quakeway.Model(scenario)
    plain, other = (model.assess(said, method=name, seed=len(name)) for name in ("gibbs", method))
    for a, b in [(plain.system_gain, other.system_gain), (plain.people_gain, other.people_gain)]:
        assert (np.abs(a.value - b.value) <= 4 * np.hypot(a.se, b.se)).all()


def test_oscillators_at_their_own_periods_match_plain_simulation():
    scenario = quakeway.load_scenario("oscillators")
    said = reports(
        scenario,
        HEADER,
        "shaking,b30,,,,,,,0.35,0.3",
        "shaking,,,,,,0.3,0.25,0.3,0.3,PGA",
        "shaking,b34,,,0.3,2,,,,,SA(0.25)",
        "limit-state,b35,,,,,,,0.1,0.4",
    )
    answer = quakeway.Model(scenario).assess(said, samples=60_000).to_dict()
    assert disagreements(answer, simulate(scenario, said, 150_000)) == []


def test_an_oscillator_fails_when_its_ductility_demand_reaches_its_capacity(tmp_path):
    """At 0.2 s, equal energy gives a demand of (R^2 + 1) / 2, with R = shaking / yield strength."""
    folder = edited_copy(tmp_path, "oscillators")
    (folder / "bridges.csv").write_text(
        "id,lon,lat,links,period,yield_strength,beta,ductility,ductility_beta\nb,0,0,,0.2,0.3,0.2,5,0.15"
    )
    scenario, rng = quakeway.load_scenario(folder), np.random.default_rng(0)
    strength, capacity = rng.lognormal(np.log([0.3, 5]), [0.2, 0.15], (1_000_000, 2)).T
    found = quakeway.Model(scenario).assess(reports(scenario, HEADER, "shaking,b,,,,,,,0.75"))
    assert found.bridges.value[0] == pytest.approx(
        (((0.75 / strength) ** 2 + 1) / 2 > capacity).mean(), rel=0.02
    )


def test_another_period_needs_the_correlation_that_ties_periods(cities):
    scenario = replace(cities, shaking=Shaking(1.0, "boore-2014", "jayaram-baker-2009"))
    with pytest.raises(quakeway.InputError, match=r"row 2: SA.0.3. .* loth-baker-2013"):
        quakeway.Model(scenario).assess(reports(scenario, HEADER, "shaking,b1,,,,,,,0.3,,SA(0.3)"))


def distant_pairs(count):
    """Stretches in series, each of two parallel bridges, in a ring round the epicentre."""
    ring = [
        (0.5 * np.cos(angle), 0.5 * np.sin(angle)) for angle in np.arange(count + 1) * 6 / count
    ]
    roles = {0: "place", count: "hub"}
    nodes = tuple(Node(f"n{n}", point, role=roles.get(n, "")) for n, point in enumerate(ring))
    links = tuple(Link(f"{side}{n}", f"n{n}", f"n{n + 1}") for n in range(count) for side in "ab")
    bridges = tuple(
        Bridge(link.id, ring[int(link.id[1:])], (link.id,), (0.6,), 0.3) for link in links
    )
    return Scenario("ring", QUAKE, Shaking(0.0, "lee-2025", "none"), nodes, links, bridges)


def test_several_distant_ways_to_fail_are_all_found():
    scenario = distant_pairs(12)
    squared = haversine([(0, 0)], [scenario.bridges[0].point])[0, 0] ** 2 + 1.35**2
    median = -0.5265 - 0.0115 * np.sqrt(squared) + np.log(squared) * (-0.3303 + 0.0599 * 1.5)
    z = np.linspace(-8, 8, 401)
    weight = norm.pdf(z) / norm.pdf(z).sum()
    pair = norm.cdf((median + 0.265 * z[:, None] + 0.502 * z - np.log(0.6)) / 0.3) ** 2 @ weight
    truth = -np.expm1(12 * np.log1p(-pair)) @ weight
    result = quakeway.Model(scenario).assess(cov=0.01)
    assert truth < 1e-4
    assert abs(result.system.value - truth) < 4 * result.system.se <= 0.04 * result.system.value
    assert result.samples < 10_000
    assert np.ptp(result.system_gain.value) < 0.4 * result.system_gain.value.mean()


@pytest.mark.parametrize(
    ("case", "cov", "most", "truth"),
    [("five-arcs", 0.01, 800, 5.9516e-4), (CASES / "rare-town", 0.02, 2000, 6.6077e-6)],
)
def test_auto_is_frugal_with_rare_events(case, cov, most, truth):
    heard = []
    result = quakeway.Model(quakeway.load_scenario(case)).assess(cov=cov, progress=heard.append)
    assert result.samples <= most
    assert result.system.se <= cov * result.system.value
    assert result.system.value == pytest.approx(truth, rel=5 * cov)
    assert all(0 <= share <= 1 for share in heard)


def test_collapsed_weights_are_warned_of():
    result = quakeway.Model(quakeway.load_scenario(CASES / "rare-town")).assess(
        method="rb", samples=2000
    )
    assert any("handful of draws" in warning for warning in result.warnings)


def test_a_network_too_wide_to_solve_is_still_sampled():
    scenario = quakeway.load_scenario(CASES / "many-inspections")
    model = quakeway.Model(scenario)
    with pytest.raises(quakeway.InputError, match=r"needs exact connectivity.*Use auto"):
        model.assess(method="rb")
    aimed, plain = (model.assess(method=name, samples=30_000).system for name in ("cuts", "gibbs"))
    assert abs(aimed.value - plain.value) < 4 * np.hypot(aimed.se, plain.se)


def test_principal_components_report_what_they_drop():
    scenario = quakeway.load_scenario("five-arcs")
    points = [bridge.point for bridge in scenario.bridges]
    variance, vectors = np.linalg.eigh(np.exp(-0.27 * haversine(points, points) ** 0.4))
    one, every = (
        quakeway.Model(scenario, components=n).assess(cov=0.003).to_dict() for n in (1, 5)
    )
    assert one["dropped_variance"] == pytest.approx(1 - variance[-1] / 5)
    assert "left out" in one["warnings"][0]
    assert every["system"]["p_fail"] == pytest.approx(5.95e-4, rel=0.015)

    said = reports(scenario, HEADER, "bridge,b1,failed")
    found = quakeway.Model(scenario, components=1).assess(said).bridges[1]
    shared = (0.265**2 + 0.502**2 * variance[-1] * vectors[0, -1] * vectors[1, -1]) / (
        0.265**2 + 0.502**2 + 0.69**2
    )
    p = [one["bridges"][name]["p_fail"] for name in ("b1", "b2")]
    both = multivariate_normal.cdf(norm.ppf(p), cov=[[1, shared], [shared, 1]])
    assert found.value == pytest.approx(both / p[0], rel=0.01)
