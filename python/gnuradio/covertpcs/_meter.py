"""What the rate meter and Willie's sink share."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from covertpcs.errors import require_count

from ._lifetime import keep_alive
from ._messages import to_pmt

_REPORT = pmt.intern("report")
_BATCH_WINDOWS = 512


class Meter(gr.hier_block2):
    """Two streams go into a C++ block, whose records of the windows come to `_add`.

    A subclass has `_add` and `report`, and reads or resets its totals within `_totals()`.
    """

    def __init__(self, name: str, summer: Any, record_length: int, report_every: int) -> None:
        report_every = require_count("report_every", report_every, 1, 10**12)
        super().__init__(
            name, gr.io_signature(2, 2, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0)
        )
        self._lock = threading.RLock()
        self._waiting: list[NDArray[np.float64]] = []
        self._waiting_windows = 0
        sink = _RecordSink(self, record_length, report_every)
        self.message_port_register_hier_out("report")
        self.connect((self, 0), (summer, 0))
        self.connect((self, 1), (summer, 1))
        self.connect(summer, sink)
        self.msg_connect(sink, "report", self, "report")

    def _take(self, records: NDArray[np.float64]) -> None:
        """Records come a few at a time, and hundreds cost no more to add than one."""
        with self._lock:
            self._waiting.append(records)
            self._waiting_windows += len(records)
            if self._waiting_windows >= _BATCH_WINDOWS:
                self._catch_up()

    def _catch_up(self) -> None:
        if self._waiting:
            self._add(np.concatenate(self._waiting))
            self._waiting, self._waiting_windows = [], 0

    @contextmanager
    def _totals(self) -> Iterator[None]:
        with self._lock:
            self._catch_up()
            yield


class _RecordSink(gr.sync_block):
    def __init__(self, meter: Meter, record_length: int, report_every: int) -> None:
        super().__init__("window_records", [(np.float64, record_length)], None)
        keep_alive(self)
        self.message_port_register_out(_REPORT)
        self._meter, self._every = meter, report_every
        self._windows, self._report_at = 0, 1

    def work(self, input_items: list[NDArray[np.float64]], output_items: list[Any]) -> int:
        records = input_items[0][: self._report_at - self._windows]
        # A NaN never raises an alarm, so such a window would count for covertness.
        finite = np.isfinite(records).all(axis=1)
        if not finite.all():
            self.logger.error("skipping a window that holds NaN or infinite samples")
        self._meter._take(records[finite])
        self._windows += len(records)
        if self._windows == self._report_at:
            # Early reports come sooner, so that a short run has some.
            self._report_at = min(
                2 * self._windows, (self._windows // self._every + 1) * self._every
            )
            if not pmt.is_null(self.message_subscribers(_REPORT)):
                self.message_port_pub(_REPORT, to_pmt(self._meter.report()))
        return len(records)
