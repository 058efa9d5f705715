"""Following a burst's carrier, clock, gain and noise from the symbols that Bob knows.

Before a block is decoded he knows its pilots, and afterwards all of it. Known symbols come as an
array that is zero where a symbol is unknown.
"""

import cmath
from dataclasses import dataclass, replace

import numpy as np
from scipy.fft import fft, next_fast_len

from covertpcs._kernels.sync import Kalman
from covertpcs.modem.samples import Samples
from covertpcs.modem.search import Sighting

_CELL = 32  # Symbols whose errors are summed into one measurement.
_LEAST_NOISE = 5e-4  # Below this, the errors of the receiver itself would pass for signal.
_CLOCK_SPREAD = 20e-6
_CLOCK_WANDER = (1e-10, 1e-20)
_TIMING_SLOPE = 1.885  # Of g(t - 1) - g(t + 1) at t = 0, for the raised cosine g.
_LEAST_EVIDENCE = 25  # A sighting's known symbols must sum to this SNR to be worth decoding.


@dataclass(frozen=True)
class Reading:
    """Symbols from number `first` on, scaled to the energy sent, and the noise power on each."""

    first: int
    symbols: np.ndarray
    noise: np.ndarray


@dataclass(frozen=True)
class Track:
    """What Bob believes of the channel.

    Symbol k peaks at the sample `time` + (k + clock(k)) sps, with the phase
    2 pi `frequency` (k + clock(k)) + carrier(k). `noise` is relative to the signal's power.
    """

    sps: int
    time: float
    frequency: float
    gain: float
    noise: float
    carrier: Kalman
    clock: Kalman
    agility: float = 1.0

    @classmethod
    def acquire(cls, samples: Samples, sighting: Sighting, known: np.ndarray) -> "Track | None":
        """A first estimate from an opening's known symbols; None if they are not there."""
        sps, time, count = samples.sps, sighting.time, np.count_nonzero(known)
        received = samples.symbols(time, sps, len(known), 1, sighting.frequency / sps)
        received = received.astype(complex)
        offset, total = _strongest_tone(received * known.conj(), 1.5 / sighting.grid.size)
        power, gain = np.vdot(received, received).real / len(known), abs(total) / count
        if not count * gain**2 > _LEAST_EVIDENCE * power:
            return None
        noise = max(np.mean(abs(received[known != 0]) ** 2) / gain**2 - 1, _LEAST_NOISE)
        spread = 3 * np.sqrt(noise / count)
        carrier = Kalman(0, cmath.phase(total), spread, 3 * spread / len(known))
        clock = Kalman(0, 0, 0.2, _CLOCK_SPREAD)
        track = cls(sps, time, sighting.frequency + offset, gain, noise, carrier, clock)
        # Until the clock is found, the gain reads low and the noise high.
        reading, _ = track.read(samples, 0, known)
        return track.levelled(reading, known)

    def time_of(self, symbol: int) -> float:
        return self.time + (symbol + self.clock.predict(symbol)) * self.sps

    @property
    def frequency_offset(self) -> float:
        """In cycles for each `sps` samples."""
        return self.frequency + self.carrier.slope / (2 * np.pi)

    def read(self, samples: Samples, first: int, known: np.ndarray) -> tuple[Reading, "Track"]:
        """A block's symbols, and the track once it has taken in those that are known."""
        cells = _Cells(first, known)
        clock = self.clock
        for _ in range(3):
            symbols = self._filtered(samples, clock, first, len(known))
            noise = cells.noise(symbols, self.noise)
            carrier = self._derotate(symbols, cells, noise)
            errors, weights = cells.timing_errors(symbols, noise)
            times = clock.predict(0) + clock.slope * cells.positions + errors
            used, clock = clock, self.clock.followed(cells.positions, times, weights, _CLOCK_WANDER)
            moved = max(
                abs(clock.predict(k) - used.predict(k)) for k in (first, first + len(known))
            )
            if 3 * moved**2 * (1 + 1 / self.noise) < 0.01:  # It would gain under 0.05 dB.
                break
        reading = Reading(first, symbols, noise.astype(np.float32).repeat(_CELL)[: len(known)])
        return reading, replace(self, carrier=carrier, clock=clock)

    def levelled(self, reading: Reading, known: np.ndarray) -> "Track":
        """The track with the gain and noise that the known symbols show."""
        used = (known != 0) & (reading.noise == reading.noise.min())
        received, sent = reading.symbols[used], known[used]
        gain = float(np.vdot(sent, received).real / max(np.vdot(sent, sent).real, 1e-9))
        if not gain > 0.1:
            return self
        error = received / np.float32(gain) - sent
        noise = float(np.vdot(error, error).real) / max(len(error) - 1, 1)
        return replace(self, gain=self.gain * gain, noise=max(noise, _LEAST_NOISE))

    def _filtered(self, samples: Samples, clock: Kalman, first: int, count: int) -> np.ndarray:
        start = first + clock.predict(first)
        weight = np.exp(-2j * np.pi * self.frequency * start) / self.gain
        step = self.sps * (1 + min(max(clock.slope, -0.01), 0.01))
        time = self.time + start * self.sps
        return samples.symbols(time, step, count, weight, self.frequency / self.sps)

    def _derotate(self, symbols: np.ndarray, cells: "_Cells", noise: np.ndarray) -> Kalman:
        # A weak signal can only be followed on a steady oscillator, so there one is assumed.
        wander = 2e-6 * self.agility / (1 + (self.noise / 6) ** 2)
        phasors = cells.sums(symbols * cells.known.conj()) / cells.energies
        carrier, phases = self.carrier.locked(
            cells.positions, phasors, 2 * cells.energies / noise, (wander, wander * 1e-10)
        )
        ends = np.array([cells.first - 1, cells.first + len(symbols)])
        at_ends = phases[[0, -1]] + carrier.slope * (ends - cells.positions[[0, -1]])
        whole_turns = phases[0] - phases[0] % (2 * np.pi)  # More than float32 could hold.
        angles = np.interp(
            np.arange(ends[0] + 1, ends[1]),
            np.concatenate([ends[:1], cells.positions, ends[1:]]),
            whole_turns - np.concatenate([at_ends[:1], phases, at_ends[1:]]),
        ).astype(np.float32)
        turn = np.empty_like(symbols)
        turn.real, turn.imag = np.cos(angles), np.sin(angles)
        symbols *= turn
        return carrier


