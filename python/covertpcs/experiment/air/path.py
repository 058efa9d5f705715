"""From Alice's antenna to one receiver's samples. It runs on sample time, so a seed repeats it."""

import numpy as np

from covertpcs._kernels.noise import Gaussian
from covertpcs._kernels.sync import Interpolator
from covertpcs.errors import BadInput
from covertpcs.experiment.settings import Air
from covertpcs.experiment.sounding import noise_power
from covertpcs.experiment.timeline import SPS
from covertpcs.modem import FULL_POWER
from covertpcs.recordings import open_recording
from covertpcs.recordings.ranges import parse_range

MAX_NOISE_SAMPLES = 1 << 25
_TAPS, _PHASES = 16, 1024
_SCATTERERS, _KNOT_SAMPLES = 64, 256


def quantised(samples: np.ndarray, bits: int) -> np.ndarray:
    """I and Q through a converter whose codes span [-1, 1)."""
    half = np.float32(2 ** (bits - 1))
    codes = np.rint(samples.astype(np.complex64, copy=False).view(np.float32) * half)
    return (np.clip(codes, -half, half - 1) / half).view(np.complex64)


class Fading:
    """Clarke's model: many equal scatterers, each with its own Doppler shift. Mean power 1."""

    def __init__(self, doppler: float, random: np.random.Generator) -> None:
        angles = 2 * np.pi * (np.arange(_SCATTERERS) + random.random(_SCATTERERS)) / _SCATTERERS
        self._shifts = doppler * np.cos(angles)  # Cycles a sample.
        self._phases = random.random(_SCATTERERS)

    def at(self, times: np.ndarray) -> np.ndarray:
        turns = np.outer(times, self._shifts) + self._phases
        return np.exp(2j * np.pi * turns).sum(axis=1) / np.sqrt(_SCATTERERS)

    def gains(self, start: int, count: int) -> np.ndarray:
        knots = self.at(start + _KNOT_SAMPLES * np.arange(count // _KNOT_SAMPLES + 2))
        knots = knots.astype(np.complex64)[:, None]
        ramp = np.arange(_KNOT_SAMPLES, dtype=np.float32) / _KNOT_SAMPLES
        return (knots[:-1] + np.diff(knots, axis=0) * ramp).ravel()[:count]


class Sampler:
    """A receiver's oscillators. Output n is the input at time n / (1 + `clock_error`) - `delay`,
    moved up by `frequency`, in cycles a sample.
    """

    def __init__(self, clock_error: float, delay: float, frequency: float) -> None:
        self._step, self._delay, self._frequency = 1 / (1 + clock_error), delay, frequency
        self._held = np.zeros(2 * _TAPS, np.complex64)
        self._first, self._made = -len(self._held), 0  # The time of _held[0], and outputs so far.
        offsets = np.arange(_TAPS) - (_TAPS // 2 - 1) - np.arange(_PHASES)[:, None] / _PHASES
        window = np.i0(7 * np.sqrt(1 - (2 * offsets / _TAPS) ** 2)) / np.i0(7)
        self._filter = Interpolator(np.sinc(offsets) * window)

    def feed(self, samples: np.ndarray, gain: complex) -> np.ndarray:
        held, first, made = np.concatenate([self._held, samples]), self._first, self._made
        last_time = first + len(held) - _TAPS // 2 - 2
        self._made = max(int((last_time + self._delay) / self._step), made)
        self._held, self._first = held[-2 * _TAPS :], first + len(samples)
        start = made * self._step - self._delay - first
        gain *= np.exp(2j * np.pi * (self._frequency * first % 1))
        return self._filter.read(held, start, self._step, self._made - made, gain, -self._frequency)


class RecordedNoise:
    """A real capture, scaled to a floor of unit power and replayed in a loop."""

    def __init__(self, samples: np.ndarray, random: np.random.Generator) -> None:
        self._samples, self._at = samples, int(random.integers(len(samples)))

    def draw(self, count: int, power: float) -> np.ndarray:
        places = np.arange(self._at, self._at + count)
        self._at = (self._at + count) % len(self._samples)
        return self._samples.take(places, mode="wrap") * np.float32(power**0.5)


def load_noise(air: Air) -> np.ndarray | None:
    if not air.noise:
        return None
    try:
        quiet = parse_range(air.noise_range or ":")
    except BadInput as error:
        raise BadInput(f"noise_range: {error}") from None
    recording = open_recording(air.noise).part(*quiet)
    samples = recording.read(0, min(len(recording), MAX_NOISE_SAMPLES))
    if len(samples) < 4096:
        raise BadInput(f"{air.noise} has {len(samples)} samples of noise; give 4096 or more")
    floor, _ = noise_power(samples[: len(samples) // 1024 * 1024].reshape(-1, 1024))
    if not floor > 0:
        raise BadInput(f"{air.noise} holds no noise: most of its samples are constant")
    return samples / np.float32(np.sqrt(floor * SPS))


class Path:
    """Loss, fading, offsets, noise and the ADC. `side` is 1 for Bob and 2 for Willie."""

    def __init__(
        self, air: Air, sample_rate_hz: float, seed: int, side: int, noise: np.ndarray | None
    ) -> None:
        random = np.random.default_rng([seed, side])
        snr_db, sign = (air.bob_snr_db, 1) if side == 1 else (air.willie_snr_db, -1)
        # The receiver's gain is set as on a bench: full power 20 dB or more below full scale.
        snr = 10 ** (snr_db / 10) / SPS
        self._noise_power = min(1e-3, 1e-2 / snr)
        self._gain = np.sqrt(snr * self._noise_power / FULL_POWER)
        fading = Fading(air.doppler_hz / sample_rate_hz, random)
        self.fading = fading if air.fading == "rayleigh" else None
        self._gain *= np.exp(2j * np.pi * random.random())
        frequency = sign * air.frequency_offset_hz / sample_rate_hz
        self._sampler = Sampler(sign * air.clock_offset_ppm * 1e-6, random.random(), frequency)
        self._noise = Gaussian(seed, side) if noise is None else RecordedNoise(noise, random)
        self._adc_bits = air.adc_bits

    def carry(self, time: int, samples: np.ndarray) -> np.ndarray:
        """What the receiver samples while `samples` are on the air. Each call follows the last."""
        if self.fading:
            samples = samples * self.fading.gains(time, len(samples))
        samples = self._sampler.feed(samples, self._gain)
        return quantised(
            samples + self._noise.draw(len(samples), self._noise_power), self._adc_bits
        )
