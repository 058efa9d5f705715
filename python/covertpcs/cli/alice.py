"""`covertpcs alice`: the transmitter of an experiment."""

import argparse
from pathlib import Path

from covertpcs.cli.outcome import Outcome
from covertpcs.cli.station_flags import add_station_flags, entries, run_station, station_changes
from covertpcs.experiment.alice import run_alice
from covertpcs.experiment.post import Post
from covertpcs.experiment.procedure import settings_saved
from covertpcs.experiment.schema import add_flags, given_flags
from covertpcs.experiment.settings import AliceStation, LinkSettings, Settings

_DESIGN = ("bob_snr_db", "willie_snr_db", "divergence", "constellation", "uniform", "margin_db")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(add_station_flags(parser), AliceStation, ["dac_bits"])
    add_flags(parser, Settings, ["key"])
    add_flags(
        parser.add_argument_group("the design; alone, she needs both SNRs"), LinkSettings, _DESIGN
    )


def run(args: argparse.Namespace) -> Outcome:
    def alone(settings: Settings, post: Post, out: Path) -> None:
        with settings_saved(settings, out):
            run_alice(settings, post, out)

    changes = station_changes(args, "alice") | {"link": given_flags(args, _DESIGN)}
    outcome, out = run_station(args, "alice", changes, run_alice if args.control else alone)
    if outcome:
        return outcome
    slots = [slot for burst in entries(out, "alice", "burst") for slot in burst["slots"]]
    sent = [slot for slot in slots if slot["state"] == "on"]
    report = {
        "messages": len(sent),
        "bytes": sum(slot["bytes"] for slot in sent),
        "divergence_nats": sum(slot["divergence_nats"] for slot in sent),
        "sequence": entries(out, "alice", "sequence")[0]["first"],
        "out": str(out),
    }
    text = (
        "Sent {messages} messages, {bytes} bytes in all, for {divergence_nats:.4g} nats.\n"
        "Bob needs --sequence {sequence}. Her journal is in {out}"
    )
    return Outcome(report, text.format(**report), ok=bool(sent))
