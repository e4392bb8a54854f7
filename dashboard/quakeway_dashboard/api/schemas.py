"""The bodies of requests and responses, from which the OpenAPI description is made."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field, StrictBool

Text = str | int | None
Number = StrictBool | float | str | None

_KEY = "Your own id for it, so that sending it again saves it once"


class NewIncident(BaseModel):
    name: str = Field(max_length=200, examples=["Tuesday's earthquake"])


class IncidentId(BaseModel):
    id: str


class Listed(IncidentId):
    name: str
    kind: str = Field(description="real, practice or exercise")


class Incidents(BaseModel):
    incidents: list[Listed]


class EvidenceRow(BaseModel):
    """A row of the evidence table. Each kind uses only some of the fields."""

    model_config = ConfigDict(
        extra="forbid",
        json_schema_extra={
            "examples": [{"kind": "bridge", "target": "b1", "state": "failed", "key": "crew4-17"}]
        },
    )

    kind: str = Field(
        description="magnitude, epicentre, shaking, limit-state, bridge, access, repair, road, "
        "hub, restriction, crew, ambulance, repair-team, note or review"
    )
    target: Text = Field(None, description="The id of a bridge, place, hub or link")
    state: Text = Field(None, description="Such as failed, survived, cut-off, closed or reopened")
    confidence: Number = Field(None, description="Above 0, and at most 1, which is the default")
    value: Number = Field(None, description="A magnitude, a reading in g, or a limit state")
    low: Number = Field(None, description="The bottom of a range, in place of a value")
    high: Number = Field(None, description="The top of that range")
    sigma: Number = Field(None, description="A reading's error, in ln units")
    lon: Number = Field(None, description="Degrees east")
    lat: Number = Field(None, description="Degrees north")
    radius_km: Number = Field(None, description="Of the circle that holds the epicentre")
    vs30: Number = Field(None, description="The ground at a reading, in m/s")
    measure: Text = Field(None, description="Such as PGA or SA(1.0)")
    units: Text = Field(None, description="Of a reading, if not g")
    in_shakemap: Number = Field(None, description="Whether a ShakeMap grid already holds it")
    set_aside: Text = Field(None, description="Why a reading is not to be used")
    time: Text = Field(None, description="When it was seen, in ISO 8601. By default, now")
    author: Text = Field(None, description="Who says so")
    note: Text = None
    key: Text = Field(None, description=_KEY)


class Withdrawal(BaseModel):
    """It may be empty: {}."""

    model_config = ConfigDict(extra="forbid")

    note: Text = Field(None, description="Why the report was wrong")
    key: Text = Field(None, description=_KEY)


class Saved(BaseModel):
    entry: int = Field(description="Its number in the incident's log")


class Forecast(BaseModel):
    """Once there is an answer, it also has every field of `quakeway assess --json`."""

    model_config = ConfigDict(extra="allow")

    entries: int = Field(description="How many the log holds")
    as_of: int | None = Field(description="The last entry that the answer includes")
    failure: str | None = Field(None, description="Why the last update failed, if it did")
    refining: bool | None = Field(None, description="Whether small chances are being sharpened")
    disputes: list[dict[str, Any]] | None = Field(None, description="From the whole log")


class Health(BaseModel):
    status: str = Field(description="ok; degraded, if USGS or a destination is failing; or failed")
    watch: str | None = Field(None, description="off, on or in trouble")
    failing_notices: int | None = None


class Refusal(BaseModel):
    error: str
