"""The readings that came with an earthquake, as a table among a scenario's files."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from quakeway.errors import InputError
from quakeway.formats.native.evidence_rows import report_cells
from quakeway.formats.text.writing import csv_bytes
from quakeway.scenario.reports import ShakingReport

STATIONS_FILE = "stations.csv"


def stations_csv(readings: Iterable[ShakingReport]) -> bytes:
    """Write the table. It names no shock, since the section that names the table does."""

    def row(reading: ShakingReport) -> dict[str, Any]:
        cells = report_cells(replace(reading, shock=""))
        return {k: float(text) if k in ("lon", "lat") else text for k, text in cells.items()}

    return csv_bytes(map(row, readings))


def put_back(stations: Sequence[ShakingReport], name: str) -> list[ShakingReport]:
    """Return the readings with one no longer set aside. `name` may be only its code."""
    chosen = [s for s in stations if s.set_aside and name in (s.note, s.note.partition(" ")[0])]
    if not chosen:
        aside = ", ".join(each.note for each in stations if each.set_aside) or "none"
        raise InputError(f"no instrument '{name}' was set aside (those that were: {aside})")
    return [replace(each, set_aside="") if each in chosen else each for each in stations]
