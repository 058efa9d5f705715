"""`covertpcs experiment`: runs the whole bench procedure, or scores one that has run."""

import argparse
from pathlib import Path

from covertpcs.cli.outcome import Outcome
from covertpcs.cli.station_flags import add_timeline_flags, timeline_changes
from covertpcs.errors import BadInput
from covertpcs.experiment import Settings, load_settings, run_experiment, score
from covertpcs.experiment.schema import add_flags, given_flags
from covertpcs.experiment.settings import Air, parse_toml
from covertpcs.experiment.summary import summary

_AIR = ("bob_snr_db", "willie_snr_db", "willie_closer_db", "fading")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_timeline_flags(parser)
    add_flags(parser.add_argument_group("the simulated air"), Air, _AIR)
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="TABLE.NAME=VALUE",
        help="any other setting, such as air.adc_bits=8; may be repeated",
    )
    parser.add_argument("--score", metavar="DIR", help="only make the report, from DIR's journals")


def run(args: argparse.Namespace) -> Outcome:
    changes = timeline_changes(args) | {"air": given_flags(args, _AIR)}
    if args.score:
        if args.settings or args.out or args.set or any(x != {} for x in changes.values()):
            raise BadInput("--score takes the settings from its folder, and writes there")
        report = score(args.score)
    else:
        settings = load_settings(args.settings).updated(changes)
        for assignment in args.set:
            settings = _assigned(settings, assignment)
        report = run_experiment(settings, args.out, progress=True)
    delivered = report["delivery"] is None or report["delivery"]["whole"] > 0
    text = f"{summary(report)}\n{'Report':12}{Path(report['out'], 'report.png')}"
    return Outcome(report, text, report["complete"] and delivered and report["covert"] is not False)


def _assigned(settings: Settings, assignment: str) -> Settings:
    name, equals, written = assignment.partition("=")
    if not equals:
        raise BadInput(f"--set takes TABLE.NAME=VALUE, not {assignment!r}")
    try:
        value = parse_toml(f"value = {written}".encode(errors="replace"))["value"]
    except BadInput:
        value = written  # A shell has taken the quotes away.
    for part in reversed(name.split(".")):
        value = {part: value}
    return settings.updated(value)
