"""Covert communication with probabilistically shaped constellations."""

from covertpcs.design import Link, Plan, optimise
from covertpcs.errors import BadInput, Infeasible

__version__ = "0.1.0"
__all__ = ["BadInput", "Infeasible", "Link", "Plan", "optimise"]
