"""A simulated radio channel for bursts, built apart from the receiver's filters."""

from dataclasses import dataclass

import numpy as np
from scipy.fft import fft, fftfreq, ifft, next_fast_len

from covertpcs._kernels.noise import Gaussian
from covertpcs.modem.filters import FULL_POWER


@dataclass(frozen=True)
class Impairments:
    """`frequency_offset` is in cycles a symbol, and `phase_noise` is the RMS step, in radians a
    symbol, of a random walk. Gain, phase and delay are drawn at random.
    """

    frequency_offset: float = 0.0
    clock_offset_ppm: float = 0.0
    phase_noise: float = 0.0


# Within what the receiver follows at any SNR.
MILD = Impairments(frequency_offset=5e-4, clock_offset_ppm=2, phase_noise=1e-4)


def through_channel(
    samples: np.ndarray,
    sps: int,
    full_power_snr_db: float,
    impairments: Impairments,
    rng: np.random.Generator,
    padding_symbols: int = 1000,
) -> np.ndarray:
    """What a receiver captures, with up to `padding_symbols` of noise alone at either end."""
    before, after = rng.integers(0, padding_symbols * sps + 1, 2)
    padded = np.pad(samples, (before, after))
    stretch = 1 + impairments.clock_offset_ppm * 1e-6
    signal = _resampled(padded, np.arange(int(len(padded) * stretch)) / stretch - rng.random())
    steps = rng.normal(
        impairments.frequency_offset * 2 * np.pi / sps,
        impairments.phase_noise / sps**0.5,
        len(signal),
    )
    phase = ((rng.uniform(0, 2 * np.pi) + np.cumsum(steps)) % (2 * np.pi)).astype(np.float32)
    signal *= np.cos(phase) + np.complex64(1j) * np.sin(phase)
    noise_power = FULL_POWER * sps / 10 ** (full_power_snr_db / 10)
    signal += Gaussian(int(rng.integers(2**63))).draw(len(signal), noise_power)
    return signal * np.float32(10 ** rng.uniform(-1, 1))


def _resampled(samples: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The band-limited signal at `times`, from its Taylor series about the nearest sample."""
    size = next_fast_len(len(samples) + 2)
    spectrum, nearest = fft(samples, size), np.rint(times).astype(int)
    derivative = (2j * np.pi * fftfreq(size)).astype(np.complex64)
    fraction = (times - nearest).astype(np.float32)
    result, factor = np.zeros(len(times), np.complex64), np.ones_like(fraction)
    for order in range(1, 7):
        result += ifft(spectrum).take(nearest) * factor
        spectrum *= derivative
        factor *= fraction / order
    return result
