from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

MAX_LENGTH: int

class Matcher:
    length: int
    bits: int
    def __init__(self, counts: Sequence[int]) -> None: ...
    def match(self, data: ArrayLike, blocks: int) -> NDArray[np.uint16]: ...
    def dematch(self, symbols: ArrayLike) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]: ...
