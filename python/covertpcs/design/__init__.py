"""From a link to the plan that carries the most while staying covert."""

from covertpcs.design.estimation import ChannelEstimate, estimate_channel
from covertpcs.design.link import Link
from covertpcs.design.optimiser import optimise
from covertpcs.design.plan import Plan

__all__ = ["ChannelEstimate", "Link", "Plan", "estimate_channel", "optimise"]
