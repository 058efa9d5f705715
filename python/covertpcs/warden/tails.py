"""How high the mean of 1, 2, 4, ... windows of noise can go, far beyond the windows seen."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammainccinv, ndtr, stdtrit

from covertpcs.warden.samples import as_rows

SCALES = 48
_LEAST_BLOCKS = 16
_TOP = 8
_MARGIN = 1.1  # Real noise is never quite the same twice.


def skewness(values: np.ndarray) -> float:
    return float(np.mean((values - values.mean()) ** 3) / max(values.std() ** 3, 1e-300))


@dataclass(frozen=True)
class Tail:
    """The law of a statistic with mean 1: a shifted gamma, and a Pareto tail if it has outliers.

    `freedom` counts the values behind `deviation`. The Pareto tail passes `highest` with the
    chance `highest_chance`, and `index` is its mean excess in logarithms.
    """

    deviation: float
    skew: float
    freedom: int
    highest: float = 1.0
    highest_chance: float = 0.0
    index: float = 0.0

    @classmethod
    def of(cls, values: np.ndarray, least: float) -> "Tail":
        count, median = len(values), float(np.median(values))
        deviation = max(float(values.std(ddof=1)), least)
        # Energy has at least a gamma law's skew. A measured one is believed when clearly more.
        skew = max(2 * deviation, skewness(values) - math.sqrt(6 / count))
        top = np.sort(values)[-_TOP - 1 :]
        quartiles = np.quantile(values, [0.25, 0.75])
        core = max(float(quartiles[1] - quartiles[0]) / 1.349, least)
        expected = cls(core, 2 * core, count // 3 + 1).excess(0.01 / count)
        if count < 8 * _TOP or top[0] <= 0 or top[-1] <= median + expected:
            return cls(deviation, skew, count - 1)
        index = float(np.log(top[1:] / top[0]).mean())
        return cls(deviation, skew, count - 1, float(top[-1]), 1 / count, index)

    def gamma_excess(self, chance: float) -> float:
        """What the gamma law exceeds the mean by with this chance."""
        shape = 4 / self.skew**2
        return self.deviation * float(gammainccinv(shape, chance) - shape) / math.sqrt(shape)

    def excess(self, chance: float) -> float:
        """The same, allowing for a deviation that was only estimated, and for outliers."""
        sigmas = float(stdtrit(self.freedom, chance))
        usual = self.gamma_excess(max(float(ndtr(max(sigmas, -30))), 1e-300))
        return max(usual, self.outlier_excess(chance))

    def outlier_excess(self, chance: float) -> float:
        if not self.highest_chance:
            return 0.0
        return (
            self.highest * math.exp(min(self.index * math.log(self.highest_chance / chance), 99))
            - 1
        )

    def doubled(self) -> "Tail":
        """The tail of the mean of two independent values."""
        root = math.sqrt(2)
        return Tail(self.deviation / root, self.skew / root, self.freedom)


class Tails:
    """A tail for each scale s, which is the mean of 2^s windows.

    Each is predicted from the last, and measured instead where the noise is clearly wider.
    """

    def __init__(self, values: np.ndarray, least_deviation: float) -> None:
        self.scales = [Tail.of(values, least_deviation)]
        self._windows = len(values)
        while len(self.scales) < SCALES:
            tail = self.scales[-1].doubled()
            values = as_rows(values, 2).mean(axis=1)
            if len(values) >= _LEAST_BLOCKS:
                measured = Tail.of(values, least_deviation * 0.5 ** (len(self.scales) / 2))
                doubt = 2.5 / math.sqrt(2 * len(values))
                wider = measured.deviation > tail.deviation * (1 + doubt)
                tail = measured if wider or measured.highest_chance else tail
            self.scales.append(tail)

    def excess(self, scale: int, chance: float) -> float:
        """What the mean of 2^scale windows exceeds the noise's own mean by with this chance."""
        tail = self.scales[scale]
        whole = self.scales[int(math.log2(self._windows))]
        usual = tail.excess(chance) * math.hypot(1, whole.deviation / tail.deviation)
        # An outlier at a smaller scale lifts the whole block that it falls in.
        lifts = [
            smaller.outlier_excess(chance / 2 ** (scale - index)) / 2 ** (scale - index)
            for index, smaller in enumerate(self.scales[:scale])
        ]
        return _MARGIN * math.hypot(usual, max(lifts, default=0.0))
