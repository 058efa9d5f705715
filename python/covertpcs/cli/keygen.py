"""`covertpcs keygen`: a new key."""

import argparse

from covertpcs.cli.outcome import Outcome
from covertpcs.modem import Key


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("key", metavar="KEY", help="the file to make; it must not exist")


def run(args: argparse.Namespace) -> Outcome:
    key = Key.generate()
    key.save(args.key)
    text = (
        f"Wrote the key {key.fingerprint} to {args.key}.\n"
        "Give Bob a copy in private, and send with only one of the copies."
    )
    return Outcome({"key": args.key, "fingerprint": key.fingerprint}, text)
