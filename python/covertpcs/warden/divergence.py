"""The Kullback-Leibler divergence between noise and capture, from the samples alone."""

import math

import numpy as np
from scipy.special import stdtrit

from covertpcs.estimates import CONFIDENCE, Estimate
from covertpcs.warden.detectors.base import power
from covertpcs.warden.front_end import FrontEnd
from covertpcs.warden.samples import Rows

_RINGS, _RINGS_PER_UNIT, _SECTORS = 17, 5, 8
_GROUPS = 32
_ROW_SAMPLES = 512


class Histogram:
    """Counts of whitened samples in polar cells, for each of 32 stretches of a stream."""

    def __init__(self, front: FrontEnd, samples: int) -> None:
        self._front, self._rows = front, Rows(_ROW_SAMPLES)
        self._expected, self._seen = samples // _ROW_SAMPLES, 0
        self.counts = np.zeros((_GROUPS, _RINGS * _SECTORS))

    def add(self, samples: np.ndarray) -> None:
        for rows in self._rows.cut(samples):
            outputs = _ROW_SAMPLES + 1 - len(self._front.taps(_ROW_SAMPLES))
            y = self._front.condition(rows, 100.0)[:, :outputs]
            rings = np.minimum(_RINGS_PER_UNIT * np.sqrt(power(y)), _RINGS - 1).astype(np.uint8)
            # Sectors are centred on the axes and diagonals, where constellations have points.
            turned = y * np.complex64(np.exp(1j * np.pi / _SECTORS))
            cells = rings
            for side in (turned.real > 0, turned.imag > 0, abs(turned.real) > abs(turned.imag)):
                cells = 2 * cells + side
            groups = (self._seen + np.arange(len(rows))) * _GROUPS // self._expected
            places = cells + self.counts.shape[1] * np.minimum(groups, _GROUPS - 1)[:, None]
            self.counts += np.bincount(places.ravel(), minlength=self.counts.size).reshape(
                self.counts.shape
            )
            self._seen += len(rows)


def divergences(noise: Histogram, capture: Histogram) -> dict[str, Estimate]:
    """d01 = D(noise || capture) and d10 = D(capture || noise), in nats per sample.

    Cells can only lose information, so these estimate a lower bound.
    """
    if not (noise.counts.any(axis=1).all() and capture.counts.any(axis=1).all()):
        return {}
    return {
        "d01_nats": _jackknife(noise.counts, capture.counts),
        "d10_nats": _jackknife(capture.counts, noise.counts),
    }


def _plug_in(p: np.ndarray, q: np.ndarray) -> np.ndarray:
    """D(p || q) from counts. One count is added to each cell, shared by the two sizes."""
    p_total, q_total = p.sum(axis=-1, keepdims=True), q.sum(axis=-1, keepdims=True)
    pad = 1 / (p_total + q_total)
    p, q = p / p_total + pad, q / q_total + pad
    return np.sum(p * np.log(p / q), axis=-1)


def _jackknife(p: np.ndarray, q: np.ndarray) -> Estimate:
    """Leaving out whole stretches measures the bias and the variance, even under correlation."""
    p_all, q_all = p.sum(axis=0), q.sum(axis=0)
    value = whole = float(_plug_in(p_all, q_all))
    variance = 0.0
    for without in (_plug_in(p_all - p, q_all), _plug_in(p_all, q_all - q)):
        value -= (_GROUPS - 1) * (float(without.mean()) - whole)
        variance += (_GROUPS - 1) * float(without.var())
    reach = float(stdtrit(_GROUPS - 1, (1 + CONFIDENCE) / 2)) * math.sqrt(variance)
    return Estimate(max(value, 0.0), max(value - reach, 0.0), max(value, 0.0) + reach)
