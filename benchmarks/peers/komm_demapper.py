"""Prints komm's symbols a second for bit LLRs with priors, on the link in the .npz file given."""

import sys

import komm
import numpy as np
from harness import cpu_seconds

link = np.load(sys.argv[1])
points, priors, received = link["points"], link["probabilities"], link["received"]
constellation = komm.Constellation(points[:, None])
labeling = komm.NaturalLabeling(int(np.log2(len(points))))


def demap() -> None:
    labeling.marginalize(constellation.posteriors(received, 1.0, priors))


print(len(received) / cpu_seconds(demap))
