"""Algorithms 1 to 3 of Ma et al., to be read beside the paper.

They differ from the print in that the loop conditions of Algorithms 1 and 3 are the right way
round, and the gradients are the true ones.
"""

from collections.abc import Callable

import numpy as np

from covertpcs.design.problem import Problem
from covertpcs.design.region import Objective, Region


def backtrack(
    phi: Objective, region: Region, p: np.ndarray, alpha: float, rho: float = 0.5, c: float = 1e-4
) -> tuple[float, np.ndarray]:
    """Algorithm 1: shrinks the step `alpha` until its projection lowers phi enough."""
    value, gradient = phi(p)
    while alpha > 1e-12:
        candidate = region.project(p - alpha * gradient, around=p)
        if phi(candidate)[0] <= value + c * gradient @ (candidate - p):
            return alpha, candidate
        alpha *= rho
    return alpha, p


def gradient_projection(
    phi: Objective, region: Region, p: np.ndarray, c2: float = 1e-8, most: int = 3000
) -> list[np.ndarray]:
    """Algorithm 2: minimises phi from the feasible point `p`. Returns every iterate."""
    iterates, alpha = [p], 1.0
    for _ in range(most):
        alpha, p = backtrack(phi, region, p, 2 * alpha)
        iterates.append(p)
        if np.linalg.norm(p - iterates[-2]) <= c2:
            break
    return iterates


def frank_wolfe(
    f: Objective, region: Region, p: np.ndarray, delta: float = 1e-6, most: int = 20_000
) -> list[np.ndarray]:
    """Algorithm 3: minimises f from the feasible point `p`. Returns every iterate."""
    iterates = [p]
    for _ in range(most):
        gradient = f(p)[1]
        d = region.lowest(gradient, around=p) - p
        if -gradient @ d <= delta:
            break
        p = region.pull_in(p + _line_minimum(f, p, d) * d, around=p)
        iterates.append(p)
    return iterates


def _line_minimum(f: Objective, p: np.ndarray, d: np.ndarray) -> float:
    """The lambda in [0, 1] that minimises f(p + lambda d), which falls at 0."""
    from scipy.optimize import brentq

    def slope(step: float) -> float:
        return float(f(p + step * d)[1] @ d)

    return 1.0 if slope(1) <= 0 else brentq(slope, 0, 1, xtol=1e-12, rtol=1e-4)


METHODS: dict[str, Callable[[Objective, Region, np.ndarray], list[np.ndarray]]] = {
    "gradient-projection": gradient_projection,
    "frank-wolfe": frank_wolfe,
}


def solve(
    method: str, problem: Problem, gain: float, feasible: np.ndarray
) -> tuple[np.ndarray, list[float]]:
    """The probabilities that `method` ends on at this scale, and its objective in bits on the way.

    The class weights `feasible` are used only if the limits leave no room to find another start.
    """
    region = Region(problem, gain)
    start = region.start(problem.geometry.probabilities(feasible))
    objective = Objective(problem, gain, start)
    iterates = METHODS[method](objective, region, start)
    return iterates[-1], [objective.bits(p) for p in iterates]
