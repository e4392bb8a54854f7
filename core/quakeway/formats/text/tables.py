"""Tables as people save them: CSV with any separator, or a workbook, perhaps under a title."""

import csv
import difflib
import io
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time
from functools import cached_property
from itertools import islice
from typing import Any

from quakeway.errors import InputError
from quakeway.formats.text.cells import Row, decimal_mark
from quakeway.formats.text.files import InputFile
from quakeway.formats.text.times import names_zone
from quakeway.formats.text.units import IN_DEGREES, Units, tidy_unit
from quakeway.formats.text.writing import FORMULA_STARTS

_SEPARATORS = ",;\t|"
_HEADER_WITHIN = 50
_COMMON_ALIASES = {
    "longitude": "lon",
    "long": "lon",
    "lng": "lon",
    "x": "lon",
    "latitude": "lat",
    "y": "lat",
}
_COMMON_UNITS = {"lon": IN_DEGREES, "lat": IN_DEGREES}

csv.field_size_limit(2**27)  # a road's geometry is one cell

_Lines = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of table. Others are ignored, unless they look like a slip.

    A table that `is_ours` was made for Quakeway, so a near miss in its header is a mistake.
    """

    required: Sequence[str]
    text: Sequence[str]
    numbers: Sequence[str]
    aliases: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, Units] = field(default_factory=dict)
    rename: Callable[[str], str | None] | None = None
    is_ours: bool = True
    most_rows: int | None = None
    repeatable: Sequence[str] = ()
    """Columns that may appear again. A repeat is named with a space and its position."""
    never_typed: Sequence[str] = ()
    """Columns that only Quakeway writes, so that a name like one of them is no slip."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "units", {**_COMMON_UNITS, **self.units})

    @cached_property
    def columns(self) -> list[str]:
        return [*self.text, *self.numbers]

    @cached_property
    def _spellings(self) -> dict[str, str]:
        known = {**_COMMON_ALIASES, **self.aliases, **{name: name for name in self.columns}}
        return {
            alias.replace("_", ""): name for alias, name in known.items() if name in self.columns
        }

    def _meaning(self, cell: str) -> tuple[str, str | None, str]:
        """A header cell in plain spelling, the column that it means, and its unit or zone."""
        bracketed = re.fullmatch(r"(.*?)\s*[(\[](.*)[)\]]", cell.strip())
        words, unit = bracketed.groups() if bracketed else (cell.strip(), "")
        plain = re.sub(r"[\s_-]+", "_", words.lower())
        name = self._spellings.get(plain.replace("_", "")) or (self.rename and self.rename(plain))
        for gap in () if name or unit else re.finditer("_", plain):
            stem = self._spellings.get(plain[: gap.start()].replace("_", ""), "")
            if tidy_unit(plain[gap.end() :]) in self.units.get(stem, ()):
                name, unit = stem, plain[gap.end() :]
            elif stem == "time" and not name and names_zone(zone := words[gap.end() :]):
                name, unit = stem, zone
        return plain, name or None, unit if name in self.units or name == "time" else ""

    def names(self, header: Sequence[str]) -> list[str]:
        """In our own spelling. An alias gives way to the name itself, or to an earlier alias."""
        meanings = [self._meaning(cell) for cell in header]
        taken = {plain for plain, name, _ in meanings if plain == name}
        names: list[str] = []
        # ArcGIS writes X and Y in the layer's own units, beside any latitude and longitude.
        spelt_out = {name for plain, name, _ in meanings if plain not in ("x", "y")}
        for plain, name, _ in meanings:
            if plain in ("x", "y") and name in spelt_out:
                name = None
            elif plain in self.repeatable and plain in names:
                plain, name = f"{plain} {len(names)}", None
            names.append(name if name and name not in taken else plain)
            taken.add(names[-1])
        return names

    def header_units(self, header: Sequence[str]) -> dict[str, str]:
        pairs = zip(self.names(header), map(self._meaning, header), strict=True)
        return {name: unit for name, (_, meant, unit) in pairs if unit and name == meant}


def _from_header(file: InputFile, layout: Layout) -> tuple[str | None, str, _Lines]:
    """The text (None for a workbook), its separator, and lines from the likeliest header on."""
    if file.data.startswith(b"\xd0\xcf\x11\xe0"):
        file.refuse("is an old or protected workbook; save it as .xlsx or CSV")
    text = None if file.data.startswith(b"PK\x03\x04") else file.text()
    best: tuple[int, str, _Lines] = (-1, "", [])
    for separator, lines in (
        _sheets(file, layout.most_rows) if text is None else _splits(file, text[:100_000])
    ):
        for start, (_, cells) in enumerate(lines[:_HEADER_WITHIN]):
            found = set(
                layout.names(
                    [cell for cell in cells if cell.strip()[:1].isalnum() and len(cell) < 100]
                )
            )
            score = 100 * len(found & {*layout.required}) + len(found & {*layout.columns})
            if score > best[0]:
                best = score, separator, lines[start:]
    _, separator, lines = best
    if not lines:
        file.refuse(f"is empty; it needs a header with {', '.join(layout.required)}")
    return text, separator, lines


