"""The instrument readings in a USGS ShakeMap stationlist.json."""

import math
from typing import Any

import numpy as np

from quakeway.errors import InputError
from quakeway.formats.files import InputFile
from quakeway.hazard.models import MODELS
from quakeway.scenario.earthquake import measure_name
from quakeway.scenario.region import DEFAULT_VS30, Scenario
from quakeway.scenario.reports import ShakingReport

_FELT_REPORT_NETWORKS = {"dyfi", "ciim", "mmi", "intensity"}
_G_PER_UNIT = {"%g": 0.01, "g": 1.0}

# The larger horizontal component over RotD50, and over the geometric mean, at magnitude 6.7 and
# 20 km (Boore and Kishida 2017, BSSA 107(1)). The scatter about these ratios becomes the sigma.
_PERIODS_S = (0.0, 0.3, 1.0, 3.0)
_OVER_MEDIAN = (1.12, 1.14, 1.15, 1.16), 0.10
_OVER_GEOMETRIC_MEAN = (1.14, 1.17, 1.20, 1.22), 0.13


def read_station_list(file: InputFile, scenario: Scenario) -> list[ShakingReport]:
    """One reading for each instrument that has an unflagged record of the scenario's measure."""
    document = file.json()
    if not isinstance(document, dict) or not isinstance(document.get("features"), list):
        file.refuse("is not a ShakeMap station list: it has no list of features")
    reports = []
    for number, feature in enumerate(document["features"], start=1):
        origin = f"{file.name}, station {number}"
        try:
            report = _reading(feature, scenario, origin)
        except InputError:
            raise
        except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
            raise InputError(f"{origin}: is not laid out as a ShakeMap station") from None
        reports += [report] if report else []
    if not reports:
        file.refuse(
            f"has no instrument with a usable {measure_name(scenario.shaking.period_s)} reading"
        )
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
            if amplitude["name"].upper() != measure_name(period_s):
                continue
            if str(amplitude.get("flag") or "0") != "0":
                return None  # one flag rejects this measure for the whole station
            value, units = _number(amplitude["value"]), amplitude.get("units", "%g")
            if units != "ln(g)" and units not in _G_PER_UNIT:
                raise InputError(f"{origin}: the units '{units}' should be %g, g or ln(g)")
            value_g = math.exp(value) if units == "ln(g)" else value * _G_PER_UNIT[units]
            if value_g > 0 and _is_horizontal(name, names):
                records.append((value_g, np.nan_to_num(_number(amplitude.get("ln_sigma")))))
    if not records:
        return None

    larger_g, own_sigma = max(records)
    median = MODELS[scenario.shaking.model].median_component
    ratios, scatter = _OVER_MEDIAN if median else _OVER_GEOMETRIC_MEAN
    lon, lat = map(float, feature["geometry"]["coordinates"][:2])
    if not (abs(lon) <= 360 and abs(lat) <= 90):
        raise InputError(f"{origin}: the position {lon:g}, {lat:g} is not a longitude and latitude")
    vs30 = _number(station.get("vs30"))
    return ShakingReport(
        point=((lon + 180) % 360 - 180 if abs(lon) > 180 else lon, lat),
        vs30=vs30 if 50 <= vs30 <= 5000 else DEFAULT_VS30,
        value=larger_g / float(np.interp(period_s, _PERIODS_S, ratios)),
        sigma=math.hypot(scatter, own_sigma),
        note=" ".join(str(part) for part in (feature.get("id"), station.get("name")) if part),
        origin=origin,
    )
