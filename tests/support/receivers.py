"""Noise with the faults of real receivers, and signals to hide in it. Powers are near 1."""

import numpy as np
from scipy.signal import fftconvolve, lfilter


def white(rng, count, power=1.0):
    return rng.standard_normal(2 * count, np.float32).view(np.complex64) * (power / 2) ** 0.5


def tone(count, frequency, power=1.0):
    return power**0.5 * np.exp(2j * np.pi * frequency * np.arange(count))


def _impulses(rng, count, rate, power):
    return white(rng, count) + white(rng, count, power) * (rng.random(count) < rate)


def _coarse(rng, count):
    return np.round((0.6 * white(rng, count) + 0.3 - 1.2j).view(np.float32)).view(np.complex64)


def _gain(rng, decibels):
    return white(rng, len(decibels)) * 10 ** (decibels / 20)


RECEIVERS = {
    "white": white,
    "dc": lambda rng, n: white(rng, n) + (3 + 1j) * np.linspace(1, 1.1, n),
    "spurs": lambda rng, n: white(rng, n) + tone(n, 0.1234, 30) + tone(n, -0.31, 0.5),
    "coloured": lambda rng, n: lfilter([0.44], [1, -0.9j], white(rng, n)),
    "impulses": lambda rng, n: _impulses(rng, n, 2e-3, 300),
    "rare impulses": lambda rng, n: _impulses(rng, n, 3e-5, 1e4),
    "coarse": _coarse,
    "ramp": lambda rng, n: _gain(rng, np.linspace(-0.5, 0.5, n)),
    "wander": lambda rng, n: _gain(rng, 0.3 * np.sin(np.linspace(0, 20, n))),
}


def receiver(name, seed, count):
    return RECEIVERS[name](np.random.default_rng(seed), count).astype(np.complex64)


def shaped(rng, count, points=(1, 1j, -1, -1j), sps=4, roll_off=0.5):
    """Random symbols through a root raised cosine, at unit power."""
    pulses = np.zeros(count, complex)
    pulses[::sps] = rng.choice(points, len(pulses[::sps]))
    beyond = (abs(np.fft.fftfreq(32 * sps)) * sps - (1 - roll_off) / 2) / roll_off
    taps = np.fft.fftshift(np.fft.ifft(np.cos(np.pi / 2 * np.clip(beyond, 0, 1))))
    signal = fftconvolve(pulses, taps, "same")
    return signal / signal.std()
