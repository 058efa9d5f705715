"""From a link to the plan that carries the most while staying covert."""

from covertpcs.design.link import Link
from covertpcs.design.optimiser import optimise
from covertpcs.design.plan import Plan

__all__ = ["Link", "Plan", "optimise"]
