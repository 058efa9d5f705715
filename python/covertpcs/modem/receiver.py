"""Bob: samples in, messages out."""

import numpy as np

from covertpcs.errors import BadInput, require_count
from covertpcs.modem.filters import REACH_SYMBOLS, require_sps
from covertpcs.modem.keys import Key
from covertpcs.modem.layout import OPENINGS, Opening
from covertpcs.modem.message import Message
from covertpcs.modem.reception import Reception
from covertpcs.modem.samples import Samples
from covertpcs.modem.search import Search, Sighting
from covertpcs.modem.sequences import MAX_SEQUENCE

WINDOW = 16
MAX_WINDOW = 1024
_PIECE_SAMPLES = 1 << 16


class Receiver:
    """Finds and decodes the bursts in a stream, knowing only the key and the samples a symbol.

    It looks for `window` sequence numbers from `sequence`, and after each burst for those that
    follow that burst's. It holds one message and the samples of a few frames, however long the
    stream.
    """

    def __init__(self, key: Key, sps: int = 2, sequence: int = 0, window: int = WINDOW) -> None:
        self._sequence = require_count("sequence", sequence, 0, MAX_SEQUENCE)
        self._window = require_count("window", window, 1, MAX_WINDOW)
        self._samples = Samples(require_sps(sps))
        self._search = Search(key, self.sequences, 0)
        self._leads: list[tuple[Sighting, Opening]] = []
        self._reception: Reception | None = None

    @property
    def sequences(self) -> range:
        """The numbers that it is looking for."""
        return range(self._sequence, min(self._sequence + self._window, MAX_SEQUENCE + 1))

    def feed(self, samples: np.ndarray) -> list[Message]:
        """Takes the next samples, any number of them. Returns the messages that they finish."""
        samples = np.asarray(samples)
        if samples.ndim != 1 or samples.dtype.kind not in "cfiu":
            raise BadInput("samples must be a one-dimensional array of complex numbers")
        messages = []
        for start in range(0, len(samples), _PIECE_SAMPLES):
            messages += self._work(samples[start : start + _PIECE_SAMPLES])
        return messages

    def flush(self) -> list[Message]:
        """Ends the stream. Returns what is left, a burst that was cut short included."""
        return self.skip(0)

    def skip(self, lost_samples: int) -> list[Message]:
        """Flushes at a gap in the stream, and counts the gap so that positions stay true."""
        resume = self._samples.end + require_count("lost_samples", lost_samples, 0, 2**50)
        self._samples.ended = True
        messages = self._work(np.empty(0))
        self._samples = Samples(self._samples.sps, resume)
        self._restart(resume)
        return messages

    def _work(self, piece: np.ndarray) -> list[Message]:
        messages: list[Message] = []
        # Absurd samples overflow to values that fail every test, as they should.
        with np.errstate(all="ignore"):
            self._samples.append(piece)
            while reception := self._reception or self._find():
                self._reception = reception
                if not reception.advance(self._samples):
                    self._samples.release(reception.time)
                    return messages
                messages.append(reception.message())
                self._sequence = reception.keys.sequence + 1
                self._restart(reception.time - REACH_SYMBOLS * self._samples.sps)
        self._samples.release(min([self._search.time, *(lead.time for lead, _ in self._leads)]))
        return messages

    def _restart(self, time: float) -> None:
        self._reception, self._leads = None, []
        self._search.restart(self.sequences, time)

    def _find(self) -> Reception | None:
        """The next burst whose opening has come in. A longer preamble starts with the shorter."""
        while not (reception := self._follow_leads()):
            if (sightings := self._search.step(self._samples)) is None:
                return None
            self._leads += [
                (sighting, opening)
                for sighting in sightings
                for opening in OPENINGS
                if opening.preamble >= sighting.grid.preamble
            ]
        return reception

    def _follow_leads(self) -> Reception | None:
        samples, waiting = self._samples, []
        for sighting, opening in self._leads:
            if not samples.ended and not samples.holds(sighting.time + opening.uses * samples.sps):
                waiting.append((sighting, opening))
            elif reception := Reception.open(samples, sighting, opening):
                return reception
        self._leads = waiting
        return None
