"""An incident as one file: a zip of its log and of every version of its scenario."""

import io
import json
import zipfile
from dataclasses import dataclass, replace
from typing import Literal

from pydantic import AwareDatetime, BaseModel, ValidationError

from quakeway.errors import InputError
from quakeway.formats.native.evidence_rows import report_cells
from quakeway.formats.native.scenario_folder import Files, scenario_of
from quakeway.formats.text.files import InputFile
from quakeway.incident.log import Entry, kind_allowed, scenario_at
from quakeway.incident.store import Store, digest, stored_report

FORMAT = 1
SUFFIX = ".quakeway"


class _Entry(BaseModel):
    change: int
    logged: AwareDatetime
    author: str
    report: dict[str, str] | None
    supersedes: int | None
    scenario: str | None


class _Manifest(BaseModel):
    format: int
    name: str
    kind: Literal["real", "practice", "exercise"]
    scenario: str
    entries: list[_Entry]


@dataclass(frozen=True)
class Archive:
    name: str
    kind: str
    first: str
    log: list[Entry]
    scenarios: dict[str, Files]

    @property
    def latest(self) -> Files:
        return self.scenarios[scenario_at(self.first, self.log)]

    def add_to(self, store: Store) -> str:
        """As a new incident, whose id is returned."""
        return store.create(
            self.name,
            self.scenarios[self.first],
            self.kind,
            None,
            self.log,
            [*self.scenarios.values()],
        )


def zipped(files: Files) -> bytes:
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return stream.getvalue()


def exported(store: Store, incident: str) -> bytes:
    if (heading := store.incidents().get(incident)) is None:
        raise InputError(f"there is no incident '{incident}'")
    log = store.log(incident)
    entries = [
        {key: value for key, value in vars(entry).items() if key != "number"}
        | {"report": entry.report and report_cells(entry.report)}
        for entry in log
    ]
    manifest = {
        "format": FORMAT,
        "name": heading.name,
        "kind": heading.kind,
        "scenario": heading.scenario,
        "entries": entries,
    }
    files = {"incident.json": json.dumps(manifest, indent=1).encode()}
    for key in {heading.scenario, *(entry.scenario for entry in log if entry.scenario)}:
        files |= {f"scenarios/{key}/{name}": data for name, data in store.files(key).items()}
    return zipped(files)


def read_archive(file: InputFile) -> Archive:
    members = {each.name.removeprefix(f"{file.name}/"): each for each in file.unzipped(hidden=True)}
    if "incident.json" not in members:
        file.refuse("is not an incident exported from Quakeway")
    document = members["incident.json"].json()
    if isinstance(document, dict) and document.get("format", FORMAT) != FORMAT:
        file.refuse(f"is in format {document['format']!r}, but this Quakeway reads format {FORMAT}")
    try:
        manifest = _Manifest.model_validate(document)
    except ValidationError as errors:
        file.refuse(f"is damaged at {'.'.join(map(str, errors.errors()[0]['loc']))}")

    scenarios = {}
    for key in {
        manifest.scenario,
        *(entry.scenario for entry in manifest.entries if entry.scenario),
    }:
        prefix = f"scenarios/{key}/"
        scenarios[key] = {
            name.removeprefix(prefix): each.data
            for name, each in members.items()
            if name.startswith(prefix)
        }
        if digest(scenarios[key]) != key:
            file.refuse("is damaged: its scenario is not the one that was exported")
    log: list[Entry] = []
    for number, each in enumerate(manifest.entries, start=1):
        follows = each.change - (log[-1].change if log else 0) in ((0, 1) if log else (1,))
        points_back = each.supersedes is None or (
            0 < each.supersedes < number and log[each.supersedes - 1].report
        )
        if not (follows and points_back and (each.report or each.supersedes or each.scenario)):
            file.refuse(f"is damaged at entry {number}")
        report = stored_report(number, each.report) if each.report else None
        log.append(
            Entry(
                number,
                each.change,
                each.logged.isoformat(),
                each.author,
                report,
                each.supersedes,
                each.scenario,
            )
        )
    archive = Archive(manifest.name, manifest.kind, manifest.scenario, log, dict(scenarios))
    return replace(archive, kind=kind_allowed(archive.kind, scenario_of(archive.latest)))
