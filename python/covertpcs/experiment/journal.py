"""What each station saw, as it happened: one JSON object on each line of ROLE.jsonl.

The report is made from the journals alone, so a run that is cut short loses nothing.
"""

import json
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from covertpcs.errors import BadInput
from covertpcs.experiment.control import Message, refuse_constant

FORMAT = 1
_MAX_LINE_BYTES = 1 << 20


def journal_path(folder: Path, role: str) -> Path:
    return folder / f"{role}.jsonl"


def require_fresh(folder: Path, role: str) -> None:
    if journal_path(folder, role).exists():
        raise BadInput(f"{folder} holds an earlier run's results; give another --out")


class Journal:
    """The file is made by the first entry, so a run that never starts leaves none."""

    def __init__(self, folder: Path, role: str) -> None:
        require_fresh(folder, role)
        self._path = journal_path(folder, role)
        self._file: TextIO | None = None
        self._opened = time.monotonic()

    def write(self, entry: Message) -> None:
        """Adds `entry`, and the seconds since the journal was opened as `at_s`."""
        if self._file is None:
            self._file = self._path.open("x", buffering=1, encoding="utf-8")
            self.write({"kind": "journal", "format": FORMAT})
        stamped = entry | {"at_s": round(time.monotonic() - self._opened, 4)}
        self._file.write(json.dumps(stamped, allow_nan=False) + "\n")

    def close(self) -> None:
        if self._file is not None:
            self._file.close()


def read_journal(folder: Path, role: str) -> Iterator[Message]:
    """A journal's entries, if it exists, without a last line that was cut off."""
    path = journal_path(folder, role)
    if not path.exists():
        return
    with path.open("rb") as file:
        for number, line in enumerate(iter(lambda: file.readline(_MAX_LINE_BYTES), b""), 1):
            if not line.endswith(b"\n") and len(line) < _MAX_LINE_BYTES:
                return
            try:
                entry = json.loads(line, parse_constant=refuse_constant)
                kind = entry["kind"]
            except (ValueError, TypeError, KeyError, RecursionError):
                raise BadInput(f"line {number} of {path} is damaged") from None
            if number == 1 and (kind != "journal" or entry.get("format") != FORMAT):
                raise BadInput(f"{path} is not a journal of format {FORMAT}")
            yield entry
