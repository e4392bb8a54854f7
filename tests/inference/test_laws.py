from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import kstest, norm, truncnorm

import quakeway
from quakeway.fragility.normal import upper_tail
from quakeway.inference.evidence.steps import truncated_normal
from support import CASES, reports

HEADER = "kind,target,state,confidence,low,high,lon,lat,value,sigma"
MIXED = [
    "magnitude,,,,6.2,7.1",
    "shaking,,,,,,-121.9,37.55,0.3,0.1",
    "shaking,B5,,,,,,,0.5",
    "shaking,B9,,,0.2,0.6",
    "bridge,B2,failed",
    "bridge,B2,extensive,0.7",
    "bridge,B7,survived,0.8",
    "access,011,cut-off,0.6",
    "access,014,reachable",
]


def assess(scenario, *rows, **options):
    said = reports(scenario, HEADER, *rows)
    return quakeway.Model(scenario).assess(said, **{"samples": 4000} | options)


@settings(max_examples=5)
@given(st.permutations(MIXED))
def test_order_of_evidence_is_irrelevant(town, rows):
    assert assess(town, *rows).to_dict() == assess(town, *MIXED).to_dict()


def test_an_answer_depends_on_the_seed_and_not_on_what_ran_before(town):
    said, model = reports(town, HEADER, *MIXED), quakeway.Model(town)
    for count in (2, 5):
        model.assess(said[:count], samples=4000, seed=7)
    used = model.assess(said, samples=4000, seed=7).to_dict()
    assert used == assess(town, *MIXED, seed=7).to_dict()
    assert used != assess(town, *MIXED, seed=8).to_dict()


def test_posteriors_average_back_to_the_prior(town):
    prior, down, up = (
        assess(town, *rows, samples=60_000)
        for rows in ([], ["bridge,B11,failed"], ["bridge,B11,survived"])
    )
    p = prior.bridges.value[11]
    for name in ("bridges", "places", "links"):
        whole, a, b = (getattr(result, name) for result in (prior, down, up))
        se = np.sqrt(whole.se**2 + (p * a.se) ** 2 + ((1 - p) * b.se) ** 2)
        assert np.all(np.abs(p * a.value + (1 - p) * b.value - whole.value) <= 4 * se + 1e-9)


def test_a_stronger_bridge_never_worsens_access(town):
    stronger = tuple(
        replace(b, medians_g=tuple(2 * m for m in b.medians_g)) if b.id == "B15" else b
        for b in town.bridges
    )
    before, after = (
        assess(each, method="gibbs").places.value
        for each in (town, replace(town, bridges=stronger))
    )
    assert np.all(after <= before)
    assert after.sum() < before.sum()


def test_a_report_of_even_confidence_says_nothing(town):
    empty = assess(town, "bridge,B2,failed,0.5", "access,011,cut-off,0.5")
    assert empty.to_dict() == assess(town).to_dict()


@pytest.mark.parametrize(
    ("case", "rows", "seeds"),
    [
        ("mixed-town", MIXED, 16),
        ("mixed-town", ["magnitude,,,,6,6.2", "access,008,cut-off", "access,011,reachable"], 16),
        ("many-inspections", [f"bridge,B{number},survived" for number in range(120)], 48),
    ],
    ids=["mixed evidence", "unlikely access", "a slow chain"],
)
def test_standard_errors_match_the_scatter_between_seeds(case, rows, seeds):
    """The slow chain's figures all move together, so their scatter needs more seeds to show."""
    scenario = quakeway.load_scenario(CASES / case)
    runs = [assess(scenario, *rows, seed=seed, method="gibbs") for seed in range(seeds)]
    value, se = (
        np.array(
            [
                np.hstack([getattr(e, part) for e in (r.bridges, r.links, r.places, r.people)])
                for r in runs
            ]
        )
        for part in ("value", "se")
    )
    drawn = value.std(axis=0) > 1e-12
    ratio = value.std(axis=0, ddof=1)[drawn] / np.sqrt((se**2).mean(axis=0))[drawn]
    assert 0.7 < np.median(ratio) < 1.25
    assert ratio.max() < 1.9


