import numpy as np
import pytest

from covertpcs import theory
from covertpcs.warden import calibrate
from support.receivers import receiver, white


def divergences(noise, capture):
    return calibrate(noise, detectors=[]).search(capture).divergence_nats


@pytest.mark.parametrize("snr", [0.05, 0.3])
def test_gaussian_signal(snr):
    rng = np.random.default_rng(0)
    found = divergences(white(rng, 500_000), white(rng, 400_000, 1 + snr))
    exact = {"d10_nats": snr - np.log1p(snr), "d01_nats": np.log1p(snr) - snr / (1 + snr)}
    for name, estimate in found.items():
        assert estimate.low < exact[name] < estimate.high < 1.5 * exact[name]


def test_a_constellation():
    rng = np.random.default_rng(1)
    sent = rng.choice([0.7, -0.7], 400_000)
    found = divergences(white(rng, 400_000), white(rng, 400_000) + sent)["d01_nats"]
    exact = theory.divergence_nats([1, -1], [0.5, 0.5], 0.49, "d01")
    assert 0.9 * exact < found.value < exact


@pytest.mark.parametrize("name", ["white", "coloured", "coarse"])
def test_the_bias_is_gone(name):
    """Uncorrected, 136 cells would give about 136 / 20,000 = 0.007 nats for noise alone."""
    found = [divergences(*np.split(receiver(name, seed, 40_000), 2)) for seed in range(12)]
    assert np.mean([one["d10_nats"].value for one in found]) < 0.001
    assert all(one["d10_nats"].low == 0 for one in found)


def test_too_few_samples_give_no_estimate():
    assert divergences(*np.split(receiver("white", 0, 9000), 2)) == {}
