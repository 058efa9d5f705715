"""`covertpcs reproduce`: the paper's figures and tables, each as a picture and as CSV."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from covertpcs.cli.outcome import Outcome
from covertpcs.errors import require_count
from covertpcs.files import make_directory, write_csv
from covertpcs.plots.exhibits import draw_exhibit
from covertpcs.plots.figure import save_figure
from covertpcs.progress import progress_bar
from covertpcs.reproduction import curves, tables
from covertpcs.reproduction.exhibit import Exhibit, Table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="where to write")
    parser.add_argument("--seed", type=int, default=0, help="for the random draws (default: 0)")


def run(args: argparse.Namespace) -> Outcome:
    seed = require_count("seed", args.seed, 0, 2**64 - 1)
    folder = make_directory(args.out)
    makers: dict[str, Callable[[], Exhibit]] = {
        "figure_2": lambda: curves.divergence_cdfs(seed),
        "figure_3": curves.shaped_against_equiprobable,
        "figure_4": tables.probabilities,
        "figure_5": curves.rate_against_snr,
        "figure_6": curves.rate_against_epsilon,
        "figure_7": curves.rate_between_bounds,
        "table_1": tables.table_1,
        "table_2": tables.table_2,
        "paper_against_exact": curves.paper_against_exact,
        "square_root_law": curves.square_root_law,
        "estimated_channels": lambda: tables.estimated_channels(seed),
    }
    report: dict[str, Any] = {"files": []}
    lines = [f"In {folder}, each as .png and .csv:"]
    with progress_bar(len(makers), "figure", "reproducing") as bar:
        for name, make in makers.items():
            exhibit = make()
            picture, data = folder / f"{name}.png", folder / f"{name}.csv"
            write_csv(data, exhibit.rows)
            save_figure(draw_exhibit(exhibit), picture)
            report["files"] += [str(picture), str(data)]
            if isinstance(exhibit, Table):
                report |= {name: exhibit.rows, **exhibit.findings}
            lines.append(f"  {name:20} {exhibit.title}")
            bar.update()
    lines.append(
        f"Table I comes back to {report['table_1_d01_error']:.1g} under d01, "
        f"and to {report['table_1_d10_error']:.1g} under d10."
    )
    return Outcome(report, "\n".join(lines))
