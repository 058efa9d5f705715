"""Which sequence numbers a key has sent and received, kept in files beside it.

A number picks a burst's keyed sequences. Two bursts with one number would share them, which gives
Willie something to correlate and breaks the encryption.
"""

import fcntl
import json
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from covertpcs.errors import BadInput, Infeasible, require_count
from covertpcs.files import PathLike, write_json
from covertpcs.modem.keys import Key

MAX_SEQUENCE = 2**63 - 1
FILE_VERSION = 1

Ranges = list[list[int]]  # [start, stop) pairs, in order.


def state_paths(key_path: PathLike) -> tuple[Path, Path]:
    """The files of the numbers sent and received. Every symbolic link to a key shares them."""
    key = Path(key_path).resolve()
    return key.with_name(f"{key.name}.sent"), key.with_name(f"{key.name}.received")


def claim_sequence(key_path: PathLike, wanted: int | None = None, count: int = 1) -> int:
    """Reserves `count` unused numbers from `wanted`, or else the next ones; returns the first.

    They are on disk when it returns, so neither a crash nor a second sender can reuse them.
    """
    count = require_count("count", count, 1, MAX_SEQUENCE)
    if wanted is not None:
        wanted = require_count("sequence", wanted, 0, MAX_SEQUENCE)
    with _editing(key_path, state_paths(key_path)[0]) as used:
        following = _following(used)
        first = following if wanted is None else wanted
        if first + count - 1 > MAX_SEQUENCE:
            raise Infeasible("this key's last sequence number is used; make a new key")
        if any(start < first + count and first < stop for start, stop in used):
            raise BadInput(
                f"sequence number {first} has been used with this key, and Willie would see the "
                f"repeat; the next is {following}"
            )
        used.append([first, first + count])
    return first


def expected_sequence(key_path: PathLike) -> int:
    """The number after the highest that has been received with this key."""
    fingerprint = Key.load(key_path).fingerprint
    received = _read(state_paths(key_path)[1]).get(fingerprint, [])
    return min(_following(received), MAX_SEQUENCE)


def note_received(key_path: PathLike, sequence: int) -> None:
    """Moves the expected number past `sequence`. A failure is only a warning."""
    try:
        with _editing(key_path, state_paths(key_path)[1]) as received:
            received.append([0, sequence + 1])
    except (BadInput, OSError) as error:
        logging.getLogger(__name__).warning("the sequence number was not stored: %s", error)


def _following(ranges: Ranges) -> int:
    return max((stop for _, stop in ranges), default=0)


@contextmanager
def _editing(key_path: PathLike, path: Path) -> Iterator[Ranges]:
    """The key's ranges in `path`, held under a lock and stored again when the block ends."""
    fingerprint = Key.load(key_path).fingerprint
    with Path(key_path).open("rb") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        keys = _read(path)
        yield keys.setdefault(fingerprint, [])
        keys[fingerprint] = _merged(keys[fingerprint])
        write_json(path, {"version": FILE_VERSION, "keys": keys})
        directory = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(directory)  # Or a power cut could undo the renaming.
        finally:
            os.close(directory)


def _merged(ranges: Ranges) -> Ranges:
    merged: Ranges = []
    for start, stop in sorted(ranges):
        if merged and start <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], stop)
        else:
            merged.append([start, stop])
    return merged


def _read(path: Path) -> dict[str, Ranges]:
    try:
        state = json.loads(path.read_bytes())
        if state["version"] == FILE_VERSION and all(map(_are_ranges, state["keys"].values())):
            return state["keys"]
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        pass
    raise BadInput(
        f"{path} is damaged or from a later release, so the numbers already used are unknown; "
        "restore it, or make a key under another name"
    )


def _are_ranges(ranges: object) -> bool:
    return isinstance(ranges, list) and all(
        type(start) is type(stop) is int and 0 <= start < stop for start, stop in ranges
    )
