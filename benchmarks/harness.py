"""What every benchmark shares: timing, running a peer, and the form of a result."""

import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


@dataclass(frozen=True)
class Ratio:
    """Our figure beside a peer's, from one run. More is better in both."""

    name: str
    ours: float
    peer_name: str
    peer: float
    unit: str
    target: float | None = None


def cpu_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The least CPU time, over all threads, that `work` took."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def run_peer(script: str, *arguments: object) -> list[float]:
    """Runs benchmarks/peers/`script` in the peers' environment; returns the numbers it prints."""
    command = [ROOT / ".venv-peers/bin/python", ROOT / "benchmarks/peers" / script]
    done = subprocess.run(
        [*command, *map(str, arguments)],
        env={"PYTHONPATH": str(ROOT / "benchmarks"), "OMP_NUM_THREADS": "1"},
        stdout=subprocess.PIPE,
        check=True,
    )
    return [float(word) for word in done.stdout.split()]
