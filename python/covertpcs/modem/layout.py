"""The air format: what a burst holds and where. docs/air-format.md specifies it.

A burst is a preamble, a header, and equal frames. The header and each frame are one block.
"""

import binascii
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from covertpcs._kernels.matcher import MAX_LENGTH
from covertpcs.errors import BadInput
from covertpcs.modem.alphabet import CONSTELLATIONS, SHAPEABLE
from covertpcs.modem.coding import Coding
from covertpcs.modem.keystream import TAG_BYTES, BlockKeys, Keystream
from covertpcs.modem.matchers import MATCHERS

VERSION = 1
MAX_BYTES = 2**24 - 1
CRC_BYTES = 2
HEADER_BYTES, FIELD_BYTES = 13, 10
HEADER_PILOT_SPACING = 5
_FIRST_FRAME_STREAM = 16  # Stream 0 is the preamble's, and each opening's header has the next.

_FIELD_BITS = {
    "version": 4,
    "constellation": 4,
    "matcher": 4,
    "shaping": 10,
    "pilots": 3,
    "size": 11,
    "symbols": 20,
    "length": 24,
}


@dataclass(frozen=True)
class Block:
    """Coded symbols with a pilot in every `pilot_spacing`-th place, and in the last."""

    coding: Coding
    pilot_spacing: int

    @property
    def pilots(self) -> int:
        return -(-self.coding.symbols // (self.pilot_spacing - 1))

    @property
    def uses(self) -> int:
        return self.coding.symbols + self.pilots

    @cached_property
    def is_data(self) -> np.ndarray:
        mask = np.ones(self.uses, bool)
        mask[self.pilot_spacing - 1 :: self.pilot_spacing] = mask[-1] = False
        return mask

    def keys(self, keystream: Keystream, stream: int) -> BlockKeys:
        return keystream.block(stream, self.coding.symbols, self.pilots)

    def with_pilots(self, data: np.ndarray | None, keys: BlockKeys) -> np.ndarray:
        """The block's symbols. Without `data`, those that Bob knows beforehand; the rest are 0."""
        symbols = np.zeros(self.uses, np.complex64)
        step = self.pilot_spacing
        symbols[step - 1 : -1 : step], symbols[-1] = keys.pilots[:-1], keys.pilots[-1]
        if data is not None:
            symbols[self.is_data] = data
        return symbols


@dataclass(frozen=True)
class Opening:
    """A preamble's length and a header's. Bob is not told which it is: he tries each."""

    number: int
    preamble: int
    header: Block

    @property
    def uses(self) -> int:
        return self.preamble + self.header.uses

    def header_keys(self, keystream: Keystream) -> BlockKeys:
        return self.header.keys(keystream, 1 + self.number)


OPENINGS = tuple(
    Opening(number, preamble, Block(Coding("qam4", HEADER_BYTES, header), HEADER_PILOT_SPACING))
    for number, (preamble, header) in enumerate(
        [(96, 128), (96, 320), (384, 576), (384, 1280), (3072, 4096), (3072, 12288)]
    )
)


@dataclass(frozen=True)
class Layout:
    """Everything about a burst of `length_bytes` but its key and its contents."""

    opening: Opening
    frame: Block
    length_bytes: int

    @property
    def frame_bytes(self) -> int:
        """How much of the sealed message one frame holds."""
        return self.frame.coding.size - CRC_BYTES

    @property
    def frames(self) -> int:
        return -(-(self.length_bytes + TAG_BYTES) // self.frame_bytes)

    @property
    def uses(self) -> int:
        return self.opening.uses + self.frames * self.frame.uses

    def frame_keys(self, keystream: Keystream, index: int) -> BlockKeys:
        return self.frame.keys(keystream, _FIRST_FRAME_STREAM + index)

    def header(self, keys: Keystream) -> bytes:
        coding = self.frame.coding
        values = {
            "version": VERSION,
            "constellation": CONSTELLATIONS.index(coding.constellation),
            "matcher": list(MATCHERS).index(coding.matcher),
            "shaping": coding.shaping,
            "pilots": self.frame.pilot_spacing.bit_length() - 3,
            "size": coding.size,
            "symbols": coding.symbols,
            "length": self.length_bytes,
        }
        packed = 0
        for name, bits in _FIELD_BITS.items():
            packed = packed << bits | values[name]
        return checked_header(packed.to_bytes(FIELD_BYTES, "big"), keys)

    @classmethod
    def from_header(cls, header: bytes, opening: Opening) -> "Layout":
        """Raises BadInput if the fields describe no burst that this release can read."""
        packed, values = int.from_bytes(header[:FIELD_BYTES], "big"), {}
        for name, bits in reversed(_FIELD_BITS.items()):
            packed, values[name] = divmod(packed, 1 << bits)
        if values["version"] != VERSION:
            raise BadInput(f"its air format is version {values['version']}, not {VERSION}")
        if values["constellation"] >= len(CONSTELLATIONS) or values["matcher"] >= len(MATCHERS):
            raise BadInput("its constellation or matcher is unknown to this release")
        coding = Coding(
            CONSTELLATIONS[values["constellation"]],
            values["size"],
            values["symbols"],
            values["shaping"],
            list(MATCHERS)[values["matcher"]],
        )
        if not is_frame(coding):
            raise BadInput("its header describes frames that cannot exist")
        return cls(opening, Block(coding, 4 << values["pilots"]), values["length"])


def most_frame_symbols(shaping: int) -> int:
    return MAX_LENGTH // 2 if shaping else 2 ** _FIELD_BITS["symbols"] - 1


def is_frame(coding: Coding) -> bool:
    if coding.shaping and coding.constellation not in SHAPEABLE:
        return False
    most = most_frame_symbols(coding.shaping)
    return coding.size > CRC_BYTES and 0 < coding.symbols <= most and coding.exists


def checked_header(header: bytes, keys: Keystream) -> bytes:
    """The fields that `header` starts with, and their keyed check."""
    fields = header[:FIELD_BYTES]
    return (fields + keys.header_check(fields))[:HEADER_BYTES]


def with_crc(piece: bytes) -> bytes:
    """A frame's contents. The CRC only locates damage; the message's tag is what rules it out."""
    return piece + binascii.crc_hqx(piece, 0xFFFF).to_bytes(CRC_BYTES, "big")
