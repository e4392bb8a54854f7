"""The bodies of requests and responses, from which the OpenAPI description is made."""

from typing import TYPE_CHECKING, Any

from pydantic import BaseModel, ConfigDict, Field, StrictBool, create_model

from quakeway.formats.native.evidence_rows import every_column
from quakeway.scenario.reports import KINDS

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


def evidence_row() -> type[BaseModel]:
    """Make the body of a report from what the kinds declare."""
    kinds = []
    for name, kind in KINDS.items():
        uses = [column.name for column in kind.columns]
        if kind.states:
            uses[uses.index("state")] += f": {' | '.join(kind.states)}"
        kinds.append(f"{name} ({', '.join(uses)})" if uses else name)
    fields: dict[str, Any] = {"kind": (str, Field(description="; ".join(kinds)))}
    for name, column in every_column().items():
        takes_numbers = column.is_number or name == "in_shakemap"
        fields[name] = Number if takes_numbers else Text, Field(None, description=column.meaning)
    example: Any = {"kind": "bridge", "target": "b1", "state": "failed", "key": "crew4-17"}
    return create_model(
        "EvidenceRow",
        __doc__="A row of the evidence table. Each kind uses only some of the fields.",
        __config__=ConfigDict(extra="forbid", json_schema_extra={"examples": [example]}),
        **fields,
        key=(Text, Field(None, description=_KEY)),
    )


if TYPE_CHECKING:

    class EvidenceRow(BaseModel):
        key: Text
else:
    EvidenceRow = evidence_row()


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
