"""The rows of the field form's export, whichever of Central, Briefcase and KoboToolbox made it."""

import re
from collections.abc import Sequence
from dataclasses import replace

from quakeway.errors import InputError
from quakeway.formats.native.evidence_rows import MOST_REPORTS
from quakeway.formats.native.field_form import QUESTIONS
from quakeway.formats.text.cells import Row
from quakeway.formats.text.files import InputFile
from quakeway.formats.text.tables import Layout, columns_in, read_table


def bare(text: str) -> str:
    """Keep only the letters and digits, in lower case."""
    return re.sub(r"[\W_]", "", text.lower())


_IDS = {
    "key": "key",  # Central's and Briefcase's: the first instance's id, which an edit keeps
    "rootuuid": "root",  # the same in KoboToolbox, where it is exported
    "uuid": "uuid",  # KoboToolbox's, which changes with each edit
    "instanceid": "instance",  # so does this
}
_METADATA = {
    "deprecatedid": "deprecated",  # the instance that an edit replaced
    "edits": "edits",
    "submissiondate": "received",
    "submissiontime": "received_utc",  # KoboToolbox's is in UTC, and does not say so
    "reviewstate": "review",
    "validationstatus": "review",
    "status": "status",
    "seeniso": "seen_iso",
}
_POSITION = {"latitude": "lat", "longitude": "lon", "accuracy": "accuracy", "precision": "accuracy"}
_SPELLINGS = {
    **{bare(name): name for name in QUESTIONS},
    **{bare(label): name for name, label in QUESTIONS.items()},
    **{
        bare(question) + part: name
        for question in ("location", QUESTIONS["location"])
        for part, name in _POSITION.items()
    },
    **_IDS,
    **_METADATA,
}


def _column(heading: str) -> str | None:
    """Name the column that a heading means, by name or by label, in whatever group it is."""
    words = re.split(r"[_/:]", heading)
    endings = (bare("".join(words[start:])) for start in range(len(words)))
    return next((_SPELLINGS[ending] for ending in endings if ending in _SPELLINGS), None)


class _ExportLayout(Layout):
    def names(self, header: Sequence[str]) -> list[str]:
        """Name the columns. A question has a second one if a later form moved it into a group."""
        names = list(super().names(header))
        for index, heading in enumerate(header):
            if heading.strip().lower() == "_id":
                names[index] = "kobo_id"  # unique on its server, and an edit keeps it
            question = _SPELLINGS.get(bare(re.split(r"[/-]", heading)[-1]))
            if question and question in names[:index] + names[index + 1 :]:
                names[index] = f"{question} {index}"
        return names


_LAYOUT = _ExportLayout(
    required=["state"],
    text=[*QUESTIONS, *_IDS.values(), *dict.fromkeys(_METADATA.values()), "kobo_id"],
    numbers=["lat", "lon", "accuracy"],
    rename=_column,
    is_ours=False,
    most_rows=MOST_REPORTS,
)


def export_rows(packed: InputFile) -> list[Row] | None:
    """Read the export's rows, or return None if the file is no such export.

    Central's is a zip, with the table at its top.
    """
    try:
        files = packed.unzipped(lambda name: name.endswith(".csv") and "/" not in name)
        file = next(filter(_is_export, files), None)
    except InputError:
        return None
    if file is None:
        return None
    return [_with_repeats_joined(row) for row in read_table(file, _LAYOUT)]


def _is_export(file: InputFile) -> bool:
    names = set(columns_in(file, _LAYOUT))
    return bool(names & {*_IDS.values(), "kobo_id"} and names & {"bridge", "lat", "location"})


def _with_repeats_joined(row: Row) -> Row:
    """Gather each question's answer from its columns, of which a submission fills one."""
    answers: dict[str, list[str]] = {}
    for name in filter(row.has, row.cells):
        answers.setdefault(name.partition(" ")[0], []).append(row.text(name))
    joined = {name: "; ".join(dict.fromkeys(texts)) for name, texts in answers.items()}
    return replace(row, cells={**row.cells, **joined})
