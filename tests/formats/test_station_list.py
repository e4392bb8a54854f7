import json

import pytest

import quakeway
from support import shared


def station(channels, **properties):
    listed = [
        {"name": name, "amplitudes": [{"name": "pga", "value": value, "units": "%g", "flag": flag}]}
        for name, value, flag in channels
    ]
    return {
        "properties": {"channels": listed, **properties},
        "geometry": {"coordinates": [-121.7, 37.6]},
    }


def read(tmp_path, scenario, *stations):
    (tmp_path / "stationlist.json").write_text(json.dumps({"features": stations}))
    return quakeway.read_evidence(tmp_path / "stationlist.json", scenario)


def test_only_good_horizontal_instrument_records_are_read(tmp_path, cities):
    found = read(
        tmp_path,
        cities,
        station([("HNE", 22.8, "0"), ("HNN", "11.4", ""), ("HNZ", 90, "0")], vs30="null"),
        station([("HN1", 57, "0"), ("HN2", "nan", "0"), ("HNZ", 1, "0")], vs30=300),
        station([("HNE", 30, "0"), ("HNN", 30, "Glitch,0")]),
        station([("HNE", 30, "0")], station_type="macroseismic"),
        station([("HNE", 30, "0")], network="DYFI"),
        station([("HNE", 0, "0"), ("HNN", None, "0"), ("HN3", 9, "0")]),
    )
    assert [(r.value, r.vs30) for r in found] == [
        (pytest.approx(0.2), 760),
        (pytest.approx(0.5), 300),
    ]


def test_a_broken_or_useless_list_is_refused(tmp_path, cities):
    with pytest.raises(quakeway.InputError, match="station 2: is not laid out"):
        read(tmp_path, cities, station([("HNE", 3, "0")]), station([("HNE", "big", "0")]))
    with pytest.raises(quakeway.InputError, match="no instrument with a usable PGA"):
        read(tmp_path, cities, station([("HNZ", 3, "0")]))


def test_northridge_gives_the_readings_of_the_reference_case():
    scenario = quakeway.load_scenario(shared("cases/los-angeles"))
    found, expected = (
        sorted(
            (*r.point, r.vs30, r.value, r.sigma)
            for r in quakeway.read_evidence(shared(path), scenario)
        )
        for path in (
            "data/shaking/northridge-1994/stationlist.json",
            "cases/los-angeles/stations.evidence.csv",
        )
    )
    assert len(found) == 184
    assert found == [pytest.approx(row, rel=1e-3) for row in expected]
