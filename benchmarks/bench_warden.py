"""The warden block against GNU Radio's own energy detector, in flowgraphs on the same stream."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from gnuradio import blocks, covertpcs, gr
from harness import Ratio
from scipy.signal import lfilter

from covertpcs._kernels.noise import Gaussian

WINDOW = 256
COUNT = 1 << 20
LONG, SHORT = 1 << 27, 1 << 23
BUFFER_ITEMS = 1 << 18
PEER = "complex_to_mag_squared + integrate_ff"


def speed(path: Path, chain: list, samples: int, long_buffers: bool) -> float:
    """Millions of samples a second of CPU time, source and sink included.

    The warden asks for a long input buffer. `long_buffers` gives one to every block.
    """
    graph = gr.top_block()
    source = blocks.file_source(gr.sizeof_gr_complex, str(path), True)
    feeding = [source, blocks.head(gr.sizeof_gr_complex, samples), *chain[:-1]]
    for block in feeding if long_buffers else []:
        block.set_min_output_buffer(0, BUFFER_ITEMS)
    graph.connect(*feeding, chain[-1], blocks.null_sink(gr.sizeof_float))
    start = time.process_time()
    graph.run()
    return samples / (time.process_time() - start) / 1e6


def compare(
    name: str,
    both: np.ndarray,
    detectors: list[str] | None,
    target: float | None,
    long_buffers: bool = True,
) -> Ratio:
    """The first half of `both` calibrates, and the second is the stream. Best of five, in turns."""
    noise, stream = np.split(both, 2)
    ours, peer = [], []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "stream.cf32"
        stream.tofile(path)
        for _ in range(5 if detectors else 1):
            warden = covertpcs.warden(noise, window=WINDOW, detectors=detectors)
            ours.append(speed(path, [warden], LONG if detectors else SHORT, long_buffers))
            textbook = [blocks.complex_to_mag_squared(), blocks.integrate_ff(WINDOW)]
            peer.append(speed(path, textbook, LONG, long_buffers))
    return Ratio(name, max(ours), PEER, max(peer), "MS/s", target)


def measure() -> Iterator[Ratio]:
    white = Gaussian(1).draw(2 * COUNT)
    spur = 5 * np.exp(2j * np.pi * np.arange(2 * COUNT) / 8)
    faulty = (lfilter([1], [1, -0.5], white) + spur + 3).astype(np.complex64)
    yield compare("energy detector, white noise", white, ["energy"], 1)
    yield compare("energy detector, DC, colour and a spur", faulty, ["energy"], 1)
    yield compare("energy detector, default buffers", white, ["energy"], 1, long_buffers=False)
    yield compare("all detectors", white, None, None)
