"""How far a study has come, and the file from which it can go on."""

import json
import time
from pathlib import Path
from typing import Any

import numpy as np

from quakeway.compute import Floats
from quakeway.errors import InputError
from quakeway.formats.files import InputFile, write_whole
from quakeway.lifecycle.proposal import Proposal

FORMAT = 1

_SAVE_EVERY_S = 2.0


class Checkpoint:
    """`study` is a digest of all that the answer depends on. Without a path nothing is kept."""

    def __init__(self, path: Path | None = None, study: str = "") -> None:
        self._path, self._study, self._saved_at = path, study, time.monotonic()
        self.rounds, self.runs = 0, 0
        """The finished rounds of fitting, and then the finished runs of the estimate."""
        self.proposal: Proposal | None = None
        self.sums: Floats | None = None
        if path and path.exists():
            self._read(InputFile.at(path))
        else:
            self.save()

    def _read(self, file: InputFile) -> None:
        stored = file.json()
        if not (isinstance(stored, dict) and "study" in stored):
            file.refuse("is not the progress of a Quakeway study, so it was left alone")
        if stored.get("format") != FORMAT:
            file.refuse(f"is in format {stored.get('format')!r}, but this Quakeway reads {FORMAT}")
        if stored["study"] != self._study:
            file.refuse("is from another scenario or other options; name a new file")
        try:
            self.rounds, self.runs = int(stored["rounds"]), int(stored["runs"])
            self.proposal = Proposal.of_dict(stored["proposal"]) if self.rounds else None
            self.sums = np.array(stored["sums"], dtype=float) if self.runs else None
        except (AttributeError, KeyError, TypeError, ValueError):
            file.refuse("is damaged; delete it to start again")

    def add_round(self, proposal: Proposal) -> None:
        # As it would be read back, so that a resumed study rounds its numbers in the same way.
        self.proposal, self.rounds = Proposal.of_dict(proposal.to_dict()), self.rounds + 1
        self.save()

    def add_run(self, sums: Floats) -> None:
        self.sums, self.runs = sums if self.sums is None else self.sums + sums, self.runs + 1
        if time.monotonic() - self._saved_at > _SAVE_EVERY_S:
            self.save()

    def save(self) -> None:
        if self._path is None:
            return
        stored: dict[str, Any] = {
            "format": FORMAT,
            "study": self._study,
            "rounds": self.rounds,
            "runs": self.runs,
            "proposal": self.proposal and self.proposal.to_dict(),
            "sums": None if self.sums is None else self.sums.tolist(),
        }
        try:
            write_whole(self._path, json.dumps(stored).encode())
        except OSError as error:
            raise InputError(f"{self._path}: cannot be written ({error.strerror})") from None
        self._saved_at = time.monotonic()
