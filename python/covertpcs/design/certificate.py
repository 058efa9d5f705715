"""A bound, by duality, on the rate of any distribution over given points."""

import math
from dataclasses import replace

import numpy as np

from covertpcs.design.link import Link
from covertpcs.design.problem import MARGIN, Problem
from covertpcs.theory.information import LN2


def best_rate_bound_bits(link: Link, points: np.ndarray, constraint: str, budget: float) -> float:
    """No probabilities for `points` that keep the power limit and the budget carry more."""
    distinct = np.unique(points)
    if len(distinct) < 2:
        return 0.0
    gain = float(np.mean(abs(points) ** 2))
    scaled = link.points * math.sqrt(gain)
    if scaled.shape != points.shape or abs(scaled - points).max() > 1e-12 * math.sqrt(gain):
        link, gain = replace(link, constellation=distinct), float(np.mean(abs(distinct) ** 2))
    if constraint == "bound" and link.divergence == "d10":
        # Duality needs a convex limit. The exact divergence is one, and admits all that this does.
        constraint, budget = "exact", budget * LN2
    problem = Problem.of(link, "exact", constraint, budget / (1 - MARGIN))
    bound = problem.search().at(math.log(gain)).bound_nats / LN2
    entropy = math.log2(len(distinct))
    return bound if bound < entropy else entropy
