"""Bridge inventories: the National Bridge Inventory in several forms, ShakeCast, or any table."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from quakeway.errors import InputError
from quakeway.formats import shakecast
from quakeway.formats.cells import Row
from quakeway.formats.files import InputFile
from quakeway.formats.layers import SIDECARS, is_layer, layer_rows, read_layer
from quakeway.formats.region_tables import BRIDGES, medians_g
from quakeway.formats.tables import Layout, read_table
from quakeway.formats.units import IN_DEGREES, IN_M
from quakeway.fragility import hazus
from quakeway.scenario.earthquake import measure_period_s
from quakeway.scenario.geography import LonLat
from quakeway.scenario.region import DAMAGE_STATES

_ITEMS = {
    "1": "state",
    "6a": "crossed",
    "7": "carried",
    "8": "id",
    "16": "lat",
    "17": "lon",
    "27": "year",
    "34": "skew",
    "42b": "under",
    "43a": "material",
    "43b": "design",
    "45": "spans",
    "48": "longest_span",
}
_ALIASES = {
    "id": (
        "structure_number structure_no structure bridge_id bridge_number external_facility_id "
        "tunnel_number"
    ),
    "name": "facility_name bridge_name tunnel_name",
    "state": "state_code state_name",
    "year": "year_built built",
    "material": "kind main_span_material",
    "design": "design_type main_span_design type",
    "spans": "num_spans num_of_spans main_unit_spans number_of_spans",
    "longest_span": "max_span max_span_length",
    "skew": "skew_angle",
    "carried": "facility_carried",
    "crossed": "features_intersected",
    "road_ids": "road_id",
}
_MATERIALS = (
    ("prestressed", 5),
    ("concrete", 1),
    ("steel", 3),
    ("wood|timber", 7),
    ("masonry", 8),
    ("alumin|iron", 9),
    ("other", 0),
)
_DESIGNS = (
    "other",
    "slab",
    "stringer|multi.beam",
    "floorbeam",
    "tee",
    "box.*multiple",
    "box.*(single|spread)",
    "frame",
    "orthotropic",
    "truss.*deck",
    "truss.*thr",
    "arch.*deck",
    "arch.*thr",
    "suspension",
    "stayed",
    "lift",
    "bascule",
    "swing",
    "tunnel",
    "culvert",
    "mixed",
    "segmental",
    "channel",
)


def _item_name(header: str) -> str | None:
    """FHWA ends a column's name with its item number, and InfoBridge begins with it."""
    found = re.fullmatch(r".*_0*(\d+[ab]?)(?<=\d{3})|.*_0*(\d+[ab])|(\d+[ab]?)_.*", header)
    return _ITEMS.get(next(filter(None, found.groups()))) if found else None


LAYOUT = Layout(
    required=["id"],
    text=[
        "id",
        "name",
        "state",
        "carried",
        "crossed",
        "under",
        "material",
        "design",
        "links",
        "road_ids",
        "group",
        "hazus_class",
        "measure",
        "metric",
        "facility_type",
        "component",
        "omit",
    ],
    numbers=[
        "lon",
        "lat",
        "year",
        "skew",
        "spans",
        "longest_span",
        "bridge_class",
        "beta",
        "median",
        *DAMAGE_STATES[1:],
        "vs30",
        "cost",
        *shakecast.COLUMNS,
    ],
    aliases={alias: name for name, aliases in _ALIASES.items() for alias in aliases.split()},
    units={**BRIDGES.units, "longest_span": IN_M, "skew": IN_DEGREES},
    rename=_item_name,
    is_ours=False,
)


def _requoted(file: InputFile) -> InputFile:
    """FHWA quotes text with apostrophes, and leaves any within it as they are."""
    if not (b"STRUCTURE_NUMBER_008," in file.data[:3000].upper() and b",'" in file.data[:20_000]):
        return file
    text = file.data.decode("utf-8-sig", "replace") if len(file.data) > 2**24 else file.text()
    quoted = re.sub(
        r""",(?:'([^\n]*?)'|"((?:[^"\n]|"")*)")(?=,|\r?\n|$)""",
        lambda m: m[0] if m[1] is None else ',"' + m[1].replace('"', '""') + '"',
        text,
    )
    return replace(file, data=quoted.encode())


