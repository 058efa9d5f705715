import numpy as np
import pytest
from scipy import stats

from covertpcs import _kernels
from covertpcs._kernels.noise import Gaussian, random_bits


def test_the_generator_is_threefry():
    # Known answers from Salmon et al.'s Random123.
    assert random_bits(0, 0) == 0x99BA4EFE_6B200159
    assert random_bits(0x03707344_13198A2E, 0x85A308D3_243F6A88) == 0x483DF7A0_C4923A9C


def test_each_instruction_set_gives_the_portable_samples_however_they_are_cut(isa):
    whole = Gaussian(5).draw(3000)
    noise = Gaussian(5)
    pieces = [noise.draw(size) for size in (0, 1, 15, 17, 256, 257, 2454)]
    assert np.array_equal(np.concatenate(pieces), whole)
    _kernels.set_isa(_kernels.Isa.portable)
    assert whole == pytest.approx(Gaussian(5).draw(3000), abs=2e-6)


def test_energy_is_exponential_and_phase_uniform_and_independent_of_it():
    z = Gaussian(1).draw(1_000_000, power=4).astype(complex)
    energy_rank, phase_rank = -np.expm1(-(abs(z) ** 2) / 4), np.angle(z) / (2 * np.pi) + 0.5
    cells = np.histogram2d(energy_rank, phase_rank, 40, [[0, 1], [0, 1]])[0]
    assert stats.chisquare(cells.ravel()).pvalue > 1e-4


def test_power_and_tail_are_right_far_below_a_covert_signal():
    noise, count, batches = Gaussian(2), 1 << 16, 1000
    energy, beyond = 0.0, 0
    for _ in range(batches):
        z = noise.draw(count)
        energies = z.real**2 + z.imag**2
        energy += energies.sum(dtype=float)
        beyond += (energies > 12).sum()
    total = count * batches
    assert energy / total == pytest.approx(1, abs=4 / np.sqrt(total))
    assert beyond == pytest.approx(total * np.exp(-12), abs=4 * np.sqrt(total * np.exp(-12)))


@pytest.mark.parametrize("other", [(1, 0), (1, 1), (2, 0)])
def test_no_lag_correlates(other):
    count = 1 << 18
    spectra = np.fft.fft(Gaussian(1).draw(count)) * np.fft.fft(Gaussian(*other).draw(count)).conj()
    correlation = abs(np.fft.ifft(spectra)) ** 2 / count
    assert correlation[other == (1, 0) :].max() < np.log(count) + 9
