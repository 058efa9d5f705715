"""`covertpcs simulate`: Monte Carlo campaigns over sweeps of links."""

import argparse
from pathlib import Path
from typing import Any

from covertpcs.cli.measures import MEASURES, Measure, add_measure_flags
from covertpcs.cli.outcome import Outcome
from covertpcs.cli.scenario_flags import add_scenario_flags
from covertpcs.cli.sweeps import sweep_points
from covertpcs.errors import BadInput, Infeasible, require_choice
from covertpcs.estimates import CONFIDENCE
from covertpcs.files import make_directory, write_csv, write_json
from covertpcs.simulation import Stopping, simulate

REPORT_VERSION = 1

Row = dict[str, Any]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_flags(
        parser, "write results and plots here, and save pieces so that it can resume"
    )
    parser.set_defaults(default_of=parser.get_default)
    group = parser.add_argument_group("campaign")
    group.add_argument(
        "--sweep",
        action="append",
        default=[],
        metavar="NAME=VALUES",
        help="vary a flag over A,B,C or START:STOP:STEP; repeat it for a grid",
    )
    add_measure_flags(group)
    group.add_argument(
        "--workers", type=int, metavar="N", help="local processes (default: every core)"
    )
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler instead")
    group.add_argument(
        "--confidence",
        type=float,
        default=CONFIDENCE,
        metavar="P",
        help="of every interval (default: %(default)s)",
    )
    group.add_argument(
        "--until-verdict",
        action="store_true",
        help="stop a point before --trials once it is surely covert or not",
    )
    group.add_argument(
        "--precision",
        type=float,
        metavar="W",
        help="stop a point before --trials once its interval is within +-W",
    )


def run(args: argparse.Namespace) -> Outcome:
    measure = MEASURES[require_choice("measure", args.measure, MEASURES)]
    settings = sweep_points(args.sweep)
    changed = [name for name in measure.ignores if getattr(args, name) != args.default_of(name)]
    if unused := changed or settings[0].keys() & set(measure.ignores):
        raise BadInput(f"{', '.join(unused)} has no effect with --measure {args.measure}")
    scenarios = [measure.scenario(argparse.Namespace(**vars(args) | point)) for point in settings]
    trials = max(map(measure.default_trials, scenarios)) if args.trials is None else args.trials
    stopping = Stopping(trials, args.confidence, args.until_verdict, args.precision)
    folder = make_directory(args.out) if args.out else None

    reports = simulate(
        scenarios,
        stopping,
        seed=args.seed,
        workers=args.workers,
        scheduler=args.scheduler,
        pieces_file=folder and folder / "pieces.sqlite",
        show_progress=True,
    )
    if all("infeasible" in report for report in reports):
        raise Infeasible(reports[0]["infeasible"])

    rows = [_row(measure, point, report) for point, report in zip(settings, reports, strict=True)]
    result: dict[str, Any] = {"format_version": REPORT_VERSION}
    if args.sweep:
        points = [{"settings": p, **report} for p, report in zip(settings, reports, strict=True)]
        result |= {"seed": reports[0]["seed"], "swept": list(settings[0]), "points": points}
        text = _table(rows, [*settings[0], *measure.shown, "trials"])
        text += f"\nseed {reports[0]['seed']}; intervals are {100 * args.confidence:g}%"
    else:
        result |= reports[0]
        text = measure.describe(reports[0])
    if folder:
        _write(folder, measure, result, rows)
        text += f"\nThe results are in {folder}."
    return Outcome(result, text, ok=result.get("covert") is not False)


def _row(measure: Measure, settings: Row, report: Row) -> Row:
    figures = (
        {"infeasible": report["infeasible"]} if "infeasible" in report else measure.row(report)
    )
    return settings | figures | {name: report[name] for name in ("trials", "seed", "confidence")}


def _table(rows: list[Row], columns: list[str]) -> str:
    def cell(row: Row, name: str) -> str:
        value = row.get(name)
        if value is None:
            return "infeasible" if "infeasible" in row else "-"
        if f"{name}_low" in row:
            return f"{value:.4f} [{row[f'{name}_low']:.4f}, {row[f'{name}_high']:.4f}]"
        return f"{value:.5g}" if isinstance(value, float) else str(value)

    lines = [columns, *([cell(row, name) for name in columns] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.rjust, line, widths)) for line in lines)


def _write(folder: Path, measure: Measure, result: Row, rows: list[Row]) -> None:
    from covertpcs.plots.link_report import save_link_report
    from covertpcs.plots.sweep import Panel, save_sweep

    write_json(folder / "report.json", result)
    write_csv(folder / "results.csv", rows)
    if "design" in result:
        save_link_report(result, folder / "report.png")
    else:
        save_sweep(
            rows,
            result.get("swept", ["trials"]),
            [Panel(*panel) for panel in measure.panels],
            folder / "report.png",
        )
