"""scenario.toml."""

import re
import tomllib
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, Literal

import shapely
from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from quakeway.errors import InputError
from quakeway.formats.event_files import read_event
from quakeway.formats.files import InputFile
from quakeway.formats.rupture import read_rupture
from quakeway.hazard.correlation import CORRELATIONS
from quakeway.hazard.models import MODELS
from quakeway.scenario.earthquake import (
    Area,
    Earthquake,
    Epicentre,
    ExponentialCorrelation,
    Fault,
    Magnitudes,
    Mechanism,
    Shaking,
    measure_period_s,
)
from quakeway.scenario.geography import FlatMap

FORMAT = 1

_Point = tuple[Annotated[float, Field(ge=-180, le=360)], Annotated[float, Field(ge=-90, le=90)]]
_Magnitude = Annotated[float, Field(gt=0, le=10)]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class _Magnitudes(_Section):
    min: _Magnitude
    max: _Magnitude
    b: float = Field(default=1.0, ge=0, le=5)


class _Usgs(_Section):
    id: str
    revision: int


class _Earthquake(_Section):
    magnitude: _Magnitudes | None = None
    epicentre: _Point | None = None
    fault: Annotated[tuple[_Point, ...], Field(min_length=2)] | None = None
    area: Annotated[tuple[_Point, ...], Field(min_length=3)] | None = None
    rupture: str | None = None
    shakemap: str | None = None
    uncertainty: str | None = None
    stations: str | None = None
    usgs: _Usgs | None = None
    depth_km: float | None = Field(default=None, ge=0, le=800)
    mechanism: Mechanism | None = None

    @field_validator("magnitude", mode="before")
    @classmethod
    def _one_number(cls, value: Any) -> Any:
        return value if isinstance(value, dict) else {"min": value, "max": value}


class _Exponential(_Section):
    a: float = Field(gt=0)
    b: float = Field(gt=0, le=2)


class _Shaking(_Section):
    measure: str
    model: str = "boore-2014"
    correlation: _Exponential | str = "jayaram-baker-2009"


class _Capacity(_Section):
    correlation: float = Field(default=0.0, ge=0, le=1)
    ductility_correlation: float | None = Field(default=None, ge=0, le=1)
    closes_at: Literal["slight", "moderate", "extensive", "complete"] = "extensive"


class _Example(_Section):
    title: str
    files: tuple[str, ...]
    text: str = ""


class Settings(_Section):
    format: int
    name: str = ""
    description: str = ""
    earthquake: _Earthquake
    shaking: _Shaking
    capacity: _Capacity = _Capacity()
    example: tuple[_Example, ...] = ()


def read_settings(file: InputFile) -> Settings:
    try:
        document = tomllib.loads(re.sub("\r\n?", "\n", file.text()))
    except tomllib.TOMLDecodeError as fault:
        file.refuse(f"is not valid TOML: {fault}")
    if str(document.get("format", FORMAT)) != str(FORMAT):
        file.refuse(f"is in format {document['format']!r}, but this Quakeway reads format {FORMAT}")
    try:
        return Settings.model_validate(document)
    except ValidationError as errors:
        error = errors.errors()[0]
        key = ".".join(str(part) for part in error["loc"] if not str(part).startswith("_"))
        causes = {"missing": "is missing", "extra_forbidden": "is not a known setting"}
        cause = error["msg"].removeprefix("Input ").removeprefix("Tuple ")
        cause = causes.get(error["type"], f"{cause} (it is {error['input']!r})")
        file.refuse(f"{key} {cause}")


def earthquake_of(
    settings: Settings, file: InputFile, beside: Callable[[str], InputFile]
) -> Earthquake:
    """`beside` opens another file of the scenario by name."""
    given = settings.earthquake
    if [given.epicentre, given.fault, given.area, given.rupture, given.shakemap].count(None) != 4:
        file.refuse(
            "[earthquake] needs exactly one of epicentre, fault, area, rupture and shakemap"
        )
    magnitudes = None
    if given.magnitude:
        magnitudes = Magnitudes(given.magnitude.min, given.magnitude.max, given.magnitude.b)
        if magnitudes.low > magnitudes.high:
            file.refuse("earthquake.magnitude has its min above its max")

    if given.shakemap is not None:
        files = [beside(name) for name in (given.shakemap, given.uncertainty) if name]
        earthquake = read_event(files).earthquake
        if earthquake.shakemap is None:
            files[0].refuse("is not a ShakeMap grid")
    elif given.rupture is not None:
        earthquake = read_rupture(beside(given.rupture))
    elif magnitudes is None:
        file.refuse("earthquake.magnitude is missing")
    elif given.fault:
        if len(set(given.fault)) < 2:
            file.refuse("earthquake.fault has no length")
        earthquake = Earthquake(magnitudes, Fault(given.fault))
    elif given.area:
        if not shapely.Polygon(FlatMap(given.area[0]).to_km(given.area)).is_valid or (
            shapely.Polygon(given.area).area == 0
        ):
            file.refuse("earthquake.area must enclose some ground and not cross itself")
        earthquake = Earthquake(magnitudes, Area(given.area))
    else:
        assert given.epicentre is not None
        earthquake = Earthquake(magnitudes, Epicentre(given.epicentre))
    return replace(
        earthquake,
        magnitudes=magnitudes or earthquake.magnitudes,
        depth_km=earthquake.depth_km if given.depth_km is None else given.depth_km,
        mechanism=given.mechanism or earthquake.mechanism,
    )


def shaking_of(settings: Settings, file: InputFile) -> Shaking:
    given = settings.shaking
    if given.model not in MODELS:
        file.refuse(f"the model '{given.model}' should be one of {', '.join(MODELS)}")
    try:
        period_s = measure_period_s(given.measure)
        MODELS[given.model].check_period(period_s)
    except InputError as error:
        file.refuse(str(error))
    if isinstance(given.correlation, _Exponential):
        exponential = ExponentialCorrelation(given.correlation.a, given.correlation.b)
        return Shaking(period_s, given.model, exponential)
    if given.correlation not in CORRELATIONS:
        choices = ", ".join(CORRELATIONS)
        file.refuse(
            f"the correlation '{given.correlation}' should be {{ a, b }} or one of {choices}"
        )
    return Shaking(period_s, given.model, given.correlation)
