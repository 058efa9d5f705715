"""What the rate meter and Willie's sink share."""

import threading
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from covertpcs.errors import require_count

from ._lifetime import keep_alive
from ._messages import to_pmt

_REPORT = pmt.intern("report")


class Meter(gr.hier_block2):
    """Two streams go into a C++ block, whose record of each window comes to `_add`.

    A subclass has `_add` and `report`, and holds `_lock` when it reads or resets its totals.
    """

    def __init__(self, name: str, summer: Any, record_length: int, report_every: int) -> None:
        report_every = require_count("report_every", report_every, 1, 10**12)
        super().__init__(
            name, gr.io_signature(2, 2, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0)
        )
        self._lock = threading.RLock()
        sink = _RecordSink(self, record_length, report_every)
        self.message_port_register_hier_out("report")
        self.connect((self, 0), (summer, 0))
        self.connect((self, 1), (summer, 1))
        self.connect(summer, sink)
        self.msg_connect(sink, "report", self, "report")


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
        with self._meter._lock:
            self._meter._add(records[finite])
        self._windows += len(records)
        if self._windows == self._report_at:
            # Early reports come sooner, so that a short run has some.
            self._report_at = min(
                2 * self._windows, (self._windows // self._every + 1) * self._every
            )
            if not pmt.is_null(self.message_subscribers(_REPORT)):
                self.message_port_pub(_REPORT, to_pmt(self._meter.report()))
        return len(records)
