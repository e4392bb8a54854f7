"""What could not be placed, and what had to be assumed, while a region was built."""

import textwrap
from collections.abc import Iterable
from typing import NamedTuple

from quakeway.formats.text.writing import csv_bytes

NOTES_FILE = "build-notes.csv"

_NAMED = 3
_LONGEST_CELL = 30_000  # a spreadsheet's holds 32,767 characters


class Note(NamedTuple):
    """`text` is the same for all items with the same trouble; `detail` is one item's own."""

    about: str
    text: str
    id: str = ""
    detail: str = ""


class Remark(NamedTuple):
    """One sentence for all the notes of a kind, and the items that it is about."""

    sentence: str
    items: list[str]


def remarks(notes: Iterable[Note]) -> list[Remark]:
    kinds: dict[tuple[str, str, bool], list[str]] = {}
    for note in notes:
        item = f"{note.id} ({note.detail})" if note.detail else note.id
        kinds.setdefault((note.about, note.text, bool(note.id)), []).append(item)
    found = []
    for (about, text, is_of_items), items in kinds.items():
        subject = f"Each of {len(items):,} {about}s" if len(items) > 1 else f"1 {about}"
        found.append(Remark(f"{subject} {text}", items) if is_of_items else Remark(text, []))
    return found


def summary(notes: Iterable[Note]) -> list[str]:
    """A line for each kind of note, which names its items if they are few."""
    lines = []
    for sentence, items in remarks(notes):
        if not items:
            lines.append(sentence)
        elif len(items) <= _NAMED:
            lines.append(f"{sentence}: {'; '.join(items)}.")
        else:
            lines.append(f"{sentence}.")
    return lines


def notes_csv(notes: Iterable[Note]) -> bytes:
    """A row for each kind of note, with all its items."""
    return csv_bytes(
        (
            {"note": sentence, "items": cell}
            for sentence, items in remarks(notes)
            for cell in textwrap.wrap("; ".join(items), _LONGEST_CELL) or [""]
        ),
        always=("note", "items"),
    )
