"""Runs each bench_NAME.py, whose `measure()` yields ratios or lines of text.

A module that sets ON_REQUEST runs only when it is named.
"""

import importlib
import sys
from pathlib import Path

from harness import Ratio


def describe(ratio: Ratio) -> str:
    times = ratio.ours / ratio.peer
    line = (
        f"{ratio.name:44} {ratio.ours:9.4g} {ratio.unit:10} {times:8.2f}x "
        f"{ratio.peer_name} ({ratio.peer:.4g})"
    )
    if ratio.target is None:
        return line
    return f"{line}; target {ratio.target:g}x {'met' if times >= ratio.target else 'MISSED'}"


def main(asked: list[str]) -> None:
    known = sorted(p.stem.removeprefix("bench_") for p in Path(__file__).parent.glob("bench_*.py"))
    if unknown := set(asked) - set(known):
        sys.exit(f"No benchmark {', '.join(unknown)}. Choose from: {', '.join(known)}")
    for name in asked or known:
        module = importlib.import_module(f"bench_{name}")
        if not asked and getattr(module, "ON_REQUEST", False):
            print(f"== {name}: runs only when named")
            continue
        print(f"== {name}", flush=True)
        for result in module.measure():
            print(describe(result) if isinstance(result, Ratio) else result, flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
