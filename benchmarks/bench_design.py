"""Designs per second, beside a careful SciPy solver of the same problem."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from harness import Ratio, cpu_seconds
from scipy_design import best_rate_bits

from covertpcs import Link, optimise

CASES = {
    "16-QAM, 1 use": Link("qam16", 12, 0, 0.1, 1, "d01"),
    "16-QAM, 10,000 uses": Link("qam16", 35, 0, 0.1, 10_000, "d10"),
    "64-QAM, 10,000 uses": Link("qam64", 42, 0, 0.1, 10_000, "d10"),
}
LARGEST = Link("qam256", 48, 0, 0.1, 10_000, "d10")


def designs_per_second(link: Link) -> float:
    return 1 / cpu_seconds(lambda: optimise(link), repeats=30)


def beside_scipy(name: str, link: Link) -> Ratio:
    rates: list[float] = []
    seconds = cpu_seconds(lambda: rates.append(best_rate_bits(link)), repeats=2)
    if abs(rates[0] - optimise(link).rate_bits) > 2e-4:
        raise RuntimeError(f"{name}: the two solvers disagree")
    return Ratio(f"design, {name}", designs_per_second(link), "SciPy", 1 / seconds, "1/s", 100)


def following(name: str, link: Link, blocks: int = 400) -> Ratio:
    """Each SNR walks at random, by 0.1 dB a block (root mean square)."""
    walk = np.cumsum(np.random.default_rng(1).normal(0, 0.1, (blocks, 2)), axis=0)
    links = [
        replace(link, bob_snr_db=link.bob_snr_db + bob, willie_snr_db=link.willie_snr_db + willie)
        for bob, willie in walk
    ]

    def follow() -> None:
        plan = None
        for each in links:
            plan = optimise(each, start=plan)

    cold = cpu_seconds(lambda: [optimise(each) for each in links], repeats=3)
    warm = cpu_seconds(follow, repeats=3)
    return Ratio(f"following, {name}", blocks / warm, "cold starts", blocks / cold, "1/s", 5)


def measure() -> Iterator[Ratio]:
    for name, link in CASES.items():
        yield beside_scipy(name, link)
    smaller = designs_per_second(CASES["64-QAM, 10,000 uses"])
    yield Ratio("design, 256-QAM", designs_per_second(LARGEST), "64-QAM", smaller, "1/s", 1 / 20)
    for name, link in CASES.items():
        yield following(name, link)
