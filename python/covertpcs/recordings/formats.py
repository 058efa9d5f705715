"""How I and Q are stored, under SigMF's names."""

import re
from dataclasses import dataclass

import numpy as np

from covertpcs.errors import BadInput

SUFFIXES = {
    ".cu8": "cu8",
    ".cs8": "ci8",
    ".ci8": "ci8",
    ".cs16": "ci16_le",
    ".ci16": "ci16_le",
    ".sc16": "ci16_le",
    ".cf32": "cf32_le",
    ".fc32": "cf32_le",
    ".cfile": "cf32_le",
    ".complex": "cf32_le",
    # Universal Radio Hacker counts the bits of I and Q together.
    ".complex16s": "ci8",
    ".complex16u": "cu8",
    ".complex32s": "ci16_le",
    ".complex32u": "cu16_le",
}
_ALIASES = {suffix[1:]: name for suffix, name in SUFFIXES.items()} | {"sc8": "ci8"}
_NAME = re.compile(r"([cr])([iu](?:8|16|32)|f32|f64)(_le|_be)?")


@dataclass(frozen=True)
class SampleFormat:
    """`component` is the type of I and of Q. 24-bit integers, which only WAV has, are `V3`."""

    name: str
    component: np.dtype

    @property
    def sample_bytes(self) -> int:
        return 2 * self.component.itemsize

    def decode(self, stored: np.ndarray) -> np.ndarray:
        """Bytes to complex64, with integers scaled to [-1, 1) as the `sigmf` package does."""
        if self.component.kind == "V":
            stored = np.pad(stored.reshape(-1, 3), ((0, 0), (1, 0))).ravel()
            return parse_format("ci32_le").decode(stored)
        codes = stored.view(self.component)
        if self.component.kind == "f":
            with np.errstate(over="ignore", invalid="ignore"):
                return codes.astype(np.float32, copy=False).view(np.complex64)
        half = 2.0 ** (8 * self.component.itemsize - 1)
        values: np.ndarray = codes.astype(np.float64 if self.component.itemsize > 2 else np.float32)
        if self.component.kind == "u":
            values -= half
        values *= 1 / half
        return values.astype(np.float32, copy=False).view(np.complex64)


PACKED_24_BITS = SampleFormat("ci24_le", np.dtype("V3"))


def parse_format(name: object) -> SampleFormat:
    """The format that a SigMF datatype or a usual suffix names; little-endian unless it says."""
    from sigmf.sigmffile import dtype_info

    text = str(name).strip().lower().lstrip(".")
    match = _NAME.fullmatch(_ALIASES.get(text, text))
    if not match:
        raise BadInput(
            f"unknown sample format {name!r}: use a complex SigMF datatype, "
            "such as cu8, ci8, ci16_le or cf32_le"
        )
    domain, component, order = match.groups()
    if domain == "r":
        raise BadInput(f"the datatype {name} is real-valued; complex (I/Q) samples are needed")
    datatype = f"c{component}" + ("" if component.endswith("8") else order or "_le")
    return SampleFormat(datatype, np.dtype(dtype_info(datatype)["component_dtype"]))
