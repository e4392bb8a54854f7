"""A report as a row of the evidence table: the one form in which reports are typed and stored."""

from dataclasses import replace
from datetime import tzinfo
from typing import Any

from quakeway.errors import InputError
from quakeway.formats.text import units
from quakeway.formats.text.cells import Row
from quakeway.formats.text.tables import Layout
from quakeway.scenario.earthquake import measure_name, measure_period_s
from quakeway.scenario.measures import DEFAULT_VS30
from quakeway.scenario.operations import TASKS, NoteReport, ReviewReport
from quakeway.scenario.reports import (
    AccessReport,
    BridgeReport,
    EpicentreReport,
    HubReport,
    LimitStateReport,
    MagnitudeReport,
    RepairReport,
    Report,
    RestrictionReport,
    RoadReport,
    ShakingReport,
)

MOST_REPORTS = 30_000
"""In one file."""

_SHAKING = ("value", "low", "high")
_FROM_FORMS = ("odk_key", "odk_version", "received")
_ALIASES = {
    "kind": "type",
    "target": "target_id bridge bridge_id place place_id",
    "state": "status",
    "value": "reading",
    "low": "min minimum",
    "high": "max maximum",
    "radius_km": "radius",
    "units": "unit",
    "time": "timestamp date datetime",
    "time_zone": "tz utc_offset",
    "author": "reporter reported_by",
    "note": "notes comment comments",
}

LAYOUT = Layout(
    required=["kind"],
    most_rows=MOST_REPORTS,
    text=[
        "kind",
        "target",
        "state",
        "measure",
        "units",
        "in_shakemap",
        "set_aside",
        "time",
        "time_zone",
        "author",
        "note",
        *_FROM_FORMS,
    ],
    never_typed=_FROM_FORMS,
    numbers=["lon", "lat", "radius_km", "vs30", "value", "sigma", "low", "high", "confidence"],
    aliases={alias: name for name, aliases in _ALIASES.items() for alias in aliases.split()},
    units={
        **dict.fromkeys(_SHAKING, units.IN_G),
        "radius_km": units.IN_KM,
        "vs30": units.IN_M_PER_S,
        "sigma": units.IN_LN,
        "confidence": units.IN_SHARES,
    },
)

_TEAMS = {kind.kind: kind for kind in TASKS.values()}
_COLUMNS_OF_KIND = {
    "magnitude": ("low", "high", "value"),
    "epicentre": ("lat", "lon", "radius_km"),
    "shaking": (
        "target",
        "vs30",
        "lat",
        "lon",
        "value",
        "sigma",
        "low",
        "high",
        "measure",
        "set_aside",
    ),
    "limit-state": ("target", "value", "sigma"),
    "bridge": ("target", "state"),
    "access": ("target", "state"),
    "repair": ("target", "state"),
    "road": ("target", "state"),
    "hub": ("target", "state"),
    "restriction": ("target", "state"),
    **dict.fromkeys(_TEAMS, ("target", "state", "lat", "lon")),
    "note": (),
    "review": ("target", "state"),
}
_STATED: dict[str, Any] = {
    kind.kind: kind
    for kind in (
        BridgeReport,
        AccessReport,
        RepairReport,
        RoadReport,
        HubReport,
        RestrictionReport,
        ReviewReport,
    )
}
_OTHER_SPELLINGS = {"epicenter": "epicentre", "cutoff": "cut-off", "hospital": "hub"}
# A crew may note where it stood beside the bridge or place that it names.
_HARMLESS = ("kind", "lon", "lat", "units", "in_shakemap", "time_zone", *_FROM_FORMS)


def columns_of(kind: str) -> tuple[str, ...]:
    return *_COLUMNS_OF_KIND[kind], "confidence", "time", "author", "note"


def report_from_row(row: Row, region: tzinfo | None = None) -> Report:
    """Read one report. `region` is the time zone in which an abbreviation such as PST is read."""
    kind, state = (_OTHER_SPELLINGS.get(word, word) for word in map(row.word, ("kind", "state")))
    if kind not in _COLUMNS_OF_KIND:
        row.refuse(f"the kind '{row.text('kind')}' should be one of {', '.join(_COLUMNS_OF_KIND)}")
    for column in LAYOUT.columns:
        if row.has(column) and column not in columns_of(kind) + _HARMLESS:
            row.refuse(f"{column} is '{row.text(column)}', but {kind} reports do not use it")
    stated = {
        name: unit for name, unit in row.units.items() if kind == "shaking" or name not in _SHAKING
    }
    if kind == "shaking" and row.has("units"):
        stated |= dict.fromkeys(_SHAKING, row.text("units"))
    row = replace(row, units=stated, known_units=LAYOUT.units)
    common: dict[str, Any] = {
        "confidence": row.share("confidence", 1.0),
        "time": row.time("time", region),
        "author": row.text("author"),
        "note": row.text("note"),
        "odk_key": row.text("odk_key"),
        "odk_version": row.text("odk_version"),
        # A room's own table may have a column of this name, which must not reorder its reports.
        "received": row.time("received", region) if row.text("odk_key") else "",
        "origin": row.where,
    }
    if kind == "magnitude":
        if not row.has("value"):
            return MagnitudeReport(low=row.number("low"), high=row.number("high"), **common)
        if row.has("low") or row.has("high"):
            row.refuse("a magnitude needs either a value or low and high, but not both")
        return MagnitudeReport(low=row.number("value"), high=row.number("value"), **common)
    if kind == "epicentre":
        return EpicentreReport(point=row.point(), radius_km=row.number("radius_km"), **common)
    if kind == "shaking":
        if row.text("target") and row.has("vs30"):
            row.refuse("a reading at a bridge takes the bridge's vs30; leave vs30 empty")
        return ShakingReport(
            target=row.text("target"),
            point=row.point() if row.has("lon") or row.has("lat") else None,
            vs30=row.within("vs30", 50, 5000, DEFAULT_VS30),
            value=row.optional("value"),
            sigma=row.number("sigma", 0.0),
            low=row.optional("low"),
            high=row.optional("high"),
            period_s=_period_s(row),
            set_aside=row.text("set_aside"),
            in_shakemap=row.flag("in_shakemap", default=False),
            **common,
        )
    if kind == "limit-state":
        value, sigma = row.number("value"), row.number("sigma")
        return LimitStateReport(
            target=row.required_text("target"), value=value, sigma=sigma, **common
        )
    if kind == "note":
        return NoteReport(**common)
    if kind in _TEAMS:
        point = row.point() if row.has("lon") or row.has("lat") else None
        return _TEAMS[kind](target=row.text("target"), state=state, point=point, **common)
    report: Report = _STATED[kind](target=row.required_text("target"), state=state, **common)
    return report


def _period_s(row: Row) -> float | None:
    try:
        return measure_period_s(row.text("measure")) if row.has("measure") else None
    except InputError as error:
        row.refuse(str(error))


def report_cells(report: Report) -> dict[str, str]:
    """The cells that `report_from_row` turns back into this report. Defaults are left out."""
    values: dict[str, Any] = {"kind": report.kind, **vars(report)}
    if point := values.get("point"):
        values["lon"], values["lat"] = point
    if values.get("period_s") is not None:
        values["measure"] = measure_name(values["period_s"])
    defaults = {"confidence": 1, "sigma": 0, "vs30": DEFAULT_VS30, "in_shakemap": False}
    return {
        column: str(values[column])
        for column in LAYOUT.columns
        if values.get(column) not in (None, "", defaults.get(column))
    }