def read_inventory(packed: Sequence[InputFile], crs: str | None = None) -> Iterator[list[Row]]:
    """The rows of each file."""
    files = [file for each in packed for file in each.unzipped()]
    for file in files:
        if is_layer(file):
            frame = read_layer(file, files, "Point", crs)
            if (
                "type" in frame and frame["type"].isin(["Bridge", "Tunnel"]).any()
            ):  # SimCenter's R2D
                frame = frame[frame["type"] != "Roadway"].rename(columns={"type": "facility_type"})
                frame = frame.assign(
                    id=frame.filter(regex="(Structure|Tunnel)Number").bfill(axis=1).iloc[:, 0]
                )
            yield layer_rows(file, frame, LAYOUT)
        elif file.suffix not in SIDECARS:
            rows = read_table(_requoted(file), LAYOUT)
            # A column that says "other" of every bridge says nothing.
            empty = [
                c
                for c in ("material", "design")
                if len(rows) > 20 and all(r.word(c) == "other" for r in rows)
            ]
            yield (
                [replace(row, cells={**row.cells, **dict.fromkeys(empty, "")}) for row in rows]
                if empty
                else rows
            )


def position(row: Row) -> LonLat | None:
    """None if missing or impossible. FHWA packs degrees, minutes and hundredths of seconds."""
    try:
        lon, lat = row.number("lon"), row.number("lat")
    except InputError:
        return None
    if lat > 100_000 and lat.is_integer() and lon.is_integer():
        parts = [
            (abs(value) // 10**6, abs(value) // 10**4 % 100, abs(value) % 10**4 / 100)
            for value in (lon, lat)
        ]
        if any(minutes > 60 or seconds > 60 for _, minutes, seconds in parts):
            return None
        lon, lat = (degrees + minutes / 60 + seconds / 3600 for degrees, minutes, seconds in parts)
        lon *= (
            1 if row.text("state").lstrip("0")[:2] in ("66", "69") else -1
        )  # Guam and the Marianas
    return (lon, lat) if (lon or lat) and max(abs(lon), abs(lat)) <= 360 else None


def _code(row: Row, column: str, patterns: Sequence[tuple[str, int]]) -> int:
    if re.fullmatch(r"\d+(\.0+)?", text := row.text(column).lower()):
        return int(float(text))
    found = [code for pattern, code in patterns if re.search(pattern, text)]
    return (
        found[0]
        if found
        else row.refuse(f"the {column} '{row.text(column)}' is not one of the inventory's")
    )


def facts(row: Row) -> Mapping[str, Any]:
    """All that a row says of its bridge, but for its id and position."""
    found: dict[str, Any] = {
        c: row.text(c).strip("' ")
        for c in ("name", "carried", "crossed", "under", "links", "road_ids", "group")
        if row.has(c)
    }
    limits = {
        "year": (0, 2200),
        "skew": (-99, 99),
        "spans": (0, 9999),
        "longest_span": (0, 5000),
        "vs30": (50, 5000),
        "beta": (0.001, 5),
        "cost": (1e-9, math.inf),
    }
    found |= {
        column: row.within(column, *limit) for column, limit in limits.items() if row.has(column)
    }
    if row.has("omit"):
        found["omit"] = row.flag("omit", default=False)
    if row.has("state"):
        found["california"] = bool(re.fullmatch(r"0?6(\.0)?|069|ca|california", row.word("state")))
    if row.has("bridge_class"):
        found["material"], found["design"] = divmod(int(row.number("bridge_class")), 100)
    if row.has("material"):
        word, found["material"] = row.word("material"), _code(row, "material", _MATERIALS)
        found["material"] += "continuous" in word and found["material"] in (1, 3, 5)
        # InfoBridge's "Concrete" means simply supported, but only beside a design.
        found["may_be_continuous"] = not (
            word[0].isdigit() or "continuous" in word or row.has("design")
        )
    if row.has("design") and row.word("design") != "bridge":
        found["design"] = _code(
            row, "design", [(pattern, code) for code, pattern in enumerate(_DESIGNS)][::-1]
        )
    if row.has("hazus_class"):
        number = re.fullmatch(r"(?:hwb)?-?(\d+)", row.word("hazus_class"))
        found["hazus_class"] = (
            int(number[1])
            if number and int(number[1]) in hazus.CLASSES
            else row.refuse(f"hazus_class should be HWB1 to HWB28, not '{row.text('hazus_class')}'")
        )
    if any(map(row.has, ("median", *DAMAGE_STATES[1:]))):
        found["medians"] = medians_g(row)
    if row.has("measure"):
        try:
            found["period"] = measure_period_s(row.text("measure"))
        except InputError as error:
            row.refuse(str(error))
    if own := shakecast.shakecast_fragility(row):
        found |= {"medians": own[0], "period": own[2]} | ({"beta": own[1]} if own[1] else {})
    return found
