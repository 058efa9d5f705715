"""Monte Carlo on the library directly, with no flowgraph."""

from covertpcs.simulation.campaign import Stopping, simulate
from covertpcs.simulation.modem_link import ModemLink
from covertpcs.simulation.shaped_link import ShapedLink

__all__ = ["ModemLink", "ShapedLink", "Stopping", "simulate"]
