from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

import quakeway
from quakeway.formats.native.calibrating import with_calibration
from quakeway.formats.native.scenario_folder import scenario_files, scenario_of
from quakeway.fragility import calibration, hazus
from quakeway.scenario.components import Bridge
from quakeway.scenario.earthquake import Epicentre, Magnitudes, Shaking
from quakeway.scenario.reports import BridgeReport, ShakingReport
from samples import write_county
from support import run


def test_only_hazus_medians_are_scaled_and_a_stored_scenario_can_follow(tmp_path):
    (own := tmp_path / "own.csv").write_text(
        "id,lon,lat,slight,moderate,extensive,complete,group\nmine,-120.02,36,0.2,0.3,0.4,0.9,HWB8"
    )
    for way, options in (("plain", ["--fragility=hazus"]), ("usual", [])):
        run("build", tmp_path / way, *write_county(tmp_path), f"--bridges={own}", *options)
    files = scenario_files(tmp_path / "plain")
    plain, usual = scenario_of(files), quakeway.load_scenario(tmp_path / "usual")
    expected = [calibration.FACTORS] * 3 + [(1, 1, 1, 1)]
    for other in (usual, scenario_of(with_calibration(files))):
        ratios = [
            np.divide(a.medians_g, b.medians_g)
            for a, b in zip(other.bridges, plain.bridges, strict=True)
        ]
        assert np.array(ratios) == pytest.approx(np.array(expected), rel=1e-3)
        assert other.capacity_bias == calibration.BIAS and "retrofits" in other.description
        assert not any(map(calibration.is_plain_hazus, other.bridges))
    assert plain.capacity_bias == 0 and "model" not in files["scenario.toml"].decode()


@pytest.mark.parametrize(("spans", "skew"), [(1, 0), (2, 0), (3, 45), (9, 80)])
def test_plain_hazus_is_recognised_in_every_class(spans, skew):
    for number in hazus.CLASSES:
        medians = tuple(round(median, 4) for median in hazus.medians_g(number, spans, skew))
        bridge = Bridge("b", (0, 0), (), medians, 0.6, group=f"HWB{number}")
        assert calibration.is_plain_hazus(bridge)
        assert not calibration.is_plain_hazus(calibration.rescaled(bridge, calibration.FACTORS))


def under_one_reading(cities, medians_g, **changes):
    """200 like bridges on one spot, which was read exactly at 0.5 g."""
    bridges = tuple(Bridge(f"b{n}", (-122, 37.5), (), medians_g, 0.6) for n in range(200))
    earthquake = replace(
        cities.earthquake, magnitudes=Magnitudes(7, 7), location=Epicentre((-122, 37.6))
    )
    shaking = Shaking(0.0, "boore-2014", "none")
    scenario = replace(cities, bridges=bridges, earthquake=earthquake, shaking=shaking, **changes)
    return quakeway.Model(scenario), [ShakingReport(target="b0", value=0.5)]


def test_a_count_has_the_range_of_its_own_law(cities):
    model, said = under_one_reading(cities, (0.5,))
    count = model.assess(said, method="gibbs", samples=4000).to_dict()["bridges_closed"]
    assert (count["low"], count["high"]) == pytest.approx(binom.interval(0.9, 200, 0.5), abs=1)
    assert count["mean"] == pytest.approx(100, abs=0.1)


def test_much_slight_damage_and_no_closures_teach_opposite_lessons(cities):
    model, said = under_one_reading(
        cities, (0.6, 0.9, 1.0, 1.5), capacity_bias=0.3, bias_correlation=0
    )
    said += [BridgeReport(target=f"b{n}", state="slight") for n in range(40)]
    said += [BridgeReport(target=f"b{n}", state="survived") for n in range(40, 120)]
    result = model.assess(said, method="gibbs", samples=4000)
    assert result.lesser_bias.high < 1 < result.capacity_bias.low
