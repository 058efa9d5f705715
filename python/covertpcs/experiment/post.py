"""A station's tie to the rest of the experiment: the control link, or only its own journal."""

import contextlib
import logging
import queue
import threading
import time
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any

from covertpcs.experiment.control import RUNNING_SECONDS, Connection, LinkLost, Message
from covertpcs.experiment.journal import Journal
from covertpcs.experiment.settings import STATIONS

POLL_SECONDS = 0.05

_log = logging.getLogger(__name__)


class Stopped(Exception):
    """The experiment has told this station to stop, or can no longer be reached."""


class Post(ABC):
    """`sources` are the receivers whose news can reach this station."""

    sources: tuple[str, ...] = ()

    @abstractmethod
    def tell(self, kind: str, **facts: Any) -> None: ...

    def warn(self, text: str) -> None:
        self.tell("warning", text=text)

    def news(self, role: str, wait: bool) -> Message | None:
        """The next message from a receiver. With `wait`, there always is one."""
        return None

    def check(self) -> None:  # noqa: B027
        """Raises Stopped if the station must stop. Every loop that waits calls it."""

    def ready(self) -> None:  # noqa: B027
        """Says that the radio is open, and waits until all the others are."""

    def done(self, linger_s: float = 0) -> None:
        """Says that the work is over, and stays while the others may still need this station."""
        self.tell("done")
        time.sleep(linger_s)

    @abstractmethod
    def close(self) -> None: ...


class Alone(Post):
    def __init__(self, folder: Path, role: str) -> None:
        self._journal = Journal(folder, role)

    def tell(self, kind: str, **facts: Any) -> None:
        if kind != "progress":
            self._journal.write({"kind": kind, **facts})

    def warn(self, text: str) -> None:
        _log.warning("warning: %s", text)
        super().warn(text)

    def close(self) -> None:
        self._journal.close()


class Linked(Post):
    def __init__(self, connection: Connection, sources: tuple[str, ...]) -> None:
        self.sources = sources
        self._connection = connection
        self._started, self._stopped = threading.Event(), threading.Event()
        self._cause = ""
        self._news: dict[str, queue.SimpleQueue[Message]] = {
            role: queue.SimpleQueue() for role in STATIONS
        }
        connection.forward(self._deliver)

    def tell(self, kind: str, **facts: Any) -> None:
        # A lost link also reaches the reading thread, and then check() raises.
        with contextlib.suppress(LinkLost):
            self._connection.send({"kind": kind, **facts})

    def news(self, role: str, wait: bool) -> Message | None:
        while True:
            self.check()
            try:
                return self._news[role].get(wait, POLL_SECONDS)
            except queue.Empty:
                if not wait:
                    return None

    def check(self) -> None:
        if self._stopped.is_set():
            raise Stopped(self._cause)

    def ready(self) -> None:
        self.tell("ready")
        while not self._started.wait(POLL_SECONDS):
            self.check()
        self._connection.set_patience(RUNNING_SECONDS)

    def done(self, linger_s: float = 0) -> None:
        self.tell("done")
        self._stopped.wait()

    def close(self) -> None:
        self._connection.close()

    def _deliver(self, message: Message) -> None:
        if message["kind"] == "start":
            self._started.set()
        elif message["kind"] in ("stop", "lost"):
            lost = f"the control link was lost: {message.get('cause')}"
            self._cause = self._cause or (lost if message["kind"] == "lost" else "told to stop")
            self._stopped.set()
        elif message.get("role") in STATIONS:
            self._news[message["role"]].put(message)
