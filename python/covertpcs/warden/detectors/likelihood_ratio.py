"""The best test against a known plan."""

import numpy as np
from scipy.special import logsumexp

from covertpcs._kernels import front_end as kernel
from covertpcs._kernels.likelihood import Mixture
from covertpcs.warden.detectors.band_energy import band_taps
from covertpcs.warden.detectors.base import Knowledge, LevelDetector
from covertpcs.warden.front_end import NO_LIMIT, FrontEnd
from covertpcs.warden.samples import spread_rows

_LIMIT = 1e6  # Only to keep the arithmetic finite: a rare strong point is evidence.
_PHASE_STEP = np.pi / 8
_MOST_TIMINGS = 4
# With rare strong points, noise itself gives a few nats now and then. They must not read as a
# many-fold rise in power, which would be taken for impulses and set a threshold beyond reach.
_STRONG_NATS = 30


class LikelihoodRatio(LevelDetector):
    """ln of the mean, over carrier phases and symbol timings, of prod_n P1(y_n) / P0(y_n).

    It is scaled to read as the power of the noise that would give the same value.
    """

    needs = "a plan (--plan)"

    @classmethod
    def applies(cls, known: Knowledge) -> bool:
        return known.points is not None

    def __init__(self, front: FrontEnd, known: Knowledge) -> None:
        super().__init__(front, known)
        assert known.points is not None and known.probabilities is not None
        self._mixtures = [
            Mixture(known.points * np.exp(1j * phase), known.probabilities)
            for phase in _phases(known.points, known.probabilities)
        ]
        self._has_strong_points = abs(known.points[known.probabilities > 0]).max() > 1.5
        self._scales: dict[int, tuple[float, float]] = {}

    def statistics(self, rows: np.ndarray) -> np.ndarray:
        usual, slope = self._scale(min(rows.shape[1], len(self.front.noise)))
        return 1 + (self._log_ratios(self.front.condition(rows, _LIMIT)) - usual) / slope

    def _scale(self, length: int) -> tuple[float, float]:
        """The value on noise, and its slope against the noise's power."""
        if length not in self._scales:
            rows = spread_rows(self.front.noise, length, max((1 << 16) // length, 1))
            noise = self.front.condition(rows, _LIMIT)
            usual, louder = (self._log_ratios(noise * gain**0.5).mean() for gain in (1, 1.1))
            least = _STRONG_NATS * self.known.sps / length if self._has_strong_points else 1e-30
            self._scales[length] = float(usual), max(float(louder - usual) / 0.1, least)
        return self._scales[length]

    def _log_ratios(self, rows: np.ndarray) -> np.ndarray:
        """In nats per symbol."""
        sps = min(self.known.sps, rows.shape[1])
        if self.known.spectrum is not None:
            rows = kernel.condition(
                rows, band_taps(self.known.spectrum, rows.shape[1]), 0, NO_LIMIT
            )
        symbols = rows.shape[1] // sps
        sums: list[np.ndarray] = []
        for timing in range(0, sps, -(-sps // _MOST_TIMINGS)):
            picked = np.ascontiguousarray(rows[:, timing::sps][:, :symbols])
            sums += [mixture.window_sums(picked, symbols)[1] for mixture in self._mixtures]
        return (logsumexp(sums, axis=0) - np.log(len(sums))) / symbols


def _phases(points: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """Carrier phases to try, up to the first turn that leaves the plan as it is."""
    for turn in (np.pi / 4, np.pi / 2, np.pi):
        distances = abs(points[:, None] * np.exp(1j * turn) - points)
        nearest = distances.argmin(axis=1)
        matched = distances.min(axis=1).max() <= 1e-6 * abs(points).max()
        if matched and np.allclose(probabilities[nearest], probabilities):
            return np.arange(round(turn / _PHASE_STEP)) * _PHASE_STEP
    return np.arange(16) * _PHASE_STEP
