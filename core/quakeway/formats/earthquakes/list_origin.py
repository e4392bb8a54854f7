"""Which of a scenario's earthquakes a ShakeMap station list is of."""

import re
from datetime import datetime
from typing import Any

import numpy as np

from quakeway.errors import InputError
from quakeway.formats.earthquakes.origins import origin_in_xml
from quakeway.formats.text.files import InputFile
from quakeway.formats.text.xml import read_xml
from quakeway.scenario.earthquake import SAME_SHOCK_S, Earthquake
from quakeway.scenario.geography import distances_km, km_between
from quakeway.scenario.region import NO_SHOCK, Scenario

_SAME_KM = 100
_FEWEST_STATIONS, _NEAREST_STATIONS, _SAME_DISTANCE_KM = 3, 20, 0.5


class UnknownShock(InputError):
    """A station list whose earthquake cannot be told, so that a person must say."""

    def __init__(self, file: InputFile, cause: str) -> None:
        self.cause = cause
        super().__init__(
            f"{file.name}: {cause}. Load it together with that earthquake's event.xml or "
            "rupture.json, as the earthquake or as an aftershock"
        )


def shock_of_list(file: InputFile, scenario: Scenario) -> int:
    """Return the number of the shock that a list is of, or raise `UnknownShock`.

    An XML list may give its earthquake's id and time. A JSON one may give the id, and each
    station's distance from the epicentre.
    """
    if file.opens_with("<"):
        root = read_xml(file)
        name = next((each.get("id", "") for each in root.iter("earthquake")), "")
        if (shock := _by_id(name, scenario)) is not None:
            return shock
        if (origin := origin_in_xml(file, root)) and origin.time:
            return _by_origin(file, origin, scenario)
    else:
        document = file.json()
        name = str(_within(document, "metadata", "eventid") or "")
        if (shock := _by_id(name, scenario)) is not None:
            return shock
        if (shock := _by_distances(_within(document, "features"), scenario)) is not None:
            return shock
        if name and all(each.usgs_id for each in scenario.shocks):
            raise UnknownShock(file, f"is of the earthquake {name}, which is not one of those here")
    if scenario.aftershocks:
        raise UnknownShock(file, "does not show which of the earthquakes it is of")
    return 0


def _within(document: Any, *keys: str) -> Any:
    for key in keys:
        document = document.get(key) if isinstance(document, dict) else None
    return document


def _by_id(name: str, scenario: Scenario) -> int | None:
    """A list may leave the network's letters off the id, as in 39481424 for ci39481424."""
    for shock, each in enumerate(scenario.shocks):
        if name and re.fullmatch(f"([a-z]{{2}})?{re.escape(name)}", each.usgs_id, re.IGNORECASE):
            return shock
    return None


def _by_origin(file: InputFile, origin: Earthquake, scenario: Scenario) -> int:
    shock, first = scenario.shock_named(origin.time), scenario.earthquake
    if shock != NO_SHOCK and km_between(origin.centre, scenario.shocks[shock].centre) < _SAME_KM:
        return shock
    moment = datetime.fromisoformat(origin.time)
    # A first earthquake that was only supposed, or has no time, stands for whichever came first.
    is_first_open = not first.time or first.status != "actual"
    leads_s = (
        (datetime.fromisoformat(e.time) - moment).total_seconds() for e in scenario.aftershocks
    )
    if is_first_open and all(lead_s > SAME_SHOCK_S for lead_s in leads_s):
        return 0
    when = f"{moment.astimezone(scenario.zone):%Y-%m-%d %H:%M %Z}"
    raise UnknownShock(
        file,
        f"is of a magnitude {origin.magnitude:g} earthquake at {when}, which is not one of those "
        "here",
    )


def _by_distances(features: Any, scenario: Scenario) -> int | None:
    """Return the one shock whose epicentre is as far from the nearest stations as they say."""
    stated = []
    for feature in features if isinstance(features, list) else ():
        try:
            lon, lat = map(float, feature["geometry"]["coordinates"][:2])
            stated.append((float(feature["properties"]["distances"]["repi"]), lon, lat))
        except (KeyError, OverflowError, TypeError, ValueError):
            continue  # the list's reader gives the account of such stations
    rows = np.array(stated).reshape(-1, 3)
    rows = rows[np.isfinite(rows).all(axis=1)]
    rows = rows[np.argsort(rows[:, 0])[:_NEAREST_STATIONS]]
    if len(rows) < _FEWEST_STATIONS:
        return None
    km = distances_km([each.centre for each in scenario.shocks], rows[:, 1:])
    fitting = np.flatnonzero(np.abs(km - rows[:, 0]).max(axis=1) < _SAME_DISTANCE_KM)
    return int(fitting[0]) if len(fitting) == 1 else None
