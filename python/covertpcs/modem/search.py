"""Finding keyed preambles in a stream, over time, frequency and sequence number."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.fft import fft

from covertpcs._kernels.sync import Correlator
from covertpcs.modem.keys import Key
from covertpcs.modem.keystream import Keystream
from covertpcs.modem.samples import Samples

# Noise passes at one time, frequency and number with probability e^-18. The header weeds those out.
_THRESHOLD_NATS = 18
_STRIDE_SYMBOLS = 5120


@dataclass(frozen=True)
class Grid:
    """The search for one length of preamble: blocks of `size` symbols, in `bins` frequencies.

    No opening is shorter than its block, so a burst is found without a sample beyond its end.
    """

    preamble: int
    size: int
    bins: int

    @property
    def lags(self) -> int:
        return self.size - self.preamble

    @property
    def threshold(self) -> float:
        """For the squared correlation coefficient, which any noise makes Beta(1, n - 1)."""
        return float(-np.expm1(-_THRESHOLD_NATS / (self.preamble - 1)))

    @cached_property
    def correlator(self) -> Correlator:
        return Correlator(self.preamble, self.size, self.bins)

    @cached_property
    def _half_bin(self) -> np.ndarray:
        """Shifts a pattern so that the bins lie evenly about zero."""
        return np.exp(1j * np.pi * np.arange(self.preamble) / self.size).astype(np.complex64)

    def pattern(self, keys: Keystream) -> np.ndarray:
        return fft(keys.preamble(self.preamble) * self._half_bin, self.size)

    def frequency(self, bin_index: int) -> float:
        return (bin_index + 0.5 - self.bins / 2) / self.size


# They reach 3.1%, 2.3% and 0.1% of the symbol rate.
GRIDS = (Grid(96, 256, 16), Grid(384, 1024, 48), Grid(3072, 8192, 16))


@dataclass(frozen=True)
class Sighting:
    """A likely preamble, whose first symbol peaks at `time`. `frequency` is in cycles a symbol."""

    keys: Keystream
    grid: Grid
    time: float
    frequency: float


class Search:
    """Works through a stream from `time` on, looking for the bursts numbered `sequences`."""

    def __init__(self, key: Key, sequences: range, time: float) -> None:
        self._key = key
        self._keys: list[Keystream] = []
        self._spectra: dict[tuple[Grid, int], np.ndarray] = {}
        self.restart(sequences, time)

    def restart(self, sequences: range, time: float) -> None:
        kept = {keys.sequence: keys for keys in self._keys}
        self._keys = [kept.get(n) or Keystream(self._key, n) for n in sequences]
        self._spectra = {at: each for at, each in self._spectra.items() if at[1] in sequences}
        self._tables: dict[Grid, np.ndarray] = {}
        self._times = dict.fromkeys(GRIDS, time)

    @property
    def time(self) -> float:
        """Everything before this has been searched."""
        return min(self._times.values())

    def step(self, samples: Samples) -> list[Sighting] | None:
        """Searches on along the grid that is furthest behind; None if all need more samples."""
        for grid in sorted(GRIDS, key=self._times.__getitem__):
            time, stride = self._times[grid], grid.lags * samples.sps
            blocks = 0
            while blocks * grid.lags < _STRIDE_SYMBOLS and _ready(
                samples, time + blocks * stride, grid
            ):
                blocks += 1
            if blocks:
                self._times[grid] += blocks * stride
                return self._scan(samples, grid, time, blocks)
        return None

    def _patterns(self, grid: Grid) -> np.ndarray:
        """A row for each sequence number. Most rows outlast a move of the window."""
        if grid not in self._tables:
            for keys in self._keys:
                if (grid, keys.sequence) not in self._spectra:
                    self._spectra[grid, keys.sequence] = grid.pattern(keys)
            self._tables[grid] = np.array([self._spectra[grid, k.sequence] for k in self._keys])
        return self._tables[grid]

    def _scan(self, samples: Samples, grid: Grid, time: float, blocks: int) -> list[Sighting]:
        """The best match of each preamble in each block, at whole and half symbols."""
        sps, count = samples.sps, blocks * grid.lags + grid.preamble
        halves = samples.symbols(time, sps / 2, 2 * count)
        windows = np.lib.stride_tricks.sliding_window_view(halves.reshape(-1, 2), grid.size, axis=0)
        rows = windows[:: grid.lags].copy()
        # Each row gets its own scale, so squares cannot overflow, nor a loud row drown the others.
        parts = rows.view(np.float32)
        parts /= np.maximum(abs(parts).max(axis=-1, keepdims=True), np.float32(1e-37))
        peaks = grid.correlator.peaks(rows, fft(rows), self._patterns(grid), grid.threshold)
        best = {}
        for row, index, lag, bin_index, _ in sorted(peaks, key=lambda peak: peak[-1]):
            block, half = divmod(row, 2)
            at = time + (block * grid.lags + lag + half / 2) * sps
            best[block, index] = Sighting(self._keys[index], grid, at, grid.frequency(bin_index))
        return sorted(best.values(), key=lambda sighting: sighting.time)


def _ready(samples: Samples, time: float, grid: Grid) -> bool:
    # Once the stream has ended, a header that is cut short may still decode.
    needed = grid.preamble if samples.ended else grid.size - 1
    return samples.holds(time + needed * samples.sps)
