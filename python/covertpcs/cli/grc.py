"""`covertpcs grc`: GNU Radio Companion, with these blocks and this Python."""

import argparse
import os
import shutil
import sys
from pathlib import Path

from covertpcs.cli import installation
from covertpcs.cli.outcome import Outcome
from covertpcs.errors import BadInput, Infeasible
from covertpcs.files import make_directory


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", type=Path, help="a flowgraph to open")
    parser.add_argument(
        "--compile",
        metavar="DIR",
        type=Path,
        help="open no window, and write the flowgraph's Python into DIR, as grcc does",
    )


def run(args: argparse.Namespace) -> Outcome:
    if args.file and not args.file.is_file():
        raise BadInput(f"{args.file}: no such flowgraph")
    if args.compile and not args.file:
        raise BadInput("--compile needs a flowgraph")
    program = "grcc" if args.compile else "gnuradio-companion"
    found, blocks = shutil.which(program), installation.grc_directory()
    if not found or not blocks or not installation.has_blocks():
        raise Infeasible(f"cannot start {program} with these blocks; 'covertpcs doctor' says why")

    # GRC runs flowgraphs with its own interpreter, so it must be started from ours.
    command = [sys.executable, found]
    if args.compile:
        command += ["--output", str(make_directory(args.compile).absolute())]
    if args.file:
        command.append(str(args.file.absolute()))
    paths = [str(blocks), *filter(None, [os.environ.get("GRC_BLOCKS_PATH")])]
    os.execve(sys.executable, command, {**os.environ, "GRC_BLOCKS_PATH": os.pathsep.join(paths)})
