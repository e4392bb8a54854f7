"""Tables as people save them: CSV with any separator, or a workbook, perhaps under a title."""

import csv
import difflib
import io
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from quakeway.errors import InputError
from quakeway.formats.cells import Row, decimal_mark
from quakeway.formats.files import LARGEST_FILE_MB, InputFile

_SEPARATORS = ",;\t|"
_HEADER_WITHIN = 50
_COMMON_ALIASES = {"longitude": "lon", "long": "lon", "lng": "lon", "latitude": "lat"}

csv.field_size_limit(2**27)  # a road's geometry is one cell

_Lines = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of table. Others are ignored, unless they look like a slip."""

    required: Sequence[str]
    text: Sequence[str]
    numbers: Sequence[str]
    aliases: Mapping[str, str] = field(default_factory=dict)

    @property
    def columns(self) -> list[str]:
        return [*self.text, *self.numbers]

    def names(self, header: Sequence[str]) -> list[str]:
        """The header in our own spelling."""
        plain = [re.sub(r"[\s_-]+", "_", cell.strip().lower()) for cell in header]
        aliases = {**_COMMON_ALIASES, **self.aliases}
        aliases |= {name.replace("_", ""): name for name in self.columns}
        return [name if aliases.get(name, name) in plain else aliases[name] for name in plain]


def read_table(file: InputFile, layout: Layout) -> list[Row]:
    """The rows below the header, but for empty ones, numbered as a spreadsheet would."""
    if file.data.startswith(b"\xd0\xcf\x11\xe0"):
        file.refuse("is an old or protected workbook; save it as .xlsx or CSV")
    workbook = file.data.startswith(b"PK\x03\x04")
    best: tuple[int, str, _Lines] = (-1, "", [])
    for separator, lines in _sheets(file) if workbook else _splits(file):
        for start, (_, cells) in enumerate(lines[:_HEADER_WITHIN]):
            found = set(layout.names(cells))
            score = 100 * len(found & {*layout.required}) + len(found & {*layout.columns})
            if score > best[0]:
                best = score, separator, lines[start:]
    _, separator, lines = best
    if not lines:
        file.refuse(f"is empty; it needs a header with {', '.join(layout.required)}")
    if not workbook:
        lines = [line for line in _split(file, separator, strict=True) if line[0] >= lines[0][0]]
    (number, header), *body = lines
    names = layout.names(header)
    _check_header(f"{file.name}, row {number}", names, layout)

    body = [(number, cells) for number, cells in body if cells != header]
    numeric = [index for index, name in enumerate(names) if name in layout.numbers]
    decimal = decimal_mark(cells[i] for _, cells in body for i in numeric if i < len(cells))
    rows = []
    for number, cells in body:
        row = Row(
            f"{file.name}, row {number}",
            dict(zip(names, cells, strict=False)),
            decimal or ("." if separator == "," else ""),
        )
        if any(cells[len(names) :]):
            row.refuse(
                f"has {len(cells)} cells, but the header has {len(names)} (an unquoted comma?)"
            )
        rows.append(row)
    return rows


def _check_header(where: str, names: Sequence[str], layout: Layout) -> None:
    if missing := [name for name in layout.required if name not in names]:
        found = ", ".join(filter(None, names))[:200]
        raise InputError(f"{where}: the header lacks {', '.join(missing)} (it has {found})")
    absent = [name for name in layout.columns if name not in names]
    for name in names:
        if name in layout.columns:
            if names.count(name) > 1:
                raise InputError(f"{where}: the column {name} appears twice")
        elif close := difflib.get_close_matches(re.sub(r"_?[(\[].*", "", name), absent, 1, 0.82):
            raise InputError(f"{where}: the column '{name}' is unknown; did you mean '{close[0]}'?")


def _splits(file: InputFile) -> Iterator[tuple[str, _Lines]]:
    """The top of the file as each separator would divide it."""
    top = InputFile(file.name, file.text()[:100_000].encode())
    for separator in _SEPARATORS:
        yield separator, _split(top, separator, strict=False)


def _split(file: InputFile, separator: str, strict: bool) -> _Lines:
    stream = io.StringIO(file.text(), newline=None)
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True, strict=strict)
    lines, number = [], 0
    try:
        for number, cells in enumerate(reader, start=1):
            cells = [_unwrapped(cell.strip()) for cell in cells]
            if any(cells) and not (cells[0].startswith("#") and not any(cells[1:])):
                lines.append((number, cells))
    except csv.Error:
        raise InputError(f"{file.name}, row {number + 1}: a quotation mark is unmatched") from None
    return lines


def _unwrapped(cell: str) -> str:
    """Spreadsheets keep the zeros of 007 by writing it as a formula."""
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _sheets(file: InputFile) -> list[tuple[str, _Lines]]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > 5 * LARGEST_FILE_MB * 2**20:
            file.refuse(f"unpacks to more than the limit of {5 * LARGEST_FILE_MB} MB")
        sheets = []
        for sheet in openpyxl.load_workbook(io.BytesIO(file.data), read_only=True, data_only=True):
            sheet.reset_dimensions()
            rows = ([_cell_text(value) for value in row] for row in sheet.values)
            sheets.append((",", [line for line in enumerate(rows, start=1) if any(line[1])]))
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError, TypeError):
        file.refuse("is not a workbook that can be read; save it as .xlsx or CSV")
    return sheets


def _cell_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value).strip()
