"""`covertpcs bob`: the receiver of an experiment."""

import argparse
from functools import partial

from covertpcs.cli.outcome import Outcome
from covertpcs.cli.station_flags import add_station_flags, entries, run_station, station_changes
from covertpcs.errors import require_count
from covertpcs.experiment.bob import run_bob
from covertpcs.experiment.schema import add_flags
from covertpcs.experiment.settings import Settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_station_flags(parser)
    add_flags(parser, Settings, ["key"])
    parser.add_argument(
        "--sequence", type=int, default=0, help="without --control, the number that Alice printed"
    )


def run(args: argparse.Namespace) -> Outcome:
    work = partial(run_bob, first_sequence=require_count("sequence", args.sequence, 0, 2**62))
    outcome, out = run_station(args, "bob", station_changes(args, "bob"), work)
    if outcome:
        return outcome
    report = {
        "soundings": len(entries(out, "bob", "sounding")),
        "messages": sum(entry["right"] for entry in entries(out, "bob", "message")),
        "out": str(out),
    }
    text = "Heard {soundings} soundings and {messages} whole messages. His journal is in {out}"
    return Outcome(report, text.format(**report), ok=bool(report["messages"]))
