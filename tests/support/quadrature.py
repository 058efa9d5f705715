"""Rates and divergences by Gauss-Hermite rules round each point: no method of the kernels'."""

import numpy as np

_AXIS, _WEIGHTS = np.polynomial.hermite.hermgauss(90)
_KEPT = np.outer(_WEIGHTS, _WEIGHTS).ravel() > 1e-30
NOISE = (_AXIS[:, None] + 1j * _AXIS).ravel()[_KEPT]
MASS = np.outer(_WEIGHTS, _WEIGHTS).ravel()[_KEPT] / np.pi


def log_ratios(samples, points, p):
    exponents = 2 * (samples[..., None] * points.conj()).real - abs(points) ** 2
    if abs(exponents).max() < 1:
        return np.log1p(np.expm1(exponents) @ p)
    top = exponents.max(axis=-1, keepdims=True)
    return np.log(np.exp(exponents - top) @ p) + top[..., 0]


def _received(points, p, snr):
    return np.asarray(points)[p > 0] * np.sqrt(snr), p[p > 0]


def divergence(points, p, snr, which):
    x, p = _received(points, p, snr)
    ratios = log_ratios(NOISE, x, p)
    if abs(x).max() < 1:  # Terms that cannot cancel.
        tiny = abs(ratios) < 1e-4
        d01 = np.where(tiny, ratios**2 / 2 + ratios**3 / 6, np.expm1(ratios) - ratios)
        return MASS @ (d01 if which == "d01" else ratios * np.expm1(ratios) - d01)
    if which == "d01":
        return -MASS @ ratios
    return p @ [MASS @ log_ratios(point + NOISE, x, p) for point in x]


def rate(points, p, snr):
    return (snr * p @ abs(points) ** 2 - divergence(points, p, snr, "d10")) / np.log(2)


def error_sum(points, p, snr, uses, trials, rng):
    """The likelihood-ratio test's error sum by Monte Carlo, and its standard error."""
    x, p = _received(points, p, snr)
    batch = max(1, 100_000 // uses)
    totals = [
        log_ratios(rng.normal(0, 0.5**0.5, (batch, 2 * uses)).view(complex), x, p).sum(axis=1)
        for _ in range(trials // batch)
    ]
    outcomes = np.exp(np.minimum(np.concatenate(totals), 0))
    return outcomes.mean(), outcomes.std() / np.sqrt(len(outcomes))
