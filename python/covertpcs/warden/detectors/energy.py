"""The radiometer, with and without the front end."""

import numpy as np

from covertpcs.warden.detectors.base import LevelDetector


class Energy(LevelDetector):
    """Mean power after whitening and limiting."""

    def statistics(self, rows: np.ndarray) -> np.ndarray:
        return self.front.energies(rows)


class PlainEnergy(LevelDetector):
    """Mean power as received. It sees the short pulses that the limiter takes for impulses."""

    def statistics(self, rows: np.ndarray) -> np.ndarray:
        return self.front.plain_energies(rows)
