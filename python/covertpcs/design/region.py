"""The objective and the feasible set at one scale, in the terms that the paper's methods use.

Vectors here have an entry for each point, and equivalent points always have equal entries.
"""

import numpy as np

from covertpcs._kernels import design as kernels
from covertpcs._kernels.design import Quantity
from covertpcs.design.problem import MARGIN, Problem
from covertpcs.theory.bounds import JENSEN_LOSS_BITS
from covertpcs.theory.information import LN2


class Objective:
    """Minus the rate or its bound, rescaled so that the methods' tolerances suit any SNR."""

    def __init__(self, problem: Problem, gain: float, start: np.ndarray) -> None:
        self._geometry = geometry = problem.geometry
        self._loss = kernels.functional(
            problem.loss, geometry.alphabet, gain * problem.link.bob_snr
        )
        self._offset_bits = JENSEN_LOSS_BITS if problem.loss == Quantity.lower_loss else 0.0
        self._unit = min(max(-self._loss.evaluate(geometry.weights(start))[0], 1e-60), LN2)

    def __call__(self, p: np.ndarray) -> tuple[float, np.ndarray]:
        """The value and the gradient."""
        value, gradient = self._loss.evaluate(self._geometry.weights(p))
        gradient = gradient[self._geometry.classes]
        return value / self._unit, (gradient - gradient @ p) / self._unit

    def bits(self, p: np.ndarray) -> float:
        return -self(p)[0] * self._unit / LN2 - self._offset_bits


class Region:
    """The probabilities that keep the power limit and the budget.

    The d10 bound may not be convex, so it is replaced by its tangent plane at the iterate
    `around`, and each new iterate is checked against the true bound.
    """

    def __init__(self, problem: Problem, gain: float) -> None:
        self._geometry = geometry = problem.geometry
        willie = gain * problem.link.worst_willie_snr
        self._spending = kernels.functional(problem.spending, geometry.alphabet, willie)
        self._power = kernels.functional(Quantity.power, geometry.alphabet, gain)
        self._limit = problem.limit
        # The solver may pass a limit by 1e-8, and needs room inside one that cannot bind.
        self._most_power = 2.0 if gain * geometry.peak_amplitude**2 < 1 + 1e-13 else 1 - 1e-8
        self._linearised = problem.spending == Quantity.d10_bound
        self._zeros = np.zeros(len(geometry.sizes))

    def start(self, fallback: np.ndarray) -> np.ndarray:
        """The feasible point nearest to equal probabilities."""
        flat = np.full(len(fallback), 1 / len(fallback))
        found = self._minimise(self._distance_to(flat), (self._spending, self._limit), flat, 1e-10)
        return found if found is not None and self.contains(found) else fallback

    def contains(self, p: np.ndarray) -> bool:
        weights = self._geometry.weights(p)
        return (
            self._spending.evaluate(weights)[0] <= self._limit * (1 + MARGIN / 4)
            and self._power.evaluate(weights)[0] <= 1 + 1e-12
        )

    def project(self, target: np.ndarray, around: np.ndarray) -> np.ndarray:
        """The feasible point nearest to `target`."""
        tolerance = 1e-12 * max(1.0, float(abs(target).max()))
        found = self._minimise(self._distance_to(target), self._budget(around), around, tolerance)
        return around if found is None else self.pull_in(found, around)

    def lowest(self, gradient: np.ndarray, around: np.ndarray) -> np.ndarray:
        """The feasible point with the least product with `gradient`."""
        plane = kernels.quadratic(
            self._geometry.weights(gradient) / self._geometry.sizes, self._zeros, self._zeros
        )
        found = self._minimise(plane, self._budget(around), around, 1e-8)
        return around if found is None else found

    def pull_in(self, p: np.ndarray, around: np.ndarray) -> np.ndarray:
        """`p` if it keeps the true limits; else a point near it that does, or at worst `around`."""
        for _ in range(20):
            if self.contains(p):
                return p
            found = self._minimise(self._distance_to(p), self._budget(p), p, 1e-12)
            p = (p + around) / 2 if found is None else found
        return around

    def _distance_to(self, target: np.ndarray) -> kernels.Functional:
        geometry = self._geometry
        return kernels.quadratic(self._zeros, 1 / geometry.sizes, geometry.weights(target))

    def _budget(self, around: np.ndarray) -> tuple[kernels.Functional, float]:
        if not self._linearised:
            return self._spending, self._limit
        weights = self._geometry.weights(around)
        value, gradient = self._spending.evaluate(weights)
        tangent = kernels.quadratic(gradient + value - gradient @ weights, self._zeros, self._zeros)
        return tangent, self._limit

    def _minimise(
        self,
        objective: kernels.Functional,
        budget: tuple[kernels.Functional, float],
        start: np.ndarray,
        tolerance: float,
    ) -> np.ndarray | None:
        limits = [budget, (self._power, self._most_power)]
        weights = kernels.minimise(objective, limits, self._geometry.weights(start), tolerance)
        return None if weights is None else self._geometry.probabilities(weights)
