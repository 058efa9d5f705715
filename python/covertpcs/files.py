"""Files: how a text one is encoded, and writing so that a reader never sees a part."""

import codecs
import csv
import io
import json
import os
import secrets
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from covertpcs.errors import BadInput

PathLike = str | os.PathLike[str]


def encoding_of(data: bytes) -> str:
    """UTF-16 if it starts with that mark, as Windows may save it; or else UTF-8, marked or not."""
    return "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"


@contextmanager
def atomic_writer(path: PathLike, mode: int = 0o666) -> Iterator[BinaryIO]:
    """A binary file that replaces `path` when the block ends, and vanishes if the block raises."""
    path = Path(path)
    if path.is_dir():
        raise BadInput(f"cannot write {path}: it is a directory")
    if path.exists() and not path.is_file():
        # Renaming over a device or a pipe would destroy it.
        with path.open("wb") as stream:
            yield stream
        return
    target = path.resolve()
    draft = target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
    except OSError as error:
        raise BadInput(f"cannot write {path}: {error.strerror}") from error
    try:
        with os.fdopen(descriptor, "wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def make_directory(path: PathLike) -> Path:
    """Makes an output directory. Call it before long work, so that a bad path fails early."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BadInput(f"cannot make the directory {path}: {error.strerror}") from error
    return Path(path)


def write_text(path: PathLike, text: str) -> None:
    with atomic_writer(path) as file:
        file.write(text.encode())


def write_json(path: PathLike, value: Any) -> None:
    write_text(path, json.dumps(value, indent=2, allow_nan=False) + "\n")


def write_csv(path: PathLike, rows: Iterable[Mapping[str, Any]]) -> None:
    """A table with a column for each key of any row."""
    rows = list(rows)
    text = io.StringIO()
    writer = csv.DictWriter(text, list({key: None for row in rows for key in row}))
    writer.writeheader()
    writer.writerows({key: _inert(value) for key, value in row.items()} for row in rows)
    write_text(path, text.getvalue())


def _inert(cell: Any) -> Any:
    """Keeps a spreadsheet from running text as a formula."""
    if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")):
        return "'" + cell
    return cell
