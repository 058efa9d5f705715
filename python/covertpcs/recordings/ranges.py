"""Counts and ranges of samples, as people type them."""

from decimal import Decimal, InvalidOperation

from covertpcs.errors import BadInput


def parse_count(text: str) -> int:
    """A whole number from 0, which may be written 1e6."""
    try:
        value = Decimal(text)
        if 0 <= value < 1 << 62 and value == int(value):
            return int(value)
    except InvalidOperation:
        pass
    raise BadInput(f"{text!r} is not a whole number from 0")


def parse_range(text: str) -> tuple[int, int | None]:
    """START:STOP. Either may be left out."""
    start, colon, stop = (word.strip() for word in text.partition(":"))
    if not colon:
        raise BadInput(f"a range is START:STOP in samples, not {text!r}")
    return parse_count(start or "0"), parse_count(stop) if stop else None
