"""The flags that say how to read a capture, shared by every command that reads one."""

import argparse
from collections.abc import Callable
from typing import TypeVar

from covertpcs.errors import BadInput
from covertpcs.recordings import Recording, open_recording
from covertpcs.recordings.ranges import parse_count, parse_range

T = TypeVar("T")


def _flag_type(parse: Callable[[str], T]) -> Callable[[str], T]:
    """argparse shows the message of its own error, and of no other."""

    def convert(text: str) -> T:
        try:
            return parse(text)
        except BadInput as error:
            raise argparse.ArgumentTypeError(error) from None

    return convert


sample_count, sample_range = _flag_type(parse_count), _flag_type(parse_range)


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
