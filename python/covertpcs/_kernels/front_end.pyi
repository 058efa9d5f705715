import numpy as np
from numpy.typing import ArrayLike, NDArray

def energies(
    rows: ArrayLike, taps: ArrayLike, dc: complex, limit: float, mean_weight: float
) -> NDArray[np.float64]: ...
def condition(
    rows: ArrayLike, taps: ArrayLike, dc: complex, limit: float
) -> NDArray[np.complex64]: ...
