"""The default experiment beside fixed plans that are as covert, all through the same fades."""

import tempfile
from collections.abc import Iterator
from typing import Any

from covertpcs.experiment import Settings, run_experiment

ON_REQUEST = True


def run(link: dict[str, float]) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as out:
        return run_experiment(Settings().updated({"link": link, "record_samples": 0}), out)


def describe(name: str, report: dict[str, Any]) -> str:
    delivery, willie = report["delivery"], report["willie"]["matched_energy"]
    return (
        f"{name:28}{delivery['rate_bits']:.3f} bit a use, {delivery['whole']} of "
        f"{delivery['messages']} whole, error sum {willie['error_sum']:.3f} "
        f"[{willie['low']:.3f}, {willie['high']:.3f}]"
    )


def measure() -> Iterator[str]:
    yield describe("adapting", adaptive := run({}))
    best = adaptive["best_fixed"]
    for step_db in (-2, 0, 2, 4):
        link = {"bob_snr_db": best["bob_snr_db"] + step_db, "willie_snr_db": best["willie_snr_db"]}
        yield describe(
            "fixed at {bob_snr_db:.1f}, {willie_snr_db:.1f} dB".format(**link), run(link)
        )
