"""The radiometer of a Willie who knows Alice's band."""

import numpy as np
from scipy.fft import ifft

from covertpcs.warden.detectors.base import Knowledge, LevelDetector
from covertpcs.warden.front_end import mean_power

_MOST_REACH = 16


def band_taps(spectrum: np.ndarray, length: int) -> np.ndarray:
    """A filter of unit energy whose power response is `spectrum`, short enough for `length`."""
    reach = min(_MOST_REACH, length // 16)
    taps = ifft(np.sqrt(spectrum))[np.arange(-reach, reach + 1)]
    taps *= np.cos(np.pi / 2 * np.arange(-reach, reach + 1) / (reach + 1))
    return taps / np.linalg.norm(taps)


class BandEnergy(LevelDetector):
    """Power weighted by S(f) / N(f)², Eckart's filter: the best for a faint Gaussian signal."""

    needs = "the samples per symbol (--sps)"

    @classmethod
    def applies(cls, known: Knowledge) -> bool:
        return known.spectrum is not None

    def statistics(self, rows: np.ndarray) -> np.ndarray:
        assert self.known.spectrum is not None
        whitening = self.front.taps(rows.shape[1])
        taps = np.convolve(whitening / whitening[0], band_taps(self.known.spectrum, rows.shape[1]))
        return self.front.expand(mean_power(self.front.condition(rows), taps))
