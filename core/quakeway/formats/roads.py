"""Roads as a source gives them, before they are joined; and roads from a layer of lines."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import shapely

from quakeway.compute import Floats
from quakeway.formats.files import InputFile
from quakeway.formats.tables import cell_text
from quakeway.scenario.region import Node, Trip

_COLUMNS = {
    "name": (
        "name",
        "fullname",
        "full_name",
        "streetname",
        "street",
        "st_name",
        "road_name",
        "ref",
    ),
    "kind": ("highway", "fclass", "roadtype", "road_type", "type", "class"),
    "one_way": ("oneway", "one_way", "onewaydir"),
    "two_way": ("two_way", "twoway"),
    "minutes": ("minutes", "free_flow_time", "time_min"),
    "mph": ("maxmph", "mph", "speed_mph", "speedmph"),
    "kph": ("speed_kph", "speed_kmh", "kph", "kmh", "maxspeed"),
    "speed": ("speed", "speed_limit", "speedlimit", "speed_lim"),
}
_FORWARD, _BACKWARD = {"yes", "true", "y", "1", "ft"}, {"-1", "reverse", "tf"}
_BOTH = {"", "no", "false", "n", "0", "b", "both", "reversible", "alternating"}
_DRIVABLE = (
    "(motorway|trunk|primary|secondary|tertiary)(_link)?|unclassified|residential|living_street"
)
_KM_A_MILE = 1.609344


@dataclass(frozen=True)
class Road:
    """`ends` are the source's names for its nodes. Without them, roads meet at shared vertices."""

    id: str
    path: Floats
    one_way: bool = False
    name: str = ""
    minutes: float | None = None
    speed_kmh: float | None = None
    ends: tuple[str, str] | None = None
    kind: str = ""
    is_real: bool = True
    """False for a zone's connector, which has no bridge."""


@dataclass
class RoadSource:
    roads: list[Road]
    roles: Mapping[str, Node] = field(default_factory=dict)
    """The places and hubs that the source itself names, by node."""
    trips: tuple[Trip, ...] = ()
    notes: list[str] = field(default_factory=list)
    is_schematic: bool = False


def speed_kmh(text: str, unit_kmh: float = 1.0) -> float | None:
    """The first speed in a tag.

    >>> speed_kmh("50"), round(speed_kmh("['25 mph', '35 mph']")), speed_kmh("none")
    (50.0, 40, None)
    """
    found = re.search(r"(\d+(?:\.\d+)?) ?(mph)?", text)
    return (float(found[1]) * (_KM_A_MILE if found[2] else unit_kmh) or None) if found else None


def _osm_tags(frame: Any) -> Any:
    """GDAL gathers most of OpenStreetMap's tags into one column."""
    frame = frame[frame.highway.fillna("").str.fullmatch(_DRIVABLE)].copy()
    tag = {
        key: frame.other_tags.fillna("").str.extract(f'"{key}"=>"([^"]*)"')[0]
        for key in ("oneway", "maxspeed", "junction", "ref")
    }
    implied = (frame.highway == "motorway") | (tag["junction"] == "roundabout")
    frame["oneway"] = tag["oneway"].fillna(implied.map({True: "yes", False: "no"}))
    return frame.assign(maxspeed=tag["maxspeed"], name=frame["name"].fillna(tag["ref"]))


def roads_in_layer(file: InputFile, frame: Any) -> RoadSource:
    frame = (
        frame.rename_geometry("~").rename(columns=lambda name: str(name).lower()).set_geometry("~")
    )
    frame = frame.loc[:, ~frame.columns.duplicated()]
    frame = _osm_tags(frame) if {"highway", "other_tags"} <= set(frame) else frame
    found = {
        key: next((name for name in names if name in frame), None)
        for key, names in _COLUMNS.items()
    }
    source = RoadSource([], is_schematic="init_node" in frame)
    if found["speed"] and not (found["minutes"] or found["mph"] or found["kph"]):
        source.notes.append(
            f"The column {found['speed']} names no unit, so it was not used. Call it "
            "speed_mph or speed_kph."
        )
    columns = [name for name in ("id", *found.values()) if name in frame]
    records = frame[columns].astype(object).where(frame[columns].notna(), None).to_dict("index")
    for (index, record), shape in zip(records.items(), frame.geometry, strict=True):
        cell = {key: cell_text(record[name]) if name else "" for key, name in found.items()}
        word = cell["one_way"].lower() or (
            "yes" if cell["two_way"].lower() in ("false", "no", "n", "0") else ""
        )
        if word not in _FORWARD | _BACKWARD | _BOTH:
            file.refuse(
                f"feature {index + 1}: {found['one_way']} should be yes, no, -1, FT or TF, "
                f"not '{cell['one_way']}'"
            )
        lines = [
            part
            for part in shapely.get_parts(shape)
            if part.geom_type == "LineString" and part.length
        ]
        for line in lines:
            path, minutes = shapely.get_coordinates(line), speed_kmh(cell["minutes"])
            source.roads.append(
                Road(
                    cell_text(record.get("id", index)),
                    path[::-1] if word in _BACKWARD else path,
                    one_way=source.is_schematic or word not in _BOTH,
                    name=cell["name"],
                    kind=cell["kind"],
                    minutes=minutes and minutes * line.length / shape.length,
                    speed_kmh=speed_kmh(cell["mph"], _KM_A_MILE) or speed_kmh(cell["kph"]),
                )
            )
    if not source.roads:
        file.refuse("holds no roads: none of its shapes is a line")
    return source
