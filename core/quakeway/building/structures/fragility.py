"""A bridge's fragility, from what its inventory says of it."""

from typing import Any, NamedTuple

import shapely

from quakeway.building.structures.inventory import Structure
from quakeway.fragility import hazus

STAND_IN = "stand-in"
"""The group of the bridges that no inventory describes."""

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


class Fragility(NamedTuple):
    medians_g: tuple[float, ...]
    beta: float
    period_s: float
    group: str
    assumed: list[str]
    is_users_own: bool = False


def fragility(structure: Structure) -> Fragility:
    """Work out a bridge's fragility from its inventory. One that is given, or a class, is kept."""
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
        return Fragility(known["medians"], beta, period_s, known.get("group", ""), assumed, True)
    if not structure.is_listed and "hazus_class" not in known:
        text = "is tagged on the map but in no inventory, so it has a stand-in fragility"
        return Fragility(
            hazus.typical_medians_g(), hazus.UNKNOWN_BETA, hazus.PERIOD_S, STAND_IN, [text]
        )
    if metric := known.get("unusable_metric"):
        assumed.append(
            f"has levels in {metric}, which are not in one acceleration, so they were set aside "
            "for a Hazus class"
        )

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
    medians = hazus.medians_g(number, spans, skew)
    return Fragility(medians, hazus.BETA, hazus.PERIOD_S, f"HWB{number}", assumed)
