"""Willie: knows the timeline, the pulse and the carrier, but not the key or the slots used."""

from pathlib import Path

import numpy as np

from covertpcs import modem, warden
from covertpcs.experiment.listening import Listener
from covertpcs.experiment.post import Post
from covertpcs.experiment.settings import Settings
from covertpcs.experiment.sounding import matched
from covertpcs.experiment.timeline import SPS

_SPECTRUM_BINS = 256
_CHECKED_FALSE_ALARM = 0.05  # A rate that the few noise slots are enough to check.


def run_willie(settings: Settings, post: Post, out: Path) -> None:
    Willie(settings, post).run(out)


class Willie(Listener):
    role = "willie"

    def calibrate(self, quiet: np.ndarray) -> None:
        spectrum = np.abs(np.fft.fft(modem.pulse(SPS), _SPECTRUM_BINS)) ** 2
        spectrum = np.roll(spectrum, round(self.tracker.frequency * _SPECTRUM_BINS))
        self._warden = warden.calibrate(
            quiet.ravel(), false_alarm=_CHECKED_FALSE_ALARM, sps=SPS, spectrum=spectrum
        )
        for problem in self._warden.calibration.problems:
            self.post.tell("doubt", text=f"Willie's calibration failed: {problem}")

    def examine(self, slot: int, samples: np.ndarray, delay: float) -> None:
        found = self._warden.statistics(samples, slot=len(samples))
        statistics = {name: float(values[0]) for name, values in found.items()}
        # Against a signal this weak in Gaussian noise, no test is better than this one.
        symbols = matched(samples - self.dc, delay, self.tracker.frequency, self.timeline.uses)
        statistics["matched_energy"] = float(np.vdot(symbols, symbols).real) / len(symbols)
        self.post.tell("window", slot=slot, statistics=statistics)
