"""Noticing samples that no detector can be trusted on: zeros, clipping, and no Q."""

import numpy as np

from covertpcs.warden.samples import as_rows

_MOST_CLIPPED = 1e-3
_MOST_RESTING = 0.9
_GAP_SAMPLES = 256
_LEAST_PILE = 16


class Health:
    """Watches a stream. The findings rest on the values alone, not on how they were stored."""

    def __init__(self) -> None:
        self._samples = self._clipped = self._frozen = self._resting = 0
        self._nonzero = self._has_q = self.varies = False

    def add(self, samples: np.ndarray) -> None:
        if not len(samples):
            return
        self._samples += len(samples)
        self._nonzero = self._nonzero or bool(samples.any())
        self._has_q = self._has_q or bool((samples.imag != samples.imag[0]).any())
        self.varies = self.varies or bool((samples != samples[0]).any())
        rows = as_rows(samples, _GAP_SAMPLES)
        suspects = rows[(rows[:, 0] == rows[:, -1]) & (rows[:, 0] == rows[:, 1])]
        self._frozen += _GAP_SAMPLES * int((suspects == suspects[:, :1]).all(axis=1).sum())
        # If most samples have one value, so has the median of the first few.
        first = np.sort(samples[:_GAP_SAMPLES])
        self._resting += np.count_nonzero(samples == first[len(first) // 2])
        values = samples.view(np.float32)
        self._clipped += _at_rail(values) + _at_rail(-values)

    def problems(self, name: str) -> list[str]:
        """Sentences about `name`, such as "the noise"."""
        if not self._samples:
            return []
        if not self._nonzero:
            return [f"{name} is all zeros: the receiver was squelched, or gave no samples"]
        if not self.varies:
            return [f"{name} is one constant value: the receiver gave no real samples"]
        found = []
        if not self._has_q:
            found.append(f"{name} is real-valued: Q never changes")
        if self._frozen:
            share = self._frozen / self._samples
            found.append(f"{name} is all zeros or constant for {share:.2%} of its length")
        elif (share := self._resting / self._samples) > _MOST_RESTING:
            found.append(
                f"{name} is under one step of the converter, with {share:.0%} of its samples "
                "the same: raise the gain"
            )
        if (share := self._clipped / (2 * self._samples)) > _MOST_CLIPPED:
            found.append(f"{name} is clipped in {share:.1%} of its values: lower the gain")
        return found


def _at_rail(values: np.ndarray) -> int:
    """How many values are the highest, if that is full scale or they pile up there.

    A coarse converter also piles values on its highest code, but has no code just below it.
    """
    top = values.max()
    if top <= 0:
        return 0
    pile = np.count_nonzero(values == top)
    if 127 / 128 <= top <= 1:
        # Values of only -1, 0 and 1 are three codes that nobody scaled.
        return 0 if not values.all() and (values == values.round()).all() else pile
    if pile < _LEAST_PILE:
        return 0
    just_below = np.count_nonzero(values >= 0.85 * top) - pile
    return pile if 0 < just_below < 3 * pile else 0
