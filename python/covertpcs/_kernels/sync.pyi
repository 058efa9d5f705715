import numpy as np

class Interpolator:
    def __init__(self, bank: np.ndarray) -> None: ...
    def read(
        self,
        samples: np.ndarray,
        start: float,
        step: float,
        count: int,
        weight: complex = 1.0,
        frequency: float = 0.0,
    ) -> np.ndarray: ...

class Correlator:
    def __init__(self, length: int, size: int, bins: int) -> None: ...
    def peaks(
        self, blocks: np.ndarray, spectra: np.ndarray, patterns: np.ndarray, threshold: float
    ) -> list[tuple[int, int, int, int, float]]: ...

class Kalman:
    def __init__(
        self, position: float, value: float, value_spread: float, slope_spread: float
    ) -> None: ...
    @property
    def variance(self) -> float: ...
    @property
    def slope(self) -> float: ...
    def predict(self, at: float) -> float: ...

class BlockFit:
    carrier: Kalman
    clock: Kalman
    gain: float
    noise: float

def fit_block(
    carrier: Kalman,
    clock: Kalman,
    noise: float,
    read_at: Kalman,
    carrier_wander: float,
    first_symbol: float,
    received: np.ndarray,
    known: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, BlockFit]: ...
