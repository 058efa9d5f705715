"""Willie, calibrated on one receiver's noise."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from covertpcs._kernels.noise import Gaussian
from covertpcs.errors import BadInput, require_choice, require_count, require_number
from covertpcs.progress import progress_bar
from covertpcs.recordings import Recording
from covertpcs.warden import samples
from covertpcs.warden.calibration import (
    Calibration,
    burst_problems,
    drift_problems,
    envelope_warnings,
    held_out_rate,
    rate_problems,
)
from covertpcs.warden.detectors import DETECTORS
from covertpcs.warden.detectors.base import Knowledge, LevelDetector, PeakDetector
from covertpcs.warden.divergence import Histogram
from covertpcs.warden.drift import NEPERS_PER_DB, Drift
from covertpcs.warden.findings import Findings
from covertpcs.warden.front_end import FrontEnd
from covertpcs.warden.health import Health
from covertpcs.warden.levels import LevelModel
from covertpcs.warden.peaks import LONGEST_FRAME, PeakModel, least_caution, usual_profile
from covertpcs.warden.samples import Samples
from covertpcs.warden.score import Score, Statistics, score
from covertpcs.warden.search import Search

if TYPE_CHECKING:
    from covertpcs import Plan

MOST_WINDOW = 1 << 22
_MOST_NOISE_WINDOWS = 1 << 18
_LEAST_NOISE_WINDOWS, _LEAST_NOISE_SAMPLES = 8, 64
_LEAST_PEAK_FRAME = 64
_SPECTRUM_BINS = 256


def calibrate(
    noise: Samples,
    *,
    window: int = 256,
    false_alarm: float = 0.01,
    plan: "Plan | None" = None,
    sps: int = 1,
    spectrum: np.ndarray | None = None,
    detectors: Iterable[str] | None = None,
    drift_db: float = 0.0,
) -> "Warden":
    """A warden for the receiver that gave `noise`, a recording or a complex array.

    `plan`, `sps` (samples per symbol) and `spectrum` (Alice's power density in FFT order, in 64 or
    more bins; by default flat over the symbol rate) are what he knows of Alice. `detectors`
    defaults to all that this knowledge allows; "energy" always runs. `drift_db` is a change of gain
    to allow even if the noise does not show it.
    """
    window = require_count("the window", window, 1, MOST_WINDOW)
    false_alarm = require_number("the false-alarm rate", false_alarm, 1e-9, 0.5)
    drift = NEPERS_PER_DB * require_number("the drift in dB", drift_db, 0, 6)
    known = _knowledge(plan, require_count("sps", sps, 1, 64), spectrum)
    noise = samples.checked(noise, "the noise")
    if len(noise) < _LEAST_NOISE_SAMPLES:
        raise BadInput(f"the noise has only {len(noise)} samples: too little to calibrate on")
    noise = samples.part(noise, 0, min(len(noise), _MOST_NOISE_WINDOWS * max(window, 16)))
    return Warden(
        noise, window, false_alarm, Drift(0, drift, drift), known, _chosen(detectors, known)
    )


def _knowledge(plan: "Plan | None", sps: int, spectrum: np.ndarray | None) -> Knowledge:
    if spectrum is not None:
        spectrum = np.asarray(spectrum, float).ravel()
        if len(spectrum) < 64 or not (spectrum.min() >= 0 and 0 < spectrum.max() < math.inf):
            raise BadInput("the spectrum must be 64 or more finite powers, not all zero")
    elif sps > 1:
        spectrum = np.clip(
            0.5 + _SPECTRUM_BINS * (0.5 / sps - abs(np.fft.fftfreq(_SPECTRUM_BINS, 1))), 0, 1
        )
    if plan is None:
        return Knowledge(sps=sps, spectrum=spectrum)
    if plan.power == 0:
        raise BadInput("the plan is silent, so it has no likelihood ratio")
    points = plan.points * math.sqrt(plan.link.willie_snr)
    return Knowledge(points, plan.probabilities, sps, spectrum)


def _chosen(asked: Iterable[str] | None, known: Knowledge) -> list[str]:
    if asked is None:
        return [name for name, kind in DETECTORS.items() if kind.applies(known)]
    names = {"energy", *(require_choice("a detector", name, DETECTORS) for name in asked)}
    for name in names:
        if not DETECTORS[name].applies(known):
            raise BadInput(f"the detector {name} needs {DETECTORS[name].needs}")
    return [name for name in DETECTORS if name in names]


def _just_above(constant: Samples) -> np.ndarray:
    """What sets the thresholds when there is no noise: anything at all stands out from silence."""
    value = samples.read(constant, 0, 1)[0]
    return value + Gaussian(0).draw(1 << 16, max(1e-12, 1e-10 * abs(value) ** 2))


def joined(batches: Iterable[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    found = list(batches)
    return {name: np.concatenate([one[name] for one in found]) for name in found[0]}


class Warden:
    """Made by `calibrate`. `calibration` says whether he can be trusted."""

    def __init__(
        self,
        noise: Samples,
        window: int,
        false_alarm: float,
        least: Drift,
        known: Knowledge,
        names: list[str],
    ) -> None:
        self.window, self._noise = window, noise
        health = Health()
        for chunk in samples.chunks(noise):
            health.add(chunk)
        if health.varies:
            self._build(noise, known, names)
        else:
            self._build(_just_above(noise), known, ["energy"])
        energies = self._learn_levels(least)
        self._threshold = self._level_models["energy"].window_threshold(false_alarm)
        problems = health.problems("the noise")
        if not health.varies:
            self.calibration = Calibration(false_alarm, None, 0, 0.0, tuple(problems))
            return
        measured, checked = held_out_rate(energies, window, false_alarm, least)
        problems += burst_problems(energies, window, samples.first_sample(noise))
        problems += rate_problems(measured, checked, false_alarm, window)
        drift = self._level_models["energy"].drift
        problems += drift_problems(drift, least)
        drift_db = drift.within / NEPERS_PER_DB
        warnings = envelope_warnings(energies, window)
        self.calibration = Calibration(
            false_alarm, measured, checked, drift_db, tuple(problems), warnings
        )

    def _build(self, noise: Samples, known: Knowledge, names: list[str]) -> None:
        self.detectors = tuple(names)
        self._front = FrontEnd(noise)
        built = {name: DETECTORS[name](self._front, known) for name in names}
        self._level_detectors = {n: d for n, d in built.items() if isinstance(d, LevelDetector)}
        self._peak_detectors = {n: d for n, d in built.items() if isinstance(d, PeakDetector)}
        self._peak_models: dict[tuple[str, int], PeakModel] = {}
        self._cautions: dict[str, float] = {}
        self._usual_profiles: dict[tuple[str, int], np.ndarray] = {}

    def _learn_levels(self, least: Drift) -> np.ndarray:
        """Models each level detector on the noise, and returns the noise's energies."""
        noise = self._front.noise
        # Noise of too few windows is cut finer, which can only raise the thresholds.
        length = min(self.window, len(noise) // _LEAST_NOISE_WINDOWS)
        levels = joined(self._levels(rows) for rows in samples.batches(noise, length))
        self._level_models: dict[str, LevelModel] = {}
        for name, values in levels.items():
            self._level_models[name] = LevelModel(values, length, least)
            least = self._level_models["energy"].drift  # The others may be too noisy to show it.
        return levels["energy"]

    def _levels(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        return {name: one.statistics(rows) for name, one in self._level_detectors.items()}

    def _peak_model(self, name: str, frame: int, chance: float) -> PeakModel:
        if (name, frame) not in self._peak_models:
            detector = self._peak_detectors[name]
            if name not in self._cautions:
                self._cautions[name] = least_caution(detector)
            model = PeakModel.checked(detector, frame, chance, self._cautions[name])
            self._peak_models[name, frame] = model
        return self._peak_models[name, frame]

    @cached_property
    def _noise_histogram(self) -> Histogram:
        histogram = Histogram(self._front, len(self._noise))
        for chunk in samples.chunks(self._noise):
            histogram.add(chunk)
        return histogram

    @property
    def noise_power(self) -> float:
        """The noise's mean |sample|², without DC."""
        return self._front.power

    def statistics(self, signal: Samples, slot: int | None = None) -> dict[str, np.ndarray]:
        """Each detector's statistic for each whole slot of `signal`. Higher is more suspicious.

        A slot is `slot` samples, by default the window. Slots are independent of each other and
        of earlier calls. Detectors that look for peaks are left out if slots are under 64 samples.
        """
        slot = require_count("the slot", self.window if slot is None else slot, 1, MOST_WINDOW)
        signal = samples.checked(signal, "the signal")
        if len(signal) < slot:
            raise BadInput(f"the signal has {len(signal)} samples, less than one slot of {slot}")
        return joined(
            self._levels(rows) | self._peaks(rows) for rows in samples.batches(signal, slot)
        )

    def _peaks(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """The highest bin of each slot's profile over the noise's, relative to the mean bin."""
        slots, length = rows.shape
        frames = math.ceil(length / min(LONGEST_FRAME, len(self._noise) // 4 + 1))
        frame = length // frames
        if frame < _LEAST_PEAK_FRAME:
            return {}
        found = {}
        for name, detector in self._peak_detectors.items():
            if (name, frame) not in self._usual_profiles:
                self._usual_profiles[name, frame] = usual_profile(detector, frame)
            profiles = detector.profiles(rows[:, : frames * frame].reshape(-1, frame))
            ratios = profiles.reshape(slots, frames, -1).sum(axis=1)
            ratios /= self._usual_profiles[name, frame]
            found[name] = ratios.max(axis=1) / np.maximum(ratios.mean(axis=1, dtype=float), 1e-30)
        return found

    def score(self, statistics: Statistics, on: Iterable[bool], epsilon: float = 0.1) -> Score:
        """Error sums, ROCs and a verdict, from the `statistics` of slots in time order.

        `on` says for each slot whether Alice sent. A failed calibration never gives "covert".
        """
        return score(statistics, on, epsilon, self.calibration.doubts)

    def search(
        self,
        capture: Samples,
        *,
        progress: bool = False,
        watch: Callable[[np.ndarray], object] | None = None,
    ) -> Findings:
        """Looks for a transmission anywhere in `capture`, a recording or a complex array.

        `watch` is given each window's energy over its threshold, a batch at a time.
        """
        capture = samples.checked(capture, "the capture")
        if len(capture) < self.window:
            raise BadInput(
                f"the capture has {len(capture)} samples, less than one window of {self.window}"
            )
        start = samples.first_sample(capture)
        with progress_bar(len(capture), "S", "searching", progress) as bar:
            search = Search(self, len(capture), self._delay(capture), start, survey=True)
            for chunk in samples.chunks(capture):
                ratios = search.add(chunk)
                if watch:
                    watch(ratios)
                bar.update(len(chunk))
        return search.finish()

    def _delay(self, capture: Samples) -> int:
        """Samples from the noise's start to the capture's. Another file is taken to follow it."""
        noise = self._noise
        recorded = isinstance(noise, Recording) and isinstance(capture, Recording)
        if recorded and noise.files[0].samefile(capture.files[0]):  # type: ignore[union-attr]
            return samples.first_sample(capture) - samples.first_sample(noise)
        return len(noise)
