"""`covertpcs willie`: the warden of an experiment."""

import argparse

from covertpcs.cli.outcome import Outcome
from covertpcs.cli.station_flags import add_station_flags, entries, run_station, station_changes
from covertpcs.experiment.willie import run_willie


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_station_flags(parser)


def run(args: argparse.Namespace) -> Outcome:
    outcome, out = run_station(args, "willie", station_changes(args, "willie"), run_willie)
    if outcome:
        return outcome
    report = {
        "soundings": len(entries(out, "willie", "sounding")),
        "windows": len(entries(out, "willie", "window")),
        "out": str(out),
    }
    text = (
        "Heard {soundings} soundings and measured {windows} slots. His journal is in {out}\n"
        "With Alice's beside it, 'covertpcs experiment --score' gives the verdict."
    )
    return Outcome(report, text.format(**report), ok=bool(report["windows"]))
