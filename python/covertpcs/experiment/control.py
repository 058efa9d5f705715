"""The control link: authenticated JSON messages over TCP.

Each end opens with MAGIC and a random nonce. A frame is then a 32-bit length, a JSON object and
an HMAC-SHA256 over both nonces, the direction, the frame's number and the JSON. So a frame cannot
be forged, replayed, reordered or reflected. It is not encrypted.
"""

import contextlib
import hmac
import json
import queue
import secrets
import socket
import struct
import threading
import time
from collections.abc import Callable
from typing import Any

from covertpcs.errors import BadInput

Message = dict[str, Any]

MAGIC = b"covertpcs-control-1\n"
MAX_MESSAGE_BYTES = 1 << 20
HANDSHAKE_SECONDS = 30.0
HEARTBEAT_SECONDS = 1.0
# The silence that is borne while a driver loads a radio's firmware, and then once the run is on.
OPENING_SECONDS, RUNNING_SECONDS = 120.0, 15.0
_NONCE_BYTES, _TAG_BYTES = 16, 32


class LinkLost(Exception):
    """The other end has gone, or is not who it should be."""


def refuse_constant(name: str) -> None:
    raise ValueError(f"{name} is not a number")


class Connection:
    """One end of a link. Any thread may send, and one may receive."""

    def __init__(self, stream: socket.socket, key: bytes, listening: bool) -> None:
        self._socket = stream
        self._sent = self._received = 0
        self._sending = threading.Lock()
        self._outward, self._inward = (b"down", b"up") if listening else (b"up", b"down")
        stream.settimeout(HANDSHAKE_SECONDS)
        ours = secrets.token_bytes(_NONCE_BYTES)
        self._write(MAGIC + ours)
        if self._read(len(MAGIC)) != MAGIC:
            raise LinkLost("the other end is not this version of covertpcs")
        theirs = self._read(_NONCE_BYTES)
        nonces = ours + theirs if listening else theirs + ours
        self._key = hmac.digest(key, MAGIC + nonces, "sha256")

    def send(self, message: Message) -> None:
        body = json.dumps(message, allow_nan=False).encode()
        with self._sending:
            tag = self._tag(self._outward, self._sent, body)
            self._sent += 1
            self._write(struct.pack(">I", len(body)) + body + tag)

    def receive(self) -> Message:
        """The next message, which is an object with a text `kind`."""
        (length,) = struct.unpack(">I", self._read(4))
        if length > MAX_MESSAGE_BYTES:
            raise LinkLost(f"a message of {length} bytes is too long")
        body, tag = self._read(length), self._read(_TAG_BYTES)
        if not hmac.compare_digest(tag, self._tag(self._inward, self._received, body)):
            raise LinkLost("a message was not made with the control key")
        self._received += 1
        try:
            message = json.loads(body, parse_constant=refuse_constant)
        except (ValueError, RecursionError) as error:
            raise LinkLost(f"a message is not JSON: {error}") from None
        if not isinstance(message, dict) or not isinstance(message.get("kind"), str):
            raise LinkLost("a message has no kind")
        return message

    def forward(self, deliver: Callable[[Message], None]) -> None:
        """Keeps the link alive, and hands each message to `deliver` from a new thread.

        The last message is of kind `lost`.
        """

        def pump() -> None:
            try:
                while True:
                    if (message := self.receive())["kind"] != "alive":
                        deliver(message)
            except LinkLost as error:
                deliver({"kind": "lost", "cause": str(error)})

        def beat() -> None:
            with contextlib.suppress(LinkLost):
                while True:
                    time.sleep(HEARTBEAT_SECONDS)
                    self.send({"kind": "alive"})

        self.set_patience(OPENING_SECONDS)
        for work in (pump, beat):
            threading.Thread(target=work, daemon=True).start()

    def set_patience(self, seconds: float) -> None:
        """The link counts as lost after this long a silence."""
        self._socket.settimeout(seconds)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()

    def _tag(self, direction: bytes, number: int, body: bytes) -> bytes:
        return hmac.digest(self._key, direction + struct.pack(">Q", number) + body, "sha256")

    def _write(self, data: bytes) -> None:
        try:
            self._socket.sendall(data)
        except OSError as error:
            raise LinkLost(error.strerror or str(error)) from None

    def _read(self, size: int) -> bytes:
        data = bytearray()
        while len(data) < size:
            try:
                part = self._socket.recv(size - len(data))
            except OSError as error:
                raise LinkLost(error.strerror or str(error)) from None
            if not part:
                raise LinkLost("the connection was closed")
            data += part
        return bytes(data)


def split_address(address: str) -> tuple[str, int]:
    """The host and port of HOST:PORT. The host defaults to loopback."""
    host, _, port = address.removeprefix("tcp://").rpartition(":")
    if not (port.isascii() and port.isdigit() and len(port) <= 5 and int(port) <= 65535):
        raise BadInput(f"an address is HOST:PORT, with a port up to 65535, not {address!r}")
    return host or "127.0.0.1", int(port)


def _without_delay(stream: socket.socket) -> socket.socket:
    stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return stream


def connect(address: str, key: bytes, role: str) -> tuple[Connection, Message]:
    """Joins an experiment. Returns the link and the conductor's welcome."""
    try:
        stream = socket.create_connection(split_address(address), HANDSHAKE_SECONDS)
    except (OSError, UnicodeError) as error:
        raise BadInput(
            f"no experiment is listening at {address} ({error}); start it first"
        ) from None
    try:
        connection = Connection(_without_delay(stream), key, listening=False)
        connection.send({"kind": "hello", "role": role})
        return connection, connection.receive()
    except LinkLost as error:
        stream.close()
        raise BadInput(
            f"the experiment at {address} turned {role} away ({error}); "
            f"check the control key, and that it waits for {role}"
        ) from None


class Server:
    """Listens for stations. Those that prove the key appear in `arrivals` as (role, link)."""

    def __init__(self, address: str, key: bytes) -> None:
        try:
            self._socket = socket.create_server(split_address(address))
        except (OSError, TypeError) as error:
            raise BadInput(f"cannot listen at {address}: {error}") from None
        self._key = key
        self.host, self.port = self._socket.getsockname()
        self.arrivals: queue.SimpleQueue[tuple[object, Connection]] = queue.SimpleQueue()
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)  # Wakes the thread in accept().
        self._socket.close()

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                # A caller who says nothing must not hold up the others.
                stream, _ = self._socket.accept()
                threading.Thread(target=self._greet, args=[stream], daemon=True).start()

    def _greet(self, stream: socket.socket) -> None:
        try:
            connection = Connection(_without_delay(stream), self._key, listening=True)
            self.arrivals.put((connection.receive().get("role"), connection))
        except (LinkLost, OSError):
            stream.close()
