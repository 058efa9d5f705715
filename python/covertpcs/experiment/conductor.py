"""Runs an experiment: starts the stations, passes their news on, and keeps their journals."""

import contextlib
import logging
import queue
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

from covertpcs.errors import BadInput, Infeasible
from covertpcs.experiment.adaptation import Adapter
from covertpcs.experiment.air.path import load_noise
from covertpcs.experiment.control import RUNNING_SECONDS, Connection, LinkLost, Message, Server
from covertpcs.experiment.journal import Journal
from covertpcs.experiment.ports import LOOPBACK, free_devices
from covertpcs.experiment.post import POLL_SECONDS
from covertpcs.experiment.processes import Processes
from covertpcs.experiment.radios import check_tuning
from covertpcs.experiment.settings import Settings
from covertpcs.experiment.timeline import Timeline
from covertpcs.modem import Key
from covertpcs.progress import progress_bar

# Who is told what. Nothing goes to Willie.
_ROUTES = {"sequence": "bob", "sounding": "alice", "message": "alice", "progress": "alice"}
REFUSALS = {"bad_input": BadInput, "infeasible": Infeasible}

_log = logging.getLogger(__name__)


class StationLost(Exception):
    """A station died, or can no longer be reached."""


def is_simulated(settings: Settings) -> bool:
    return settings.alice.radio == "zmq"


def check_experiment(settings: Settings) -> None:
    """Refuses settings that are each valid, but do not make an experiment together."""
    Timeline(settings)
    Adapter(settings)
    if is_simulated(settings):
        load_noise(settings.air)
    if len(settings.stations) == 1:
        raise BadInput("Bob and Willie cannot both be absent")
    for role in ("bob", "willie"):
        if role not in settings.stations and getattr(settings.link, f"{role}_snr_db") is None:
            raise BadInput(f"{role} is absent, so [link] needs {role}_snr_db to design for")
    for role in settings.stations:
        station = settings.station(role)
        if station.radio == "file":
            raise BadInput(f"a file cannot answer Alice; run 'covertpcs {role} --radio file' alone")
        if (station.radio == "zmq") != is_simulated(settings):
            raise BadInput(
                f"Alice's radio is {settings.alice.radio} and {role}'s is {station.radio}, but "
                "the simulated air (zmq) serves all of the stations or none"
            )
        if station.remote and not settings.control.key:
            raise BadInput(f"{role} is remote, so [control] needs a key, from 'covertpcs keygen'")
        if not station.remote and station.radio != "zmq":
            check_tuning(settings.tuning(role), transmitting=role == "alice")
    if (
        settings.key
        and settings.control.key
        and Key.load(settings.key) == Key.load(settings.control.key)
    ):
        raise BadInput("Willie holds the control key, so it must not be Alice's and Bob's key")


class Conductor:
    def __init__(self, settings: Settings, out: Path) -> None:
        self._settings, self._out = settings, out
        self._roles = [*settings.stations, *(["air"] if is_simulated(settings) else [])]
        self._journals = {role: Journal(out, role) for role in self._roles}
        self._links: dict[str, Connection] = {}
        self._inbox: queue.SimpleQueue[tuple[str, Message]] = queue.SimpleQueue()
        self._processes = Processes(out)
        self._reached: dict[str, set[str]] = {"ready": set(), "done": set()}
        self._bursts = 0

    def run(self, show_progress: bool) -> None:
        """Returns when all are done, or raises. Either way, none of its processes is left."""
        with contextlib.ExitStack() as stack:
            if is_simulated(self._settings):
                devices = stack.enter_context(free_devices())
                self._settings = self._settings.updated(
                    {r: {"device": d} for r, d in devices.items()}
                )
            stack.callback(self._stop)
            self._gather()
            for link in self._links.values():
                link.set_patience(RUNNING_SECONDS)
            for role in self._roles:
                self._send(role, {"kind": "start"})
            total = Timeline(self._settings).bursts
            with progress_bar(total, "burst", "experiment", show_progress) as bar:
                while len(self._reached["done"]) < len(self._roles):
                    self._step()
                    bar.update(self._bursts - bar.n)

    def _gather(self) -> None:
        """Starts the local stations, and waits until every station has its radio open."""
        control = self._settings.control
        key = Key.load(control.key) if control.key else Key.generate()
        server = Server(control.listen, key.secret)
        with contextlib.closing(server), tempfile.TemporaryDirectory() as private:
            key.save(key_path := Path(private, "control.key"))
            address = f"{LOOPBACK if server.host == '0.0.0.0' else server.host}:{server.port}"
            for role in self._roles:
                if role != "air" and self._settings.station(role).remote:
                    _log.warning(
                        "waiting for: covertpcs %s --control %s:%d --control-key %s",
                        *(role, server.host, server.port, control.key),
                    )
                else:
                    flags = [f"--control={address}", f"--control-key={key_path}"]
                    self._processes.start(role, [*flags, f"--out={self._out}"])
            while len(self._reached["ready"]) < len(self._roles):
                while not server.arrivals.empty():
                    self._admit(*server.arrivals.get())
                for role in self._roles:
                    if role not in self._links and self._processes.has_ended(role):
                        raise StationLost(self._processes.fate(role))
                self._step()

    def _admit(self, role: object, link: Connection) -> None:
        if role not in self._roles or role in self._links:
            link.close()
            return
        assert isinstance(role, str)
        self._links[role] = link
        settings = self._settings if role in ("alice", "bob") else replace(self._settings, key=None)
        self._send(role, {"kind": "welcome", "settings": settings.to_json()})
        link.forward(partial(self._post, role))

    def _post(self, role: str, message: Message) -> None:
        self._inbox.put((role, message))

    def _step(self) -> None:
        try:
            role, message = self._inbox.get(timeout=POLL_SECONDS)
        except queue.Empty:
            return
        kind = message["kind"]
        if kind == "lost":
            del self._links[role]
            raise StationLost(self._processes.fate(role) or f"{role} was lost: {message['cause']}")
        if kind == "refused":
            raise REFUSALS[message["refusal"]](f"{role}: {message['text']}")
        if kind in _ROUTES:
            self._send(_ROUTES[kind], message | {"role": role})
        if kind in self._reached:
            self._reached[kind].add(role)
        if kind == "warning":
            _log.warning("warning: %s", message["text"])
        self._bursts += kind == "burst"
        self._keep(role, message)

    def _keep(self, role: str, message: Message) -> None:
        if message["kind"] not in ("progress", "ready", "lost", "refused"):
            self._journals[role].write(message)

    def _send(self, role: str, message: Message) -> None:
        with contextlib.suppress(LinkLost):  # The link's own thread reports the loss.
            if role in self._links:
                self._links[role].send(message)

    def _stop(self) -> None:
        try:
            for role in self._roles:  # Alice is the first.
                if role in self._links:
                    self._send(role, {"kind": "stop"})
                else:
                    self._processes.dismiss(role)
        finally:
            self._processes.close()
        while self._links:  # Their last words may hold a fault.
            try:
                role, message = self._inbox.get(timeout=RUNNING_SECONDS / 3)
            except queue.Empty:
                break
            self._keep(role, message)
            if message["kind"] == "lost":
                self._links.pop(role).close()
        for link in self._links.values():
            link.close()
        for journal in self._journals.values():
            journal.close()
