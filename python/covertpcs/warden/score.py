"""Scoring the detectors on periods in which Alice is known to be on or off."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from covertpcs import scoring
from covertpcs.errors import BadInput, require_number
from covertpcs.estimates import Estimate, verdict

Statistics = Mapping[str, np.ndarray]
REFERENCE_SLOTS = 8


@dataclass(frozen=True)
class Score:
    """Each detector's error sum and ROC, as (false alarm, detection), over `off` and `on` slots.

    `covert` is True only if every error sum is surely at least 1 - epsilon and there are no
    `doubts`, False if one is surely below, and else None.
    """

    epsilon: float
    off: int
    on: int
    error_sums: dict[str, Estimate]
    rocs: dict[str, tuple[np.ndarray, np.ndarray]]
    doubts: tuple[str, ...] = ()

    @property
    def covert(self) -> bool | None:
        found = verdict(self.error_sums.values(), self.epsilon)
        return None if found and self.doubts else found

    @property
    def best(self) -> str:
        """The detector with the least error sum."""
        return min(self.error_sums, key=lambda name: self.error_sums[name].value)

    def to_json(self) -> dict[str, Any]:
        false_alarm, detection = self.rocs[self.best]
        return {
            "covert": self.covert,
            "epsilon": self.epsilon,
            "off_slots": self.off,
            "on_slots": self.on,
            "best": self.best,
            **self.error_sums[self.best].to_json("error_sum"),
            "roc": {"false_alarm": false_alarm.tolist(), "detection": detection.tolist()},
            "willie": {name: one.to_json("error_sum") for name, one in self.error_sums.items()},
            "doubts": list(self.doubts),
        }


def score(
    statistics: Statistics, on: Iterable[bool], epsilon: float, doubts: Iterable[str] = ()
) -> Score:
    """Scores slots, given in time order with a label each.

    Each energy detector is also tried as NAME_change: less its mean over the last 8 silent slots,
    as a Willie would who recalibrates whenever he can.
    """
    epsilon = require_number("epsilon", epsilon, 0, 1)
    labels = np.array(list(on), bool)
    if any(len(values) != len(labels) for values in statistics.values()):
        raise BadInput(f"there must be one label for each slot, not {len(labels)} in all")
    if labels.all() or not labels.any():
        raise BadInput("scoring needs slots with Alice on and slots with her off")
    silent_before = np.cumsum(~labels) - ~labels
    tried = dict(statistics)
    for name in energy_names(statistics):
        recent = recent_means(statistics[name][~labels], REFERENCE_SLOTS)
        tried[f"{name}_change"] = statistics[name] - recent[silent_before]
    split = {name: (values[~labels], values[labels]) for name, values in tried.items()}
    return Score(
        epsilon,
        int((~labels).sum()),
        int(labels.sum()),
        {name: error_sum(*pair) for name, pair in split.items()},
        {name: scoring.roc(*pair) for name, pair in split.items()},
        tuple(doubts),
    )


def energy_names(statistics: Statistics) -> list[str]:
    return [name for name in statistics if name.endswith("energy")]


def recent_means(values: np.ndarray, count: int) -> np.ndarray:
    """For i up to len(values), the mean of the `count` values before i; for 0, the first value."""
    sums = np.concatenate([[0], np.cumsum(values)])
    stops = np.maximum(np.arange(len(sums)), 1)
    starts = np.maximum(stops - count, 0)
    return (sums[stops] - sums[starts]) / (stops - starts)


def error_sum(off: np.ndarray, on: np.ndarray, paired: bool = False) -> Estimate:
    """Even slots choose the threshold for odd ones, and odd for even.

    So every slot is scored, none by a threshold that it chose, and drift does not pass for
    covertness. A statistic that Alice surely lowers is turned over.
    """
    off, on = np.asarray(off, float), np.asarray(on, float)
    scored = np.empty(len(off)), np.empty(len(on))
    for own, other in ((0, 1), (1, 0)):
        sign = -1 if _surely_lower(off[other::2], on[other::2]) else 1
        threshold = scoring.choose_threshold(sign * off[other::2], sign * on[other::2])
        for values, result in zip((off, on), scored, strict=True):
            result[own::2] = sign * values[own::2] - threshold
    return scoring.error_sum(*scored, 0.0, paired)


def _surely_lower(off: np.ndarray, on: np.ndarray) -> bool:
    """Whether clearly fewer than half of `on` are over the median of `off`."""
    if not len(off) or not len(on):
        return False
    doubt = 1.5 * np.sqrt(1 / len(off) + 1 / len(on))
    return bool(np.mean(on >= np.median(off)) < 0.5 - doubt)
