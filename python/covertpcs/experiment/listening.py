"""What Bob and Willie both do: follow the slots, measure the noise and report each sounding."""

import contextlib
import math
from abc import ABC, abstractmethod
from pathlib import Path

import numpy as np

from covertpcs.errors import Infeasible
from covertpcs.experiment.post import Post
from covertpcs.experiment.radios import RADIOS, open_receiver
from covertpcs.experiment.recorder import Recorder
from covertpcs.experiment.settings import Settings
from covertpcs.experiment.sounding import Sounding, noise_power
from covertpcs.experiment.timeline import SPS, Kind, Timeline
from covertpcs.experiment.tracker import Heard, Slot, Tracker

FEWEST_NOISE_SLOTS = 8
CLIPPING = 0.98
_DB_PER_NEPER_OF_POWER = 10 / math.log(10)


class Listener(ABC):
    role: str

    def __init__(self, settings: Settings, post: Post) -> None:
        self.settings, self.post = settings, post
        self.timeline = Timeline(settings)
        self.tracker = Tracker(self.timeline)
        self._sounding_uses = Sounding(self.timeline.uses).uses
        self._quiet: list[np.ndarray] = []
        self._noise: tuple[float, float] | None = None
        self._warned_of_clipping = False
        self.dc = np.complex64(0)

    def begin(self) -> None:  # noqa: B027
        """Called once every station is ready."""

    def calibrate(self, quiet: np.ndarray) -> None:  # noqa: B027
        """Called with the noise slots, one to a row."""

    @abstractmethod
    def examine(self, slot: int, samples: np.ndarray, delay: float) -> None:
        """Called with each whole slot in which Alice may have sent."""

    def run(self, out: Path) -> None:
        tuning, post, tracker = self.settings.tuning(self.role), self.post, self.tracker
        about = f"What {self.role.title()} received"
        recorder = Recorder(out / self.role, tuning, about, self.settings.record_samples)
        with contextlib.closing(recorder), contextlib.closing(open_receiver(tuning)) as radio:
            post.ready()
            self.begin()
            # The simulated air must be read to its end, or it would wait.
            while not (tracker.finished and RADIOS[tuning.radio]) and (chunk := radio.read()):
                post.check()
                recorder.add(chunk.samples)
                overflows = tracker.overflows
                for event in tracker.feed(chunk):
                    self._take(event)
                if tracker.overflows > overflows:
                    post.tell("overflow")
                if chunk.bursts is not None:
                    post.tell("progress", bursts=chunk.bursts)
        post.done()

    def _take(self, event: Slot | Heard) -> None:
        if isinstance(event, Heard):
            self._report_sounding(event)
        elif self.timeline.kind(event.number) is Kind.NOISE:
            if event.samples is not None:
                self._quiet.append(event.samples)
        elif self.timeline.kind(event.number) is Kind.DATA:
            if event.samples is None or self._noise is None:
                self.post.tell("broken", slot=event.number)
            else:
                self.examine(event.number, event.samples, event.delay)

    def _measure_noise(self) -> tuple[float, float]:
        if len(self._quiet) < FEWEST_NOISE_SLOTS:
            raise Infeasible(
                f"{self.role} has only {len(self._quiet)} whole slots of noise: start him "
                "before Alice, and if samples are being lost, lower the rate or raise noise_slots"
            )
        quiet, self._quiet = np.array(self._quiet), []
        power, error = noise_power(quiet)
        if not power > 0:
            raise Infeasible(
                f"{self.role} receives no noise, so an SNR has no meaning: raise that radio's gain "
                "until the noise spans several ADC steps"
            )
        self.post.tell(
            "noise",
            power_dbfs=10 * math.log10(power * SPS),
            error_db=_DB_PER_NEPER_OF_POWER * error,
            slots=len(quiet),
        )
        self.dc = quiet.mean()
        self.calibrate(quiet)
        return power, error

    def _report_sounding(self, heard: Heard) -> None:
        self._noise = self._noise or self._measure_noise()
        (noise, noise_error), found = self._noise, heard.found
        snr = found.gain**2 / noise
        error = math.sqrt(2 / (snr * self._sounding_uses) + noise_error**2)
        clipped = found.peak >= CLIPPING and RADIOS[self.settings.station(self.role).radio]
        if clipped and not self._warned_of_clipping:
            self.post.warn(
                f"a sounding clipped {self.role}'s ADC, so his SNR reads low: lower his gain"
            )
            self._warned_of_clipping = True
        self.post.tell(
            "sounding",
            slot=heard.slot,
            snr_db=10 * math.log10(snr),
            error_db=_DB_PER_NEPER_OF_POWER * error,
            frequency_offset_hz=found.frequency * self.settings.sample_rate_hz,
            clock_offset_ppm=1e6 * (self.tracker.clock_error or 0.0),
            in_step=heard.in_step,
            since=heard.since,
        )
