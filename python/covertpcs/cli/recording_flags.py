"""The flags that say how to read a capture, shared by every command that reads one."""

import argparse
from decimal import Decimal, InvalidOperation

from covertpcs.recordings import Recording, open_recording


def sample_count(text: str) -> int:
    """A whole number from 0, which may be written 1e6."""
    try:
        value = Decimal(text)
        if 0 <= value < 1 << 62 and value == int(value):
            return int(value)
    except InvalidOperation:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0")


def sample_range(text: str) -> tuple[int, int | None]:
    """START:STOP. Either may be left out."""
    start, colon, stop = (word.strip() for word in text.partition(":"))
    if not colon:
        raise argparse.ArgumentTypeError(f"a range is START:STOP in samples, not {text!r}")
    return sample_count(start or "0"), sample_count(stop) if stop else None


def add_recording_flags(parser: argparse.ArgumentParser, role: str = "") -> None:
    """Adds --range, --format and --offset-bytes; with a role, --ROLE-range and so on."""
    flag = f"--{role}-" if role else "--"
    whose = f"the {role} file" if role else "the capture"
    parser.add_argument(
        f"{flag}range",
        type=sample_range,
        metavar="START:STOP",
        help=f"use only these samples of {whose}",
    )
    parser.add_argument(
        f"{flag}format",
        metavar="TYPE",
        help=f"how {whose} is stored, whatever its name says: cu8, ci8, ci16_le, cf32_le, ...",
    )
    parser.add_argument(
        f"{flag}offset-bytes",
        type=sample_count,
        metavar="N",
        help=f"skip a header of N bytes in {whose}",
    )


def recording_from(args: argparse.Namespace, path: str, role: str = "") -> Recording:
    """Opens `path` as the flags say. A role's format and offset default to the plain flags'."""
    prefix = f"{role}_" if role else ""

    def flag(name: str) -> object:
        own = getattr(args, prefix + name)
        return getattr(args, name, None) if own is None else own

    recording = open_recording(path, flag("format"), flag("offset_bytes") or 0)  # type: ignore[arg-type]
    chosen = getattr(args, f"{prefix}range")
    return recording.part(*chosen) if chosen else recording