def columns_in(file: InputFile, layout: Layout) -> list[str]:
    """The header's names in our own spelling, however faulty the table."""
    _, _, lines = _from_header(file, layout)
    return layout.names(lines[0][1])


def read_table(file: InputFile, layout: Layout) -> list[Row]:
    """The rows below the header, but for empty ones, numbered as a spreadsheet would."""
    text, separator, lines = _from_header(file, layout)
    (first, header), names = lines[0], layout.names(lines[0][1])
    _check_header(f"{file.name}, row {first}", names, layout)

    used = [
        (index, name)
        for index, name in enumerate(names)
        if name.partition(" ")[0] in layout.columns
    ]
    body: list[tuple[int, dict[str, str]]] = []
    for number, cells in lines if text is None else _split(file, text, separator, strict=True):
        if number <= first or cells == header:
            continue
        if len(body) == layout.most_rows:
            file.refuse(f"has over {layout.most_rows:,} rows, which is the limit")
        if any(map(str.strip, cells[len(names) :])):
            raise InputError(
                f"{file.name}, row {number}: has {len(cells)} cells, but the header has "
                f"{len(names)} (an unquoted comma?)"
            )
        body.append(
            (number, {name: _unwrapped(cells[i].strip()) for i, name in used if i < len(cells)})
        )
    numeric = [name for name in layout.numbers if name in names]
    decimal = decimal_mark(cells.get(name, "") for _, cells in body for name in numeric)
    decimal, units = decimal or ("." if separator == "," else ""), layout.header_units(header)
    return [
        Row(f"{file.name}, row {number}", cells, decimal, units, layout.units)
        for number, cells in body
    ]


def _check_header(where: str, names: Sequence[str], layout: Layout) -> None:
    if missing := [name for name in layout.required if name not in names]:
        found = ", ".join(filter(None, names))[:200]
        raise InputError(f"{where}: the header lacks {', '.join(missing)} (it has {found})")
    absent = {*layout.columns} - {*names, *layout.never_typed} if layout.is_ours else set()
    for name in names:
        if name in layout.columns:
            if names.count(name) > 1:
                raise InputError(f"{where}: the column {name} appears twice")
        elif close := difflib.get_close_matches(name, absent, 1, 0.82):
            raise InputError(f"{where}: the column '{name}' is unknown; did you mean '{close[0]}'?")


def _splits(file: InputFile, top: str) -> Iterator[tuple[str, _Lines]]:
    """The top of the file as each separator would divide it."""
    for separator in _SEPARATORS:
        yield separator, list(islice(_split(file, top, separator, strict=False), _HEADER_WITHIN))


def _split(
    file: InputFile, text: str, separator: str, strict: bool
) -> Iterator[tuple[int, list[str]]]:
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8")  # a quarter of StringIO's memory
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    number = 0
    try:
        for number, cells in enumerate(reader, start=1):
            if any(map(str.strip, cells)) and not (cells[0].startswith("#") and not any(cells[1:])):
                yield number, cells
    except csv.Error:
        raise InputError(f"{file.name}, row {number + 1}: a quotation mark is unmatched") from None


def _unwrapped(cell: str) -> str:
    """Without what keeps a cell text in a spreadsheet: ="007", or an apostrophe before a sign."""
    if cell.startswith("'") and cell.lstrip("'").startswith(FORMULA_STARTS):
        return cell[1:]
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _sheets(file: InputFile, most_rows: int | None) -> list[tuple[str, _Lines]]:
    """Each is read only far enough to show that it has too many rows."""
    import openpyxl

    file.unzipped()  # refuses what unpacks beyond the limit
    try:
        sheets = []
        for sheet in openpyxl.load_workbook(io.BytesIO(file.data), read_only=True, data_only=True):
            sheet.reset_dimensions()
            rows = ([cell_text(_shown(cell)) for cell in row] for row in sheet.rows)
            lines = (line for line in enumerate(rows, start=1) if any(line[1]))
            sheets.append((",", list(islice(lines, most_rows and 2 * most_rows + _HEADER_WITHIN))))
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError, TypeError):
        file.refuse("is not a workbook that can be read; save it as .xlsx or CSV")
    return sheets


def _shown(cell: Any) -> object:
    """A workbook's value. It stores a date as a midnight, which only the cell's format tells."""
    is_midnight = isinstance(cell.value, datetime) and cell.value.time() == time(0)
    if is_midnight and "h" not in re.sub(r"\[.*?\]", "", cell.number_format.lower()):
        return cell.value.date()
    return cell.value


def cell_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value).strip()