def test_what_is_known_has_no_error_and_no_upgrade_worth(town):
    answer = assess(town, "bridge,B0,failed", "bridge,B2,complete", "bridge,B4,none").to_dict()
    assert answer["places"]["000"] == answer["places"]["000"] | {"p_cut_off": 1.0, "se": 0.0}
    assert answer["system"] == {"p_fail": 1.0, "se": 0.0}
    assert answer["links"]["L0"] == {"p_closed": 1.0, "se": 0.0}
    assert answer["bridges"]["B2"]["states"]["complete"] == {"p": 1.0, "se": 0.0}
    for name in ("sensitivity", "upgrade_worth", "upgrade_worth_people"):
        assert answer["bridges"]["B4"][name] is None


def test_an_event_that_no_draw_shows_gets_a_bound_and_not_zero():
    system = assess(quakeway.load_scenario(CASES / "rare-town"), method="gibbs").to_dict()["system"]
    assert 0 < system["p_fail"] < system["below"]
    assert 6.6e-6 < system["below"] < 2e-3


def test_an_exact_reading_on_a_bridge_leaves_only_its_capacity_uncertain(cities):
    at_bridge = "shaking,,,,,,-121.784622,37.589932,0.7"
    for rows in (["shaking,b1,,,,,,,0.7"], [at_bridge, at_bridge, "shaking,b1,,,0.5,0.8"]):
        assert assess(cities, *rows).bridges.value[0] == pytest.approx(
            norm.cdf(np.log(7 / 9) / 0.5)
        )


def test_stations_that_share_a_position_are_averaged_with_a_warning(cities):
    result = assess(
        cities, *(f"shaking,,,,,,-121.784622,37.589932,{value}" for value in (0.4, 0.5))
    )
    shaking_g = np.exp(result.draws.ln_shaking([0]).mean())
    assert shaking_g == pytest.approx(np.sqrt(0.2), rel=0.05)
    assert "separate instrument" in result.warnings[0]


def test_shaking_is_told_apart_from_a_shared_capacity(town):
    result = assess(town, "shaking,B5,,,,,,,0.5", "bridge,B5,failed", "bridge,B7,complete")
    assert np.exp(result.draws.ln_shaking([5])) == pytest.approx(0.5, rel=1e-3)


def test_sampling_stops_at_the_asked_coefficient_of_variation(town):
    system = assess(town, samples=None, cov=0.004).system
    assert system.se <= 0.004 * system.value
    assert "Stopped after" in assess(town, samples=1000, cov=0.001).warnings[-1]


def test_a_region_without_bridges_or_places_has_an_answer(cities):
    assert assess(replace(cities, bridges=()), "shaking,,,,,,-121.7,37.6,0.3").system.value == 0
    hubs_only = tuple(replace(n, role="") if n.role == "place" else n for n in cities.nodes)
    assert assess(replace(cities, nodes=hubs_only), "bridge,b1,failed").to_dict()["places"] == {}


@pytest.mark.parametrize(
    ("low", "high"),
    [(-np.inf, -1), (-0.3, 0.4), (0.1, np.inf), (2, 2.2), (3, 5), (50, np.inf), (-9, 0.1)],
)
def test_truncated_normal_draws_follow_their_law(low, high):
    rng = np.random.default_rng(0)
    values = [truncated_normal(rng, float(low), float(high)) for _ in range(5000)]
    assert kstest(values, truncnorm(low, high).cdf).pvalue > 1e-3


@given(st.floats(-30, 30))
def test_the_normal_tail_keeps_relative_precision(x):
    assert upper_tail(x) == pytest.approx(norm.sf(x), rel=1e-8, abs=0)


@pytest.mark.parametrize("state", ["slight", "moderate"])
@pytest.mark.parametrize("closes_at", ["slight", "moderate", "extensive", "complete"])
def test_a_grade_between_equal_medians_is_the_limit_of_nearly_equal_ones(cities, state, closes_at):
    def given(*medians_g):
        bridges = (replace(cities.bridges[0], medians_g=medians_g), *cities.bridges[1:])
        return assess(replace(cities, bridges=bridges, closes_at=closes_at), f"bridge,b1,{state}")

    equal, near = given(0.6, 0.6, 0.6, 0.9), given(0.597, 0.6, 0.603, 0.9)
    assert equal.to_dict()["bridges"]["b1"]["states"][state]["p"] == 1
    gap = np.abs(equal.bridges.value - near.bridges.value)
    assert (
        gap <= 4 * np.hypot(equal.bridges.se, near.bridges.se) + 0.01 * near.bridges.value
    ).all()
