"""What `simulate` can measure, and how each is tabled and plotted."""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from covertpcs.cli import scenario_flags
from covertpcs.estimates import verdict_text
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
}
