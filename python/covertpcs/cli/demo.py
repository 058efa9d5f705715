"""`covertpcs demo`: a shaped link, with what it promised beside what was measured."""

import argparse
import secrets
from pathlib import Path
from typing import Any

import numpy as np

from covertpcs.cli import installation
from covertpcs.cli.outcome import Outcome
from covertpcs.cli.scenario_flags import (
    add_scenario_flags,
    describe,
    shaped_link_from,
    trials_for_a_verdict,
)
from covertpcs.design.optimiser import optimise
from covertpcs.errors import BadInput, Infeasible, require_count, require_number
from covertpcs.estimates import CONFIDENCE, verdict_text
from covertpcs.files import make_directory, write_json
from covertpcs.modem import run_trial
from covertpcs.progress import progress_bar
from covertpcs.recordings import write_recording
from covertpcs.simulation import ShapedLink
from covertpcs.simulation.campaign import MAX_SEED

REPORT_VERSION = 1
MESSAGE = b"Meet me under the noise floor."
RECORDED_SYMBOLS = 1_000_000
MAX_TRIALS, MAX_SYMBOLS = 10**7, 10**11
_QUICK_SYMBOLS = 200_000_000  # With 16 points or fewer: about ten seconds.
_MESSAGE_TRIALS = 14_000  # The default of 8,000 leaves the verdict too near "cannot tell".
_QUICK_TRIALS = {"none": 40_000, "rayleigh": 12_000}
_DIRECT = "GNU Radio's blocks are not in this Python, so the same kernels were driven directly."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_flags(parser, "write report.json, report.png and Alice's symbols here")


def run(args: argparse.Namespace) -> Outcome:
    scenario = shaped_link_from(args)
    link = scenario.link
    for name in ("bob_snr_db", "willie_snr_db"):
        require_number(name, getattr(link, name), -100, 100)
    trials = _trials(args.trials, scenario)
    seed = (
        secrets.randbits(31) if args.seed is None else require_count("seed", args.seed, 0, MAX_SEED)
    )
    optimise(link, **scenario.options)  # Refuses what cannot be met before anything is made.
    folder = make_directory(args.out) if args.out else None

    engine = "gnuradio" if installation.has_blocks() else "direct"
    work = (trials, seed, min(trials // 20, 500), RECORDED_SYMBOLS if folder else 0)
    with progress_bar(trials, " windows", "demo") as bar:
        if engine == "gnuradio":
            from covertpcs.cli.demo_flowgraph import run_flowgraph

            sums, sent = run_flowgraph(scenario, *work, bar.update)
        else:
            sums, sent = scenario.run_directly(*work, bar.update)

    report = {
        "format_version": REPORT_VERSION,
        **scenario.report(sums),
        "engine": engine,
        "trials": trials,
        "seed": seed,
        "confidence": CONFIDENCE,
    }
    lines = [describe(report)]
    report["message"], story = _send_message(scenario, seed)
    lines += story
    if engine == "direct":
        lines.append(_DIRECT)
    if folder:
        _write(folder, report, sent * 10 ** (scenario.overdrive_db / 20))
        lines.append(f"The report is in {folder}; start with report.png.")
    return Outcome(report, "\n".join(lines), ok=report["covert"] is not False)


def _trials(asked: float | None, scenario: ShapedLink) -> int:
    link = scenario.link
    if asked is None:
        quick = _QUICK_SYMBOLS * 32 // max(len(link.points) + 16, 32) // link.uses
        asked = min(trials_for_a_verdict(link), max(quick, 1), _QUICK_TRIALS[scenario.fading])
    trials = require_count("trials", asked, 1, MAX_TRIALS)
    if trials * link.uses > MAX_SYMBOLS:
        raise BadInput(
            f"trials x uses is {trials * link.uses:.3g} symbols, and the demo's limit is "
            f"{MAX_SYMBOLS:.0e}; 'covertpcs simulate' is made for long runs"
        )
    return trials


def _send_message(scenario: ShapedLink, seed: int) -> tuple[dict[str, Any] | None, list[str]]:
    """One real message through the modem, at the link's mean SNRs: its JSON, and lines of text."""
    if scenario.overdrive_db:  # The modem cannot be made to break its budget.
        return None, []
    try:
        uniform = scenario.options["uniform"]
        trial = run_trial(
            scenario.link, MESSAGE, trials=_MESSAGE_TRIALS, seed=seed, uniform=uniform
        )
    except Infeasible as why:
        return None, ["", f"The modem sent no message: {why}"]
    burst, best = trial.burst, min(trial.willie.values(), key=lambda error_sum: error_sum.value)
    arrived = trial.message.data if trial.message else None
    return trial.to_json(), [
        "",
        f"The modem sent {len(MESSAGE)} bytes in {burst.uses:,} symbols of {burst.constellation}.",
        f'Bob read "{arrived.decode()}"' if arrived else "Bob did not get them.",
        f"Willie's error sum on that burst: {best:.4f}, {verdict_text(trial.covert)}",
    ]


def _write(folder: Path, report: dict[str, Any], sent: np.ndarray) -> None:
    from covertpcs.plots.link_report import save_link_report

    write_json(folder / "report.json", report)
    description = "Alice's first symbols, silences left out, in units of full power"
    write_recording(folder / "alice.sigmf-meta", sent, 1.0, description=description)
    save_link_report(report, folder / "report.png")
