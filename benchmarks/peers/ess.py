"""Prints pyadess's symbols a second, matching and dematching, for the counts given."""

import sys

import numpy as np
from harness import cpu_seconds
from pyadess import AdEss

counts = np.array(sys.argv[2:], dtype=int)
bits, length, blocks = int(sys.argv[1]), int(counts.sum()), 200
coarsest_useful_resolution = 2.0  # A finer trellis is larger, and so slower.
shaper = AdEss.new_for_distribution_num_bits(
    bits, length, list(counts / length), coarsest_useful_resolution
)
data = np.random.default_rng(0).integers(0, 2, (blocks, shaper.num_data_bits()))
symbols = shaper.multi_encode(data)
print(symbols.size / cpu_seconds(lambda: shaper.multi_encode(data)))
print(symbols.size / cpu_seconds(lambda: shaper.multi_decode(symbols)))
