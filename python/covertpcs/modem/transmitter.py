"""Alice: bytes in, samples out."""

from collections.abc import Iterator

import numpy as np

from covertpcs.errors import BadInput
from covertpcs.modem.burst import Burst
from covertpcs.modem.filters import FULL_POWER, REACH_SYMBOLS, require_sps, shaping_filter
from covertpcs.modem.keys import Key
from covertpcs.modem.keystream import TAG_BYTES, Keystream
from covertpcs.modem.layout import with_crc

_CHUNK_SAMPLES = 1 << 18


def burst_symbols(data: bytes, key: Key, sequence: int, burst: Burst) -> np.ndarray:
    """The burst's `uses` symbols, in units of full power.

    Never send twice with one key and `sequence`: `claim_sequence` sees to that.
    """
    data = memoryview(data).tobytes()
    if len(data) != burst.length_bytes:
        raise BadInput(f"the burst was planned for {burst.length_bytes} bytes, not {len(data)}")
    layout, keys = burst._layout, Keystream(key, sequence)
    opening, frame, size = layout.opening, layout.frame, layout.frame_bytes
    header = layout.header(keys)
    sealed = keys.seal(data.ljust(layout.frames * size - TAG_BYTES, b"\0"), header)

    symbols = np.empty(layout.uses, np.complex64)
    block = opening.header_keys(keys)
    coded = opening.header.coding.encode(header, block)
    symbols[: opening.preamble] = keys.preamble(opening.preamble)
    symbols[opening.preamble : opening.uses] = opening.header.with_pilots(coded, block)
    energy = float(opening.uses)
    for index, place in enumerate(symbols[opening.uses :].reshape(layout.frames, -1)):
        block, piece = layout.frame_keys(keys, index), sealed[index * size : (index + 1) * size]
        place[:] = frame.with_pilots(frame.coding.encode(with_crc(piece), block), block)
        energy += float(np.vdot(place, place).real)
    # Equiprobable QAM has its planned energy only on average. No burst may exceed it.
    symbols *= np.float32(np.sqrt(burst.power * min(layout.uses / energy, 1)))
    return symbols


def pulse_shaped(symbols: np.ndarray, sps: int) -> Iterator[np.ndarray]:
    """The samples of `symbols`, with both tails, a chunk at a time."""
    total = (len(symbols) + 2 * REACH_SYMBOLS) * require_sps(sps)
    for first in range(0, total, _CHUNK_SAMPLES):
        count = min(total - first, _CHUNK_SAMPLES)
        start = first / sps - REACH_SYMBOLS
        yield shaping_filter(sps).read(symbols, start, 1 / sps, count, FULL_POWER**0.5)


def transmit(data: bytes, key: Key, sequence: int, burst: Burst, sps: int = 2) -> np.ndarray:
    """The burst's samples, as complex64. Full power is a mean |sample|² of `FULL_POWER`."""
    sps = require_sps(sps)
    return np.concatenate(list(pulse_shaped(burst_symbols(data, key, sequence, burst), sps)))
