"""The bridges of a region, joined across files and given their fragilities."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from quakeway.building.notes import Note
from quakeway.formats.cells import Row
from quakeway.formats.inventory import facts, position
from quakeway.fragility import hazus
from quakeway.scenario.geography import LonLat

_CALIFORNIA = shapely.Polygon(
    [
        (-125, 42),
        (-120, 42),
        (-120, 39),
        (-114.63, 35),
        (-114.13, 34.29),
        (-114.52, 33.95),
        (-114.72, 33.4),
        (-114.47, 32.9),
        (-114.72, 32.72),
        (-117.12, 32.53),
        (-121, 32.3),
        (-125, 39),
    ]
)
_UNKNOWN_SKEW_DEGREES = 45.0


@dataclass
class Structure:
    id: str
    point: LonLat
    facts: dict[str, Any] = field(default_factory=dict)


def _key(row: Row) -> str:
    """Files pad the same structure number in different ways."""
    return "".join(row.text("id").strip("'").upper().split()).lstrip("0")


def _is_bridge(row: Row) -> bool:
    return row.word("facility_type") in ("", "bridge") or row.word("facility_type").startswith(
        "bridge-"
    )


def gathered(tables: Iterable[list[Row]], region: Any, notes: list[Note]) -> list[Structure]:
    """Those within the `region`. Where files disagree, the later one wins."""
    placed: list[tuple[list[Row], list[LonLat | None], Any]] = []
    for rows in tables:
        points = [position(row) for row in rows]
        lon, lat = np.array([point or (np.nan, np.nan) for point in points]).reshape(-1, 2).T
        inside = shapely.contains_xy(region, lon, lat)
        for other, cause in (
            ((lat, lon), "are lon and lat swapped?"),
            ((-lon, lat), "is the sign of lon missing?"),
        ):
            if not inside.any() and (fitting := shapely.contains_xy(region, *other)).any():
                rows[int(fitting.argmax())].refuse(
                    f"no bridge of this file is near the roads; {cause}"
                )
        placed.append((rows, points, inside))

    found: dict[str, Structure] = {}
    for rows, points, inside in placed:
        seen: dict[str, Row] = {}
        for row, point, is_inside in zip(rows, points, inside, strict=True):
            if not is_inside or point is None:
                continue
            key, name = _key(row), row.required_text("id").strip("' ")
            if not _is_bridge(row):
                notes.append(
                    Note(
                        "other structure",
                        "is not a bridge, so it is taken to stay open",
                        name,
                        row.text("facility_type"),
                    )
                )
            elif key in seen and not row.has("component"):
                notes.append(
                    Note(
                        "bridge",
                        "is listed twice in one file, so the first row was used",
                        name,
                        row.where,
                    )
                )
            else:
                seen[key] = row
                found.setdefault(key, Structure(name, point)).point = point
    for rows, points, inside in placed:
        told: set[str] = set()
        for row, point, is_inside in zip(rows, points, inside, strict=True):
            key = _key(row)
            if key in found and (is_inside or point is None) and _is_bridge(row):
                if key not in told or row.word("component") == "system":
                    found[key].facts |= facts(row)
                told.add(key)
            elif point is None and "lat" in row.cells and key not in found and row.has("id"):
                notes.append(
                    Note(
                        "bridge",
                        "has no usable position, so it was left out",
                        row.text("id"),
                        row.where,
                    )
                )
    return [each for each in found.values() if not each.facts.get("omit")]


def fragility(structure: Structure) -> tuple[tuple[float, ...], float, float, str, list[str]]:
    """Medians, beta, period and group; and what was assumed. A class or fragility given is kept."""
    known, assumed = structure.facts, []

    def item(name: str, usual: Any, text: str, valid: bool = True) -> Any:
        if name in known and valid:
            return known[name]
        assumed.append(text)
        return usual

    if "medians" in known and "hazus_class" not in known:
        beta = item("beta", hazus.BETA, f"gives no beta, so {hazus.BETA:g} was assumed")
        period_s = item(
            "period",
            hazus.PERIOD_S,
            "does not name the measure of its medians, so SA(1.0) was assumed",
        )
        return known["medians"], beta, period_s, known.get("group", ""), assumed

    spans = int(
        item("spans", 3, "gives no number of spans, so 3 were assumed", known.get("spans", 0) > 0)
    )
    skew = abs(item("skew", 0.0, "gives no skew, so none was assumed"))
    if skew >= 90:
        skew = _UNKNOWN_SKEW_DEGREES
        assumed.append(f"has a skew that varies (code 99), so {skew:g} degrees was assumed")
    if (number := known.get("hazus_class")) is None:
        california = known.get("california", _CALIFORNIA.contains(shapely.Point(structure.point)))
        year = item(
            "year",
            0,
            "gives no year built, so it was taken as not designed for earthquakes",
            known.get("year", 0) > 0,
        )
        longest_m = item("longest_span", 25.0, "gives no span length, so 25 m was assumed")
        material, design = known.get("material", 1), known.get("design", 2)
        if spans > 1 and longest_m <= 150:
            material = item(
                "material",
                1,
                "gives no material (item 43A), so simply supported concrete was assumed",
            )
            if known.get("may_be_continuous") and (material == 1 or (material == 5 and california)):
                material += 1
                assumed.append("does not say whether it is continuous, so it was taken to be")
            usual = 5 if california and material in (2, 6) else 2
            design = item(
                "design",
                usual,
                "gives no design (item 43B), so the commonest girder type was assumed",
            )
        number = hazus.hazus_class(100 * material + design, spans, longest_m, year, california)
    return hazus.medians_g(number, spans, skew), hazus.BETA, hazus.PERIOD_S, f"HWB{number}", assumed


def title(structure: Structure) -> str:
    known = structure.facts
    words = " over ".join(known[key] for key in ("carried", "crossed") if known.get(key))
    return re.sub(r"\s+", " ", known.get("name") or words)
