"""The instrument readings in a ShakeMap station list, as JSON or XML."""

import math
from typing import Any

import numpy as np

from quakeway.errors import InputError
from quakeway.formats.files import InputFile
from quakeway.formats.shakemap_grid import period_of
from quakeway.formats.units import IN_G
from quakeway.formats.xml import read_xml
from quakeway.hazard.components import larger_component
from quakeway.scenario.earthquake import measure_name
from quakeway.scenario.region import DEFAULT_VS30, Scenario
from quakeway.scenario.reports import ShakingReport

_FELT_REPORT_NETWORKS = {"dyfi", "ciim", "mmi", "intensity"}


def read_station_list(file: InputFile, scenario: Scenario) -> list[ShakingReport]:
    """One reading for each instrument that has an unflagged record of the scenario's measure."""
    measure = measure_name(scenario.shaking.period_s)
    return station_readings(file, scenario) or file.refuse(
        f"has no instrument with a usable {measure} reading"
    )


def _features(file: InputFile) -> list[Any]:
    if not file.opens_with("<"):
        document = file.json()
        if not isinstance(document, dict) or not isinstance(document.get("features"), list):
            file.refuse("is not a ShakeMap station list: it has no list of features")
        return list(document["features"])
    root = read_xml(file)
    if root.tag == "shakemap_grid":
        file.refuse(
            "is a ShakeMap grid, which is the earthquake itself and not a report; load it as "
            "the event"
        )
    return [
        {
            "id": station.get("code"),
            "geometry": {"coordinates": [station.get("lon"), station.get("lat")]},
            "properties": {
                **station.attrib,
                "network": station.get("netid", ""),
                "channels": [
                    {
                        "name": channel.get("name", ""),
                        "amplitudes": [
                            {"ln_sigma": a.get("ln_stddev"), **a.attrib, "name": a.tag}
                            for a in channel
                        ],
                    }
                    for channel in station.iter("comp")
                ],
            },
        }
        for station in root.iter("station")
    ]


def station_readings(file: InputFile, scenario: Scenario) -> list[ShakingReport]:
    reports = []
    for number, feature in enumerate(_features(file), start=1):
        origin = f"{file.name}, station {number}"
        try:
            report = _reading(feature, scenario, origin)
        except InputError:
            raise
        except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
            raise InputError(f"{origin}: is not laid out as a ShakeMap station") from None
        reports += [report] if report else []
    return reports


def _number(value: Any) -> float:
    """Missing values are written as null, "null" or "nan", and older files quote their numbers."""
    return math.nan if value in (None, "null", "") else float(value)


def _is_instrument(station: dict[str, Any]) -> bool:
    if "station_type" in station:
        return bool(station["station_type"] == "seismic")
    return str(station.get("network", "")).lower() not in _FELT_REPORT_NETWORKS


def _is_horizontal(name: str, all_names: list[str]) -> bool:
    if name[-1:] in ("E", "N") or name in ("H1", "H2", "UNK"):
        return True
    return name[-1:] in ("1", "2") and name[:-1] + "Z" in all_names


def _reading(feature: Any, scenario: Scenario, origin: str) -> ShakingReport | None:
    station, period_s = feature["properties"], scenario.shaking.period_s
    if not _is_instrument(station):
        return None
    channels = station.get("channels") or []
    names = [str(channel["name"]).upper() for channel in channels]
    records = []
    for name, channel in zip(names, channels, strict=True):
        for amplitude in channel["amplitudes"]:
            if period_of(amplitude["name"]) != period_s:
                continue
            if str(amplitude.get("flag") or "0") != "0":
                return None  # one flag rejects this measure for the whole station
            value, units = _number(amplitude["value"]), amplitude.get("units", "%g")
            if units != "ln(g)" and units not in IN_G:
                raise InputError(f"{origin}: the units '{units}' should be %g, g or ln(g)")
            value_g = math.exp(value) if units == "ln(g)" else value * IN_G[units]
            if value_g > 0 and _is_horizontal(name, names):
                records.append((value_g, np.nan_to_num(_number(amplitude.get("ln_sigma")))))
    if not records:
        return None

    larger_g, own_sigma = max(records)
    ratio, scatter = larger_component(scenario.shaking.model, period_s)
    lon, lat = map(float, feature["geometry"]["coordinates"][:2])
    if not (abs(lon) <= 360 and abs(lat) <= 90):
        raise InputError(f"{origin}: the position {lon:g}, {lat:g} is not a longitude and latitude")
    vs30 = _number(station.get("vs30"))
    return ShakingReport(
        point=((lon + 180) % 360 - 180 if abs(lon) > 180 else lon, lat),
        vs30=vs30 if 50 <= vs30 <= 5000 else DEFAULT_VS30,
        value=larger_g / ratio,
        sigma=math.hypot(scatter, own_sigma),
        note=" ".join(str(part) for part in (feature.get("id"), station.get("name")) if part),
        in_shakemap=True,
        origin=origin,
    )
