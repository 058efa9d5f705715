"""Segments that come twice: a fixed preamble, a cyclic prefix, a reused keystream."""

import numpy as np
from scipy.fft import fft, next_fast_len, rfft

from covertpcs.warden.detectors.base import PeakDetector, power

_LEAST_LAG = 16  # Closer samples are correlated by filters and pulses.


class Repeats(PeakDetector):
    """|sum_n y[n + lag] y*[n]|² over the number of terms, for lags up to 7/8 of the frame."""

    shortest_frame = 1 << 10

    def profiles(self, rows: np.ndarray) -> np.ndarray:
        length = rows.shape[1]
        padded = next_fast_len(2 * length, real=True)
        y = self.front.condition_centred(rows)
        spectra = power(fft(y, padded))
        stop = length - length // 8
        correlations = rfft(spectra, norm="forward")[:, _LEAST_LAG:stop]
        return power(correlations) / (length - np.arange(_LEAST_LAG, stop, dtype=np.float32))

    def describe(self, place: int, length: int) -> str:
        return f"a segment that repeats after {place + _LEAST_LAG} samples"
