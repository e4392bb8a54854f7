"""What a notice says, and which changes are worth one."""

from typing import Any

from quakeway.errors import InputError
from quakeway.formats.earthquakes.usgs import SAME_MAGNITUDE
from quakeway.scenario.wording import about, located, percent, short_name
from quakeway.service.snapshot import Snapshot

_PLACES, _BRIDGES = 3, 3
_LIKELY, _NO_LONGER = 0.5, 0.25
_CHANGE = 1.25
_FLOORS = {"people": 100.0, "bridges": 1.0}


def is_real(seen: Snapshot) -> bool:
    """Whether nothing in an incident is invented, so that a notice may tell of it."""
    shocks = seen.scenario.earthquake, *seen.scenario.aftershocks
    return seen.heading.kind == "real" and all(each.status == "actual" for each in shocks)


def gist(seen: Snapshot, told: dict[str, Any]) -> dict[str, Any]:
    """Return the figures by which a change is judged.

    A place that was `told` as cut off stays so until its chance has clearly fallen.
    """
    if not seen.has_forecast or seen.progress.failure:
        return told | {"failure": seen.progress.failure}
    result, scenario = seen.posterior, seen.scenario
    chances = zip(scenario.place_index, result.places.value.tolist(), strict=True)
    before = set(told.get("cut off", ()))
    return {
        "version": seen.version,
        "magnitude": round(scenario.earthquake.magnitude, 1),
        "has grid": scenario.earthquake.shakemap is not None,
        "people": float(result.people.value),
        "bridges": float(result.bridges_closed.value),
        "cut off": [
            name for name, p in chances if p >= (_NO_LONGER if name in before else _LIKELY)
        ],
        "hubs": sorted(f.id for f in seen.facts if (f.kind, f.status) == ("hub", "closed")),
    }


def what_changed(told: dict[str, Any], now: dict[str, Any]) -> str:
    """Name the change in a word or two; or return "", if it is not worth waking anyone."""
    if now.get("failure"):
        return "" if told.get("failure") else "No forecast"
    if "version" not in told or told.get("failure"):
        return "Forecast"
    if now["version"] != told["version"]:
        if now["has grid"] and not told["has grid"]:
            return "First ShakeMap"
        sides = [sorted((told[name] + floor, now[name] + floor)) for name, floor in _FLOORS.items()]
        has_moved = any(high > _CHANGE * low for low, high in sides)
        if has_moved or abs(now["magnitude"] - told["magnitude"]) > SAME_MAGNITUDE:
            return "Revised"
    if now["cut off"] != told["cut off"] or now["hubs"] != told["hubs"]:
        return "Update"
    return ""


def summary(seen: Snapshot) -> str:
    """Return the forecast in a few lines for a phone, with its warnings."""
    if not seen.has_forecast or seen.progress.failure:
        return f"There is no forecast: {seen.progress.failure or 'it is still being worked out'}."
    result, scenario = seen.posterior, seen.scenario
    worst: dict[str, float] = {}
    for row in result.places_in_trouble():
        worst.setdefault(short_name(scenario.places[row]), float(result.places.value[row]))
    places = [f"{name} {percent(chance)}" for name, chance in list(worst.items())[:_PLACES]]
    if len(worst) > _PLACES:
        places.append(f"and {len(worst) - _PLACES} more")
    people, bridges = result.counts.people_cut_off, result.counts.bridges_closed
    lines = [
        f"People cut off: about {about(people.mean)} ({people.range_in_words}).",
        f"Likeliest: {', '.join(places)}." if places else "No place has a 10% chance of that.",
        f"Bridges closed: about {about(bridges.mean)} ({bridges.range_in_words}).",
    ]
    if hubs := [f.id for f in seen.facts if (f.kind, f.status) == ("hub", "closed")]:
        lines.append(f"Closed: {', '.join(short_name(scenario.node(h)) for h in hubs[:_PLACES])}.")
    try:
        if picks := seen.worth_a_crew(_BRIDGES):
            names = (located(scenario.component(pick.bridge), scenario) for pick in picks)
            lines.append(f"Inspect first: {'; '.join(names)}.")
    except InputError:
        lines.append("Advice on inspections is still being worked out.")
    if not (scenario.earthquake.shakemap or scenario.stations_in(0)):
        lines.append("Rough: there is no ShakeMap to use yet.")
    lines += seen.warnings
    return "\n".join(lines)
