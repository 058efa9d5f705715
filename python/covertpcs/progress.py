"""Progress bars: on standard error, and only for work that lasts."""

import sys

from tqdm import tqdm


def progress_bar(total: int | None, unit: str, label: str, show: bool = True) -> tqdm:
    """A context manager with `update(count)`. A log file gets a line now and then."""
    on_terminal = sys.stderr.isatty()
    return tqdm(
        total=total,
        unit=unit,
        desc=label,
        unit_scale=total is None or total >= 10_000,
        disable=not show,
        delay=0.5,
        mininterval=0.1 if on_terminal else 5,
        leave=not on_terminal,
    )
