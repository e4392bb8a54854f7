"""What the forms call the evidence table's columns, and refusals put in those words."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from quakeway.formats.native.evidence_rows import every_column
from quakeway.service import InputError

LABELS = {name: column.label for name, column in every_column().items()}

# Advice that is meant for a file, and what to say beside a form instead.
_FOR_A_FORM = {
    "say so in a column units": "divide it by 100",
    "a target bridge or lon and lat": "a bridge or a position",
    "are lon and lat swapped": "are latitude and longitude swapped",
    "a note needs some words": "it needs some words",
    "not one value": "not one figure",
    "a single value is given by sigma, not by confidence": "one figure is given as its error",
}
_ORIGIN = re.compile(r"^(this report|the correction of \d+|a report): ")
# Quoted text is the user's own. After "the" or "no", a column's name is a plain word.
_QUOTED_OR_WORD = re.compile(r"(?<!\w)'[^']*'|(?:the|no|its|'s) \w+|(?:an? )?(\w+)")


def in_form_words(message: str, labels: Mapping[str, str]) -> str:
    """Reword a refusal to name the fields of a form. `labels` gives each column's label on it."""

    def renamed(found: re.Match[str]) -> str:
        return f"“{labels[found[1]]}”" if found[1] in labels else found[0]

    message = _ORIGIN.sub("", message)
    for advice, instead in _FOR_A_FORM.items():
        message = message.replace(advice, instead)
    message = _QUOTED_OR_WORD.sub(renamed, message)
    return message[:1].upper() + message[1:]


@contextmanager
def worded_for(labels: Mapping[str, str]) -> Iterator[None]:
    """Put any refusal in the words of the form that has these labels."""
    try:
        yield
    except InputError as error:
        raise InputError(in_form_words(str(error), labels)) from None
