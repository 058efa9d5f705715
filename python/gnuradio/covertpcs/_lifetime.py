"""Keeps Python blocks alive.

A flowgraph holds only the C++ half of a Python block. If the Python half is collected, the
scheduler calls into freed memory, and nothing tells us when the flowgraph has let go.
"""

_blocks: list[object] = []


def keep_alive(block: object) -> None:
    _blocks.append(block)
