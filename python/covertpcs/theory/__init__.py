"""Rates, divergences and limits. Points are in units of full power, and SNRs are linear."""

from covertpcs.theory.bounds import (
    divergence_bound_bits,
    gaussian_limit_bits,
    rate_lower_bound_bits,
    rate_upper_bound_bits,
)
from covertpcs.theory.constellations import CONSTELLATIONS, constellation
from covertpcs.theory.detection import best_error_sum
from covertpcs.theory.information import divergence_nats, rate_bits

__all__ = [
    "CONSTELLATIONS",
    "best_error_sum",
    "constellation",
    "divergence_bound_bits",
    "divergence_nats",
    "gaussian_limit_bits",
    "rate_bits",
    "rate_lower_bound_bits",
    "rate_upper_bound_bits",
]
