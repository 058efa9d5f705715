"""What `alice`, `bob`, `willie` and `air` share: their flags, and joining an experiment."""

import argparse
import contextlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from covertpcs.cli.outcome import Outcome
from covertpcs.errors import BadInput, Infeasible
from covertpcs.experiment.control import connect
from covertpcs.experiment.journal import read_journal
from covertpcs.experiment.post import Alone, Linked, Post, Stopped
from covertpcs.experiment.procedure import output_folder
from covertpcs.experiment.processes import signals_interrupt
from covertpcs.experiment.radios import check_tuning
from covertpcs.experiment.schema import add_flags, given_flags
from covertpcs.experiment.settings import LinkSettings, Schedule, Settings, Station, load_settings
from covertpcs.modem import Key

Work = Callable[[Settings, Post, Path], None]

_RADIO = ("radio", "device", "gain_db", "antenna", "clock_source", "time_source", "lo_offset_hz")
_ALIASES = {
    "frequency_hz": ["--frequency", "--freq"],
    "sample_rate_hz": ["--sample-rate", "--rate"],
    "gain_db": ["--gain"],
    "clock_source": ["--clock"],
    "lo_offset_hz": ["--lo-offset"],
}


def add_timeline_flags(parser: argparse.ArgumentParser) -> None:
    """The settings file, and the flags on which every station of a run must agree."""
    parser.add_argument("settings", nargs="?", metavar="FILE.toml", help="flags override this file")
    parser.add_argument("--out", metavar="DIR", help="for the results (default: a new folder)")
    add_flags(parser, Settings, ["seed", "sample_rate_hz"], _ALIASES)
    add_flags(parser, LinkSettings, ["epsilon", "uses"])
    add_flags(parser, Schedule, ["slots"])


def timeline_changes(args: argparse.Namespace) -> dict[str, Any]:
    return given_flags(args, ["seed", "sample_rate_hz"]) | {
        "link": given_flags(args, ["epsilon", "uses"]),
        "schedule": given_flags(args, ["slots"]),
    }


def add_control_flags(parser: argparse.ArgumentParser) -> None:
    add_timeline_flags(parser)
    group = parser.add_argument_group("joining 'covertpcs experiment', which gives the settings")
    group.add_argument("--control", metavar="HOST:PORT", help="where the experiment listens")
    group.add_argument("--control-key", metavar="KEY", help="the control link's key file")


def add_station_flags(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    add_control_flags(parser)
    group = parser.add_argument_group("the radio")
    add_flags(group, Station, _RADIO, _ALIASES)
    add_flags(group, Settings, ["frequency_hz", "record_samples"], _ALIASES)
    return group


def station_changes(args: argparse.Namespace, role: str) -> dict[str, Any]:
    changes = given_flags(args, ["frequency_hz", "record_samples"])
    if key := getattr(args, "key", None):
        changes["key"] = str(Path(key).absolute())
    return changes | {role: given_flags(args, [*_RADIO, "dac_bits"])}


def run_station(
    args: argparse.Namespace, role: str, changes: Mapping[str, Any], work: Work
) -> tuple[Outcome | None, Path]:
    """Does `work`, alone or for an experiment. Only the second has an outcome of its own."""
    with signals_interrupt():
        if args.control:
            return _join(args, role, changes, work)
        settings = load_settings(args.settings).updated(timeline_changes(args)).updated(changes)
        if role != "air":
            check_tuning(settings.tuning(role), transmitting=role == "alice")
        out = output_folder(args.out, role)
        try:
            with contextlib.closing(Alone(out, role)) as post:
                work(settings, post, out)
        finally:
            if not any(out.iterdir()) and not args.out:
                out.rmdir()
        return None, out


def entries(out: Path, role: str, kind: str) -> list[dict[str, Any]]:
    return [entry for entry in read_journal(out, role) if entry["kind"] == kind]


def _join(
    args: argparse.Namespace, role: str, changes: Mapping[str, Any], work: Work
) -> tuple[Outcome, Path]:
    if not args.control_key:
        raise BadInput("--control needs --control-key, the file that [control] key names")
    if args.settings:
        raise BadInput("with --control, the experiment gives the settings: leave the file out")
    connection, welcome = connect(args.control, Key.load(args.control_key).secret, role)
    given = Settings().updated(welcome["settings"])
    with contextlib.closing(Linked(connection, tuple(given.stations[1:]))) as post:
        try:
            if given.updated(timeline_changes(args)) != given:
                raise BadInput("the seed, rate, epsilon, uses and slots must be the experiment's")
            out = output_folder(args.out, role)
            work(given.updated(changes), post, out)
        except (BadInput, Infeasible) as error:
            refusal = "bad_input" if isinstance(error, BadInput) else "infeasible"
            post.tell("refused", refusal=refusal, text=str(error))
            raise
        except Stopped as cause:
            report = {"complete": False, "stopped": str(cause), "out": str(out)}
            return Outcome(report, f"{role} stopped early: {cause}", ok=False), out
    report = {"complete": True, "stopped": None, "out": str(out)}
    return Outcome(report, f"{role} is done; the experiment has the report"), out
