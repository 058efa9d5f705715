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
    def __init__(self, size: int, bins: int) -> None: ...
    def peaks(
        self, spectrum: np.ndarray, weights: np.ndarray, patterns: np.ndarray, threshold: float
    ) -> list[tuple[int, int, int, float]]: ...

class Kalman:
    def __init__(
        self, position: float, value: float, value_spread: float, slope_spread: float
    ) -> None: ...
    @property
    def slope(self) -> float: ...
    def predict(self, at: float) -> float: ...
    def followed(
        self,
        positions: np.ndarray,
        values: np.ndarray,
        weights: np.ndarray,
        wander: tuple[float, float],
    ) -> Kalman: ...
    def locked(
        self,
        positions: np.ndarray,
        phasors: np.ndarray,
        weights: np.ndarray,
        wander: tuple[float, float],
    ) -> tuple[Kalman, np.ndarray]: ...
