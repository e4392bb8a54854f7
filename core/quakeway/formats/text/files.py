"""A file's name and bytes, from disk or from a browser, and its text."""

import io
import json
import logging
import os
import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NoReturn

import chardet

from quakeway.errors import InputError

LARGEST_FILE_MB = 1000

# Offered any other code page, chardet misreads some Western files: Cañada becomes Cańada.
_ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
_ACCENTED_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff]{0,20}")
_NOT_TEXT = "is not a text file in a known encoding; save it as CSV in UTF-8"
_CLUTTER = re.compile(r"/$|(^|/)(\.|__MACOSX)|\.(sb[nx]|qix|shp\.xml)$")


@dataclass(frozen=True)
class InputFile:
    name: str
    data: bytes
    path: Path | None = field(default=None, compare=False)
    """Where it is on disk, if the user named it there."""

    @classmethod
    def at(cls, path: str | os.PathLike[str]) -> "InputFile":
        try:
            if Path(path).stat().st_size > LARGEST_FILE_MB * 2**20:
                raise InputError(f"{path}: is larger than the limit of {LARGEST_FILE_MB:,} MB")
            return cls(str(path), Path(path).read_bytes(), Path(path))
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror})") from None

    @property
    def stem(self) -> str:
        return Path(self.name).stem

    @property
    def suffix(self) -> str:
        return Path(self.name).suffix.lower()

    @property
    def is_tiff(self) -> bool:
        return self.data.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"))

    def opens_with(self, characters: str) -> bool:
        """Whether its first character is one of these, in any encoding."""
        first = self.data[:400].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1]
        return (
            bool(first) and first in characters.encode() and not self.data.startswith(b"\0\0\x27")
        )

    def unzipped(
        self, wanted: Callable[[str], bool] = bool, hidden: bool = False
    ) -> list["InputFile"]:
        """The files within a zip archive; or this one, unpacked, if it is anything else."""
        if not self.data.startswith(b"PK\x03\x04"):
            return [self._decompressed()]
        try:
            with zipfile.ZipFile(io.BytesIO(self.data)) as archive:
                if sum(member.file_size for member in archive.infolist()) > LARGEST_FILE_MB * 2**20:
                    self.refuse(f"unpacks to more than the limit of {LARGEST_FILE_MB:,} MB")
                names = archive.namelist()
                if "[Content_Types].xml" in names:
                    return [self]
                names = [n for n in names if wanted(n) and (hidden or not _CLUTTER.search(n))]
                return [InputFile(f"{self.name}/{name}", archive.read(name)) for name in names]
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
            self.refuse("is not a workbook or a zip archive that can be read")

    def _decompressed(self) -> "InputFile":
        from xopen import xopen

        try:
            with xopen(packed := io.BytesIO(self.data), "rb", threads=0) as stream:
                if stream is packed:
                    return self
                data = stream.read(LARGEST_FILE_MB * 2**20 + 1)
        except Exception:  # each kind of compression has errors of its own
            self.refuse("is compressed, but damaged or cut short")
        if len(data) > LARGEST_FILE_MB * 2**20:
            self.refuse(f"unpacks to more than the limit of {LARGEST_FILE_MB:,} MB")
        return InputFile(re.sub(r"\.(gz|bz2|xz|zst)$", "", self.name), data)

    def refuse(self, cause: str) -> NoReturn:
        raise InputError(f"{self.name}: {cause}") from None

    @cached_property
    def _encoding(self) -> str:
        found = chardet.detect(
            self.data,
            max_bytes=len(self.data) + 1,
            include_encodings=_ENCODINGS,
            compat_names=False,
        )
        return found["encoding"] or "utf-8"

    @property
    def encoding_remark(self) -> str:
        """What the user must be told of a file in a code page, which its bytes cannot name."""
        word = self._encoding == "cp1252" and _ACCENTED_WORD.search(self.data)
        if not word:
            return ""
        return (
            f"{self.name} does not say its encoding, and was read as Western (Windows-1252). "
            f"If '{word[0].decode('cp1252', 'replace')}' is misspelt, save the file as UTF-8."
        )

    def text(self) -> str:
        """Decode it from Unicode, or from Windows-1252 with the `encoding_remark` as a warning."""
        remark = self.encoding_remark
        try:
            text = self.data.decode(self._encoding, "replace" if remark else "strict")
        except UnicodeDecodeError:
            self.refuse(_NOT_TEXT)
        if "\0" in text:
            self.refuse(_NOT_TEXT)
        if remark:
            _warn_once(remark)
        return text.lstrip("\ufeff").rstrip("\x1a")

    def json(self) -> Any:
        try:
            return json.loads(self.text())
        except json.JSONDecodeError as error:
            raise InputError(
                f"{self.name}, line {error.lineno}: not valid JSON ({error.msg})"
            ) from None
        except RecursionError:
            self.refuse("is nested too deeply to be read")


@lru_cache(maxsize=64)  # several readers may try one file
def _warn_once(remark: str) -> None:
    logging.getLogger("quakeway").warning(remark)


def write_whole(path: Path, data: bytes) -> None:
    """A reader sees the old file or the new one, never a part."""
    try:
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            (draft := Path(folder, "draft")).write_bytes(data)
            draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror})") from None
