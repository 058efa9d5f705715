"""What `simulate` can measure, and how each is tabled and plotted."""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from covertpcs.cli import scenario_flags
from covertpcs.cli.link_flags import link_from
from covertpcs.errors import BadInput
from covertpcs.estimates import Estimate, verdict_text
from covertpcs.simulation import ModemLink
from covertpcs.simulation.campaign import Scenario

Row = dict[str, Any]


@dataclass(frozen=True)
class Measure:
    scenario: Callable[[argparse.Namespace], Scenario]
    default_trials: Callable[[Any], int]
    describe: Callable[[Row], str]
    row: Callable[[Row], Row]
    shown: tuple[str, ...]
    panels: tuple[tuple[str, ...], ...]  # The fields of a plots.sweep.Panel each.
    ignores: tuple[str, ...]


def add_measure_flags(group: Any) -> None:
    group.add_argument(
        "--measure",
        default="rate",
        metavar="|".join(MEASURES),
        help="mutual information and Willie's error sum, or the whole modem's errors",
    )
    group.add_argument(
        "--message-bytes",
        type=float,
        default=ModemLink.message_bytes,
        metavar="N",
        help="for frames: each message's length (default: %(default)s)",
    )
    group.add_argument(
        "--margin-db",
        type=float,
        default=ModemLink.margin_db,
        metavar="M",
        help="for frames: as for send (default: %(default)s)",
    )


def _with_interval(name: str, estimate: Row, value: str) -> Row:
    return {name: estimate[value], f"{name}_low": estimate["low"], f"{name}_high": estimate["high"]}


def _rate_row(report: Row) -> Row:
    design, willie = report["design"], report["willie"]
    return {
        "promised_rate_bits": design["rate_bits"],
        "rate_bits": report["measured_rate_bits"],
        "rate_bits_low": report["measured_rate_low_bits"],
        "rate_bits_high": report["measured_rate_high_bits"],
        "uniform_rate_bits": design["uniform_rate_bits"],
        "predicted_error_sum": design["predicted_error_sum"],
        **_with_interval("error_sum", willie["likelihood_ratio"], "error_sum"),
        **_with_interval("energy_error_sum", willie["energy"], "error_sum"),
        "least_covert_error_sum": 1 - design["link"]["epsilon"],
        "verdict": verdict_text(report["covert"]),
    }


def _modem_link(args: argparse.Namespace) -> ModemLink:
    if args.until_verdict:
        raise BadInput("--measure frames gives no verdict to wait for; use --precision")
    options = (args.margin_db, args.uniform, args.fading, args.overdrive_db)
    return ModemLink(link_from(args), args.message_bytes, *options)


def _frames_row(report: Row) -> Row:
    return {
        **{name: report["burst"][name] for name in ("uses", "snr_db", "divergence_nats")},
        "sent_rate_bits": report["burst"]["rate_bits"],
        **_with_interval("frame_error_rate", report["frame_error_rate"], "value"),
        **_with_interval("message_error_rate", report["message_error_rate"], "value"),
        **{name: report[name] for name in ("delivered_rate_bits", "wrong_messages", "held_back")},
    }


def _describe_frames(report: Row) -> str:
    return (
        "{trials:,} messages of {burst[bytes]} bytes, {held_back} of them held back; seed {seed}\n"
        "frames lost     {frames:.4f}\n"
        "messages lost   {messages:.4f}\n"
        "delivered       {delivered_rate_bits:.4g} bits per use; {wrong_messages} wrong messages"
    ).format(
        **report,
        frames=Estimate(**report["frame_error_rate"]),
        messages=Estimate(**report["message_error_rate"]),
    )


MEASURES = {
    "rate": Measure(
        scenario=scenario_flags.shaped_link_from,
        default_trials=lambda scenario: scenario_flags.trials_for_a_verdict(scenario.link),
        describe=scenario_flags.describe,
        row=_rate_row,
        shown=("rate_bits", "error_sum", "verdict"),
        panels=(
            ("rate_bits", "Bob's rate, bits per use", "promised_rate_bits"),
            ("error_sum", "Willie's error sum", "predicted_error_sum", "least_covert_error_sum"),
        ),
        ignores=("margin_db", "message_bytes"),
    ),
    "frames": Measure(
        scenario=_modem_link,
        default_trials=lambda scenario: 1000,
        describe=_describe_frames,
        row=_frames_row,
        shown=("frame_error_rate", "message_error_rate", "delivered_rate_bits"),
        panels=(("frame_error_rate", "frames lost"), ("message_error_rate", "messages lost")),
        ignores=("uses", "constraint", "objective", "scale", "method", "tight"),
    ),
}
