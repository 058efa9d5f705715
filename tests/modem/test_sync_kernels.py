import numpy as np
import pytest

from covertpcs._kernels.shuffle import permutation
from covertpcs._kernels.sync import Correlator, Interpolator, Kalman


def noise(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


@pytest.mark.parametrize("step", [0.25, 1.0001, 3])
def test_the_interpolator_matches_its_definition_past_both_ends(step, isa):
    rng = np.random.default_rng(0)
    bank, samples = rng.normal(size=(7, 16)), noise(rng, 500)
    got = Interpolator(bank).read(samples, -40.3, step, 2500, 0.5j, 0.013)

    mixed = np.pad(samples * 0.5j * np.exp(-2j * np.pi * 0.013 * np.arange(500)), (100, 8000))
    whole, phase = np.divmod(np.floor((-40.3 + step * np.arange(2500)) * 7 + 0.5).astype(int), 7)
    expected = (mixed[100 + whole[:, None] + np.arange(-7, 9)] * bank[phase]).sum(axis=1)
    assert np.mean(abs(got - expected) < 1e-4) > 0.999  # A tie may round to the other phase.


@pytest.mark.parametrize(("size", "bins"), [(16, 16), (32, 16), (256, 48), (8192, 16)])
def test_the_correlator_matches_numpys_fft(size, bins, isa):
    rng = np.random.default_rng(size)
    spectrum, patterns, weights = noise(rng, size), noise(rng, 3, size), rng.random(size)
    peaks = Correlator(size, bins).peaks(spectrum, weights, patterns, 0)
    assert len(peaks) == 3
    shifted = np.array([np.roll(spectrum, bins // 2 - each) for each in range(bins)])
    for index, lag, found_bin, score in peaks:
        scores = weights * abs(size * np.fft.ifft(shifted * patterns[index].conj())) ** 2
        assert (found_bin, lag) == np.unravel_index(scores.argmax(), scores.shape)
        assert score == pytest.approx(scores.max(), rel=1e-4)


def test_without_wander_the_kalman_filter_fits_the_least_squares_line():
    rng = np.random.default_rng(0)
    positions, weights = np.sort(rng.uniform(0, 100, 50)), rng.uniform(1, 2, 50)
    values = 0.3 + 0.01 * positions + rng.normal(0, 0.1, 50)
    line = np.polyfit(positions, values, 1, w=weights**0.5)
    fitted = Kalman(0, 0, 1e3, 1e2).followed(positions, values, weights, (0, 0))
    assert (fitted.slope, fitted.predict(0)) == pytest.approx(line, rel=1e-4)


def test_the_shuffle_reaches_every_order_equally():
    words = np.random.default_rng(0).integers(0, 2**32, (6000, 3), np.uint32)
    orders, counts = np.unique([permutation(each) for each in words], axis=0, return_counts=True)
    assert len(orders) == 6 and abs(counts - 1000).max() < 4 * 29
