"""What could not be placed, and what had to be assumed."""

from collections import Counter
from typing import NamedTuple


class Note(NamedTuple):
    """`text` is the same for all items with the same trouble; `detail` is one item's own."""

    about: str
    text: str
    id: str = ""
    detail: str = ""


def summary(notes: list[Note]) -> list[str]:
    """A line for each kind of note."""
    counts = Counter((note.about, note.text, bool(note.id)) for note in notes)
    return [
        text
        if not each
        else f"Each of {count:,} {about}s {text}."
        if count > 1
        else f"1 {about} {text}."
        for (about, text, each), count in counts.items()
    ]
