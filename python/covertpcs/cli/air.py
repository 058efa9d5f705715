"""`covertpcs air`: the simulated medium of an experiment."""

import argparse
import contextlib
import sys
from dataclasses import fields
from pathlib import Path

from covertpcs.cli.outcome import Outcome
from covertpcs.cli.station_flags import add_control_flags, run_station
from covertpcs.errors import BadInput
from covertpcs.experiment.ports import free_devices
from covertpcs.experiment.post import Post
from covertpcs.experiment.radios import driver_errors
from covertpcs.experiment.schema import add_flags, given_flags
from covertpcs.experiment.settings import STATIONS, Air, AliceStation, Settings

_ALICE = ("dac_bits", "lo_offset_hz")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_control_flags(parser)
    group = parser.add_argument_group("loopback addresses (default: free ones, which it prints)")
    group.add_argument("--alice", metavar="SAMPLES,REPORTS", help="Alice's two addresses")
    group.add_argument("--bob", metavar="ADDRESS", help="Bob's, if he listens")
    group.add_argument("--willie", metavar="ADDRESS", help="Willie's, if he listens")
    group = parser.add_argument_group("the air")
    add_flags(group, Air)
    add_flags(group, AliceStation, _ALICE)


def run(args: argparse.Namespace) -> Outcome:
    def work(settings: Settings, post: Post, out: Path) -> None:
        devices = given_flags(args, STATIONS)
        if args.control:
            devices = {role: settings.station(role).device for role in settings.stations}
        with contextlib.nullcontext(devices) if devices else free_devices() as devices:
            if "alice" not in devices or len(devices) < 2:
                raise BadInput("give --alice with --bob, --willie or both; or none of them")
            with driver_errors("the air"):
                from covertpcs.experiment.air.server import AirServer

                server = AirServer(settings, devices, post)
            if not args.control:
                for role, device in devices.items():
                    print(f"covertpcs {role} --radio zmq --device {device}", file=sys.stderr)
            server.run()

    changes = {
        "air": given_flags(args, [field.name for field in fields(Air)]),
        "alice": given_flags(args, _ALICE),
    }
    outcome, out = run_station(args, "air", changes, work)
    return outcome or Outcome({"out": str(out)}, "Alice has sent her last burst.")
