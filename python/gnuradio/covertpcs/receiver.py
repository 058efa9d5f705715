"""The modem's receiver block."""

from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from covertpcs import modem
from covertpcs.files import PathLike
from covertpcs.modem.receiver import WINDOW
from covertpcs.modem.sequences import expected_sequence, note_received

from ._lifetime import keep_alive
from ._messages import to_pmt

_PDUS, _STATUS, _TIME = map(pmt.intern, ("pdus", "status", "rx_time"))


class receiver(gr.sync_block):
    """Publishes each whole message on `pdus`, and a report on every burst on `status`.

    It searches `window` sequence numbers from `sequence`; by default, from the one after the last
    received with this key file. An `rx_time` tag marks a gap in the samples.
    """

    def __init__(
        self, key_file: PathLike, sps: int = 2, *, sequence: int | None = None, window: int = WINDOW
    ) -> None:
        super().__init__("receiver", [np.complex64], None)
        first = expected_sequence(key_file) if sequence is None else sequence
        self._receiver = modem.Receiver(modem.Key.load(key_file), sps, first, window)
        self._key_file = key_file
        keep_alive(self)
        self.message_port_register_out(_PDUS)
        self.message_port_register_out(_STATUS)

    def work(self, input_items: list[np.ndarray], _: Any) -> int:
        samples, done = input_items[0], 0
        gaps = self.get_tags_in_window(0, 0, len(samples), _TIME)
        for gap in sorted(tag.offset - self.nitems_read(0) for tag in gaps):
            self._publish(self._receiver.feed(samples[done:gap]) + self._receiver.flush())
            done = gap
        self._publish(self._receiver.feed(samples[done:]))
        return len(samples)

    def stop(self) -> bool:
        # Too late for a message to be delivered, but a burst that was cut short is logged.
        self._publish(self._receiver.flush())
        return True

    def _publish(self, messages: list[modem.Message]) -> None:
        for message in messages:
            report = to_pmt(message.to_json())
            self.message_port_pub(_STATUS, report)
            if message.data is None:
                self.logger.warn(f"burst {message.sequence} lacks the bytes {message.missing[:8]}")
                continue
            payload = pmt.init_u8vector(len(message.data), list(message.data))
            self.message_port_pub(_PDUS, pmt.cons(report, payload))
            note_received(self._key_file, message.sequence)
