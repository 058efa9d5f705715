"""How far the noise level may move by itself, and following it that far and no further.

A steady signal and a rise in gain look alike. So the level is followed only within the drift that
the noise itself showed: in steady noise not at all.
"""

import math
from dataclasses import astuple, dataclass, replace

import numpy as np
from scipy.special import fdtrc

from covertpcs.warden.samples import as_rows

NEPERS_PER_DB = math.log(10) / 10
_BLOCKS, _PARTS = 16, 4
_SIGNIFICANCE = 0.003
_MOST_GROWTH = math.log(2)
_TRACKED_WINDOWS = 32


@dataclass(frozen=True)
class Drift:
    """Bounds on |ln(level / mean level)|, with time in windows from the noise's first.

    `within` holds during the noise, and `lasting` for the mean of half of it or more. Beyond the
    noise they grow by `per_window`, for up to ten times its length and by at most 3 dB.
    """

    windows: int
    within: float = 0.0
    lasting: float = 0.0
    per_window: float = 0.0

    @classmethod
    def of(cls, levels: np.ndarray) -> "Drift":
        """The drift in a statistic of noise, if an analysis of variance finds any."""
        if len(levels) < 2 * _BLOCKS * _PARTS:
            return cls(len(levels))
        parts = _means(levels, _BLOCKS * _PARTS).reshape(_BLOCKS, _PARTS)
        blocks = parts.mean(axis=1)
        if blocks.min() <= 0:
            return cls(len(levels))
        scatter = parts.var(axis=1, ddof=1).mean() / _PARTS
        quarters = _means(blocks, 4)
        slow = _span(quarters, scatter / 4)
        whole = max(_span(blocks, scatter), slow)
        # Rises count for more than dips, since only a rise passes for a signal.
        within = min(max(1.6 * math.log(blocks.max() / blocks.mean()), 0.5 * whole), 0.8 * whole)
        lasting = min(max(math.log(quarters.max() / quarters.min()), 0.3 * whole), within)
        # The outer quarters' centres are 3/4 of the noise apart; a quarter more is for curvature.
        return cls(len(levels), within, lasting, 1.25 * slow / (0.75 * len(levels)))

    def at_least(self, other: "Drift") -> "Drift":
        return Drift(self.windows, *map(max, astuple(self)[1:], astuple(other)[1:]))

    def over(self, windows: int) -> "Drift":
        """The drift of the mean of so many windows, in which quick changes cancel."""
        return replace(self, within=self.lasting) if 2 * windows >= self.windows else self

    def bound(self, time: np.ndarray | float) -> np.ndarray:
        beyond = np.minimum(
            np.maximum(np.maximum(time - self.windows, -time), 0), 10 * self.windows
        )
        return self.within + np.minimum(self.per_window * beyond, _MOST_GROWTH)

    def removed_from(self, levels: np.ndarray) -> np.ndarray:
        """The noise's `levels` without their slow part."""
        blocks = _means(levels, _BLOCKS) if self.within and len(levels) >= 8 * _BLOCKS else None
        if blocks is None or blocks.min() <= 0:
            return levels
        centres = (np.arange(_BLOCKS) + 0.5) * len(levels) / _BLOCKS
        return levels / np.interp(np.arange(len(levels)), centres, blocks)


def _means(values: np.ndarray, count: int) -> np.ndarray:
    return np.array([piece.mean() for piece in np.array_split(values, count)])


def _span(means: np.ndarray, scatter: float) -> float:
    """ln(highest / lowest), less what `scatter`, the variance of each, explains."""
    variance = means.var(ddof=1)
    freedom = len(means) - 1, _BLOCKS * (_PARTS - 1)
    if variance == 0 or (scatter > 0 and fdtrc(*freedom, variance / scatter) > _SIGNIFICANCE):
        return 0.0
    return math.log(means.max() / means.min()) * math.sqrt(1 - scatter / variance)


class Tracker:
    """Divides a statistic by the median of the windows before, while drift can explain that.

    A level beyond the bound is a signal. The last good level is then held until the statistic comes
    back to it, so that a bound that grows with time never swallows the signal.
    """

    def __init__(self, drift: Drift, median: float, deviation: float, time: int) -> None:
        self._drift, self._median, self._time = drift, median, time
        self._slack = 5 * deviation / math.sqrt(_TRACKED_WINDOWS)  # Four sigmas of a median.
        self._level = math.exp(drift.bound(time))  # Nothing is known yet, so assume the highest.
        self._held, self._lost = 0.0, False
        self._pending = np.empty(0)

    def level_out(self, values: np.ndarray) -> np.ndarray:
        if not self._drift.within:
            return values
        joined = np.concatenate([self._pending, values])
        blocks = as_rows(joined, _TRACKED_WINDOWS)
        middle = np.sort(blocks, axis=1)[:, _TRACKED_WINDOWS // 2 - 1 : _TRACKED_WINDOWS // 2 + 1]
        seen = np.log(np.maximum(middle.sum(axis=1) / (2 * self._median), 1e-30))
        bounds = self._drift.bound(self._time + _TRACKED_WINDOWS * np.arange(1, len(seen) + 1))
        levels = [self._level, *map(self._follow, seen.tolist(), bounds.tolist())]
        divisors = np.repeat(levels, _TRACKED_WINDOWS)[len(self._pending) : len(joined)]
        self._level, self._pending = levels[-1], joined[blocks.size :]
        self._time += blocks.size
        return values / divisors

    def _follow(self, seen: float, bound: float) -> float:
        highest = min(bound, self._held + self._drift.within) if self._lost else bound
        self._lost = seen > highest + self._slack
        if not self._lost and seen > -bound - self._slack:  # A dropout is no level either.
            self._held = min(max(seen, -bound), bound)
        return math.exp(self._held)
