"""Addresses for the simulated air, whose samples are not authenticated and so stay on loopback."""

import socket
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from covertpcs.errors import BadInput
from covertpcs.experiment.control import split_address

LOOPBACK = "127.0.0.1"


def loopback_endpoint(address: str) -> str:
    """A port, or HOST:PORT on this machine, as ZeroMQ spells it."""
    if not address:
        raise BadInput("Alice's device on the air is two addresses, as 'covertpcs air' prints them")
    host, port = split_address(address.strip())
    if host not in (LOOPBACK, "localhost") or not port:
        raise BadInput(f"the simulated air needs a port on {LOOPBACK}, not {address!r}")
    return f"tcp://{LOOPBACK}:{port}"


@contextmanager
def free_devices() -> Iterator[dict[str, str]]:
    """A device for each station, on ports that are free."""
    with ExitStack() as stack:
        addresses = []
        for _ in range(4):
            holder = stack.enter_context(socket.socket())
            holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            holder.bind((LOOPBACK, 0))
            addresses.append(f"{LOOPBACK}:{holder.getsockname()[1]}")
        # Linux lets ZeroMQ listen on a held port, and meanwhile hands it to nobody else.
        if sys.platform != "linux":
            stack.close()
        yield {"alice": ",".join(addresses[:2]), "bob": addresses[2], "willie": addresses[3]}
