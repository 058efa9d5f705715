"""Bob: decodes the slots that Alice's coin chose, and reports what he measured in each."""

from pathlib import Path

import numpy as np

from covertpcs import modem
from covertpcs.errors import BadInput
from covertpcs.experiment.listening import Listener
from covertpcs.experiment.post import Post
from covertpcs.experiment.radios import check_tuning
from covertpcs.experiment.script import Script, load_key
from covertpcs.experiment.settings import Settings
from covertpcs.experiment.sounding import derotated
from covertpcs.experiment.timeline import SPS


def run_bob(settings: Settings, post: Post, out: Path, first_sequence: int = 0) -> None:
    """`first_sequence` is Alice's, which over a control link she tells him herself."""
    check_tuning(settings.tuning("bob"), transmitting=False)
    Bob(settings, post, first_sequence).run(out)


class Bob(Listener):
    role = "bob"

    def __init__(self, settings: Settings, post: Post, first_sequence: int) -> None:
        super().__init__(settings, post)
        self._script = Script(load_key(settings, "bob"), first_sequence)

    def begin(self) -> None:
        if news := self.post.news("alice", wait=True):
            if news["key"] != self._script.key.fingerprint:
                raise BadInput("Bob's key is not Alice's; give both the same --key")
            self._script = Script(self._script.key, news["first"])

    def examine(self, slot: int, samples: np.ndarray, delay: float) -> None:
        script = self._script
        if not script.chosen(slot):
            return
        receiver = modem.Receiver(script.key, SPS, script.first_sequence + slot, window=1)
        samples = derotated(samples - self.dc, self.tracker.frequency)
        for message in (receiver.feed(samples) or receiver.flush())[:1]:
            self.post.tell(
                "message",
                slot=slot,
                complete=message.complete,
                right=message.data == script.message(slot, len(message.data or b"")),
                snr_db=float(message.snr_db),
            )
