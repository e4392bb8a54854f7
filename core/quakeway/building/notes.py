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
    lines = []
    for (about, text, is_of_items), count in counts.items():
        subject = f"Each of {count:,} {about}s" if count > 1 else f"1 {about}"
        lines.append(f"{subject} {text}." if is_of_items else text)
    return lines