class _Cells:
    """A block cut into short runs, each of which gives one measurement."""

    def __init__(self, first: int, known: np.ndarray) -> None:
        self.first, self.known = first, known
        self._starts = np.arange(0, len(known), _CELL)
        self._sizes = np.minimum(len(known) - self._starts, _CELL)
        # The trace of energy gives a cell with no known symbol a middle, and no weight.
        power = known.real**2 + known.imag**2 + np.float32(1e-12)
        self.energies = self.sums(power).astype(float)
        self.positions = first + self.sums(power * np.arange(len(known))) / self.energies
        self._unknown = self.sums((known == 0).astype(np.float32)) / self._sizes

    def sums(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self._starts)

    def noise(self, symbols: np.ndarray, usual: float) -> np.ndarray:
        """Each cell's noise power: `usual`, unless interference makes it far stronger."""
        power = self.sums(symbols.real**2 + symbols.imag**2).astype(float) / _CELL
        return np.where(power < 2.5 * (1 + usual), usual, np.fmin(power, 1e30))

    def timing_errors(
        self, symbols: np.ndarray, noise: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """How much later each cell's symbols peak than they were read, and the weight of that.

        This is Mueller and Müller's detector. Unknown neighbours count as noise.
        """
        residue, spill = symbols - self.known, np.zeros(len(symbols), np.complex64)
        spill[1:-1] = residue[2:] - residue[:-2]
        errors = self.sums((spill * self.known.conj()).real) / (_TIMING_SLOPE * self.energies)
        return errors, _TIMING_SLOPE**2 * self.energies / (noise + self._unknown)


def _strongest_tone(products: np.ndarray, reach: float) -> tuple[float, complex]:
    """The frequency within `reach` cycles a symbol at which `products` sum highest, and the sum."""
    run = max(int(0.02 / reach), 1)
    sums = np.add.reduceat(products, np.arange(0, len(products), run))
    size = next_fast_len(16 * len(sums))
    bins = np.arange(-int(reach * run * size), int(reach * run * size) + 1)
    frequency = bins[abs(fft(sums, size)[bins]).argmax()] / (run * size)
    return frequency, products @ np.exp(-2j * np.pi * frequency * np.arange(len(products)))
