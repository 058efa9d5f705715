"""How a campaign scales with workers and with its size. It needs two idle cores."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator

from harness import Ratio

USES, TRIALS = 10_000, 40_000


def campaign(trials: int, workers: int) -> tuple[float, float]:
    """The whole command's wall time in seconds, and its largest process's memory in MB."""
    flags = f"--uses {USES} --trials {trials} --workers {workers} --seed 1".split()
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "covertpcs", "simulate", *flags],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        raise RuntimeError("the campaign failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def measure() -> Iterator[Ratio | str]:
    small_s, small_mb = campaign(TRIALS, 1)
    large_s, large_mb = campaign(10 * TRIALS, 1)
    pair_s, _ = campaign(10 * TRIALS, 2)
    millions = 10 * TRIALS * USES / 1e6
    yield Ratio(
        "campaign, two workers", millions / pair_s, "one worker", millions / large_s, "Msym/s", 1.8
    )
    yield f"ten times the trials: {small_s:.1f} s to {large_s:.1f} s"
    yield f"ten times the trials: {small_mb:.0f} MB to {large_mb:.0f} MB"
