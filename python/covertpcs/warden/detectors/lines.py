"""Spectral lines, in the signal and in its square."""

import numpy as np

from covertpcs.warden.detectors.base import PeakDetector, frequency, periodograms


class Lines(PeakDetector):
    """A leaking carrier, a pilot tone, or any narrow signal."""

    shortest_frame = 1 << 8
    crowded_caution = 2.0

    def profiles(self, rows: np.ndarray) -> np.ndarray:
        return periodograms(self.front.condition(rows))

    def worst_profiles(self, rows: np.ndarray) -> np.ndarray:
        # DC wanders, so it counts as a spur of its full size.
        offset = np.complex64(self.front.dc * self.front.taps(rows.shape[1]).sum())
        return periodograms(self.front.condition(rows) + offset)

    def describe(self, place: int, length: int) -> str:
        return f"a line at {frequency(place, length):.5f} cycles per sample"


class SquareLines(PeakDetector):
    """Squaring BPSK, MSK or any lopsided constellation gives a line at twice the carrier."""

    def profiles(self, rows: np.ndarray) -> np.ndarray:
        return periodograms(self.front.condition_centred(rows) ** 2)

    def describe(self, place: int, length: int) -> str:
        return f"a line in the square at {frequency(place, length):.5f} cycles per sample"
