"""Which submission a row of an export is, and which edit of it.

Each edit gets a new uuid, and KoboToolbox has let different submissions share one. So a submission
goes by the id that its server keeps: `KEY` in Central, and `_id` in KoboToolbox.
"""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from quakeway.formats.native.field_form import QUESTIONS
from quakeway.formats.text.cells import Row

UNEDITED = "0"


class Identity(NamedTuple):
    key: str
    """Its first uuid, where that is exported, and then "#" and any `_id`."""
    version: str
    """The number of edits, if that is known; or else "uuid:" and the uuid of this edit."""
    other_keys: frozenset[str]
    """What it may have been stored under, from an export with other columns."""
    has_first_uuid: bool
    is_edited: bool
    """Whether the export shows that it has been edited."""


def identity(row: Row) -> Identity:
    first = _uuid(row, "key") or _uuid(row, "root")
    latest = _instance(row)
    number = f"#{_whole(row, 'kobo_id')}" if row.has("kobo_id") else ""
    key = first + number or latest or hashlib.sha256(repr(_answers(row)).encode()).hexdigest()[:32]
    version = _whole(row, "edits")
    if not version.isdecimal():
        version = UNEDITED if latest in ("", first) else f"uuid:{latest}"
    other_keys = {first, latest, number, _uuid(row, "deprecated")} - {"", key}
    is_edited = row.has("deprecated") or (bool(first) and version != UNEDITED)
    return Identity(key, version, frozenset(other_keys), bool(first), is_edited)


def latest_rows(rows: Sequence[Row]) -> tuple[list[list[Row]], list[Row]]:
    """Group the rows that count by submission, and list those that are repeats or were edited.

    Rows that share an id and an edit, and yet differ, are different submissions. They all count.
    """
    replaced = {(row.text("kobo_id"), _uuid(row, "deprecated")) for row in rows}
    by_key: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        if not _instance(row) or (row.text("kobo_id"), _instance(row)) not in replaced:
            by_key[identity(row).key].append(row)
    current = []
    for alike in by_key.values():
        versions = [identity(row).version for row in alike]
        newest = max(reversed(versions), key=_edit_count)
        edit = [row for row, version in zip(alike, versions, strict=True) if version == newest]
        current.append(list({_answers(row): row for row in edit}.values()))
    counted = {row.where for group in current for row in group}
    return current, [row for row in rows if row.where not in counted]


def _edit_count(version: str) -> int:
    return int(version) if version.isdecimal() else 1


def _whole(row: Row, column: str) -> str:
    """Read a whole number as text, without the ".0" that a data frame may have added."""
    return row.text(column).removesuffix(".0")


def _instance(row: Row) -> str:
    return _uuid(row, "uuid") or _uuid(row, "instance")


def _uuid(row: Row, column: str) -> str:
    """Read an id without its prefix, from which Briefcase may have dropped the colon."""
    text = row.text(column) if row.has(column) else ""
    return text.removeprefix("uuid").removeprefix(":")


def _answers(row: Row) -> tuple[str, ...]:
    return tuple(row.text(column) for column in (*QUESTIONS, "lat", "lon"))
