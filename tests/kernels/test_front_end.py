import numpy as np
import pytest
from scipy.signal import convolve

from covertpcs._kernels import front_end
from support.receivers import white


@pytest.mark.parametrize(("length", "order"), [(1, 0), (7, 3), (256, 0), (100, 64), (9001, 16)])
def test_matches_a_plain_twin(isa, length, order):
    rng = np.random.default_rng(length)
    rows = white(rng, 3 * length).reshape(3, length) + np.complex64(2 - 1j)
    taps = white(rng, order + 1, 1 / (order + 1))
    y = np.array([convolve(row - (2 - 1j), taps.astype(complex), "valid") for row in rows])
    usual = abs(y) ** 2 < 1.5
    limited = np.where(usual, y, y / abs(y) * 1.5**0.5)
    energies = np.mean(abs(limited) ** 2, axis=1) - 0.5 * abs(np.mean(y * usual, axis=1)) ** 2

    ours = front_end.condition(rows, taps, 2 - 1j, 1.5)
    np.testing.assert_allclose(ours, np.pad(limited, ((0, 0), (0, order))), atol=1e-5)
    ours = front_end.energies(rows, taps, 2 - 1j, 1.5, 0.5)
    np.testing.assert_allclose(ours, energies, rtol=1e-4)


def test_an_overflow_counts_as_an_impulse(isa):
    rows = np.full((1, 40), 3e38 - 3e38j, np.complex64)
    assert front_end.energies(rows, [9, 9j], 0, 4, 1)[0] == 4
    np.testing.assert_allclose(abs(front_end.condition(rows, [9, 9j], 0, 4)[0, :39]), 2)


@pytest.mark.parametrize(("shape", "taps"), [((8,), 1), ((1, 2), 3), ((1, 99), 66), ((1, 9), 0)])
def test_refuses_sizes_that_do_not_fit(shape, taps):
    with pytest.raises(ValueError, match="filter"):
        front_end.energies(np.ones(shape), np.ones(taps), 0, 1, 0)
