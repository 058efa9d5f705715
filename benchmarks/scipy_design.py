"""The baseline for designs: what a careful user of NumPy and SciPy would write for square QAM.

It uses the symmetry classes, a separable grid, exact gradients and warm starts.
"""

import numpy as np
from scipy import optimize

from covertpcs import Link

STEP, REACH = 0.3, 5.0


class Receiver:
    """The probability of each cell of a grid under each class, and under silence."""

    def __init__(self, points: np.ndarray, classes: np.ndarray) -> None:
        half = np.ceil((points.real.max() + REACH) / STEP)
        axis = STEP * np.arange(-half, half + 1)

        def bells(centres: np.ndarray) -> np.ndarray:
            return np.exp(-((axis - centres[:, None]) ** 2)) * STEP / np.sqrt(np.pi)

        groups = [points[classes == c] for c in range(classes.max() + 1)]
        self.laws = np.array([(bells(x.real).T @ bells(x.imag)).ravel() / len(x) for x in groups])
        self.silence = np.outer(*bells(np.zeros(2))).ravel() + 1e-300

    def loss(self, weights: np.ndarray) -> tuple[float, np.ndarray]:
        """Minus the rate in nats, and its gradient."""
        logs = np.log((weights @ self.laws).clip(1e-300))
        gradient = self.laws @ logs + np.log(np.pi * np.e / STEP**2)
        return weights @ gradient, gradient

    def divergence(self, weights: np.ndarray, which: str) -> tuple[float, np.ndarray]:
        ratio = (weights @ self.laws).clip(1e-300) / self.silence
        if which == "d01":
            return self.silence @ (ratio - 1 - np.log(ratio)), self.laws @ (1 - 1 / ratio)
        return self.silence @ (ratio * np.log(ratio) - ratio + 1), self.laws @ np.log(ratio)


def best_rate_bits(link: Link) -> float:
    unit = link.points
    corners = np.sort(abs(np.column_stack([unit.real, unit.imag])).round(9))
    classes = np.unique(corners, axis=0, return_inverse=True)[1].ravel()
    energies = np.bincount(classes, abs(unit) ** 2) / np.bincount(classes)
    weights = np.bincount(classes) / len(unit)

    def spent(gain: float) -> float:
        willie = Receiver(unit * np.sqrt(gain * link.willie_snr), classes)
        return willie.divergence(weights, link.divergence)[0] / link.budget_nats - 1

    def loss(log_gain: float) -> float:
        nonlocal weights
        gain = np.exp(log_gain)
        bob = Receiver(unit * np.sqrt(gain * link.bob_snr), classes)
        willie = Receiver(unit * np.sqrt(gain * link.willie_snr), classes)
        covert = optimize.NonlinearConstraint(
            lambda w: willie.divergence(w, link.divergence)[0] / link.budget_nats,
            -np.inf,
            1,
            jac=lambda w: willie.divergence(w, link.divergence)[1] / link.budget_nats,
        )
        limits = [
            covert,
            optimize.LinearConstraint(np.ones(len(weights)), 1, 1),
            optimize.LinearConstraint(gain * energies, -np.inf, 1),
        ]
        found = optimize.minimize(
            bob.loss,
            weights,
            jac=True,
            method="SLSQP",
            bounds=optimize.Bounds(0, 1),
            constraints=limits,
            tol=1e-9,
        )
        if covert.fun(found.x) > 1 + 1e-5:
            return 0.0
        weights = found.x
        return found.fun

    quietest = np.log(1 if spent(1) < 0 else optimize.brentq(spent, 0, 1, xtol=1e-16, rtol=1e-6))
    ladder, step = np.linspace(quietest, quietest - np.log(energies.min()), 16, retstep=True)
    best = ladder[np.argmin([loss(log_gain) for log_gain in ladder])]
    peak = optimize.minimize_scalar(
        loss, bounds=(best - step, best + step), method="bounded", options={"xatol": 1e-3}
    )
    return -peak.fun / np.log(2)
