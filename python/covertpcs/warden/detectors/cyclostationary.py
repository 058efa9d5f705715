"""The symbol rate, which shows as a line in the product of a signal with itself."""

import numpy as np

from covertpcs.warden.detectors.base import PeakDetector, frequency, periodograms, power

_SLOWEST = 1 / 512  # Cycles per sample. Anything slower is a change of level.


class Cyclostationary(PeakDetector):
    """The spectra of three products, side by side.

    |y|² shows shaped pulses. y[n] y*[n-1] shows those with a constant envelope. |y|² after a
    low-pass filter, at half the rate, shows slow symbols without most of the noise.
    """

    def profiles(self, rows: np.ndarray) -> np.ndarray:
        length = rows.shape[1]
        y = self.front.condition_centred(rows)
        pairs = y[:, : length - 1 : 2] + y[:, 1::2]
        smooth = (pairs + np.roll(pairs, 1, axis=1)) / 2
        return np.concatenate(
            [
                _spectra(power(y))[:, : length // 2 + 1],
                _spectra(power(smooth))[:, : length // 4 + 1],
                _spectra(y * np.roll(y, 1, axis=1).conj()),
            ],
            axis=1,
        )

    def describe(self, place: int, length: int) -> str:
        for bins in (length // 2 + 1, length // 4 + 1):
            if place < bins:
                break
            place -= bins
        return f"a symbol rate of {abs(frequency(place, length)):.5f} per sample, or a multiple"


def _spectra(products: np.ndarray) -> np.ndarray:
    spectra = periodograms(products - products.mean(axis=1, keepdims=True))
    slow = int(_SLOWEST * products.shape[1]) + 2
    spectra[:, :slow] = spectra[:, -slow:] = spectra[:, slow:-slow].mean(axis=1, keepdims=True)
    return spectra
