import contextlib
import json
import socket
import struct
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from covertpcs import BadInput
from covertpcs.experiment import control
from covertpcs.experiment.control import Connection, LinkLost, Server
from covertpcs.experiment.ports import free_devices, loopback_endpoint

KEY = bytes(range(32))


@contextlib.contextmanager
def joined():
    """The two ends of a link, and their sockets."""
    near, far = socket.socketpair()
    with near, far, ThreadPoolExecutor(1) as pool:
        listener = pool.submit(Connection, far, KEY, True)
        yield Connection(near, KEY, False), listener.result(), near, far


def test_messages_cross_in_both_directions():
    with joined() as (station, conductor, *_):
        for number in range(3):
            station.send({"kind": "up", "text": "é\n", "number": number})
            assert conductor.receive() == {"kind": "up", "text": "é\n", "number": number}
        conductor.send({"kind": "down"})
        assert station.receive() == {"kind": "down"}


@pytest.mark.parametrize("damage", ["changed", "repeated", "reflected", "from another link"])
def test_only_the_frame_that_was_sent_is_taken(damage):
    with joined() as (station, conductor, near, far), joined() as other:
        station.send({"kind": "start"})
        frame = far.recv(4096)
        reader = conductor
        if damage == "changed":
            near.sendall(frame.replace(b"start", b"stop!"))
        elif damage == "repeated":
            near.sendall(2 * frame)
            assert conductor.receive() == {"kind": "start"}
        elif damage == "reflected":
            far.sendall(frame)
            reader = station
        else:
            other[2].sendall(frame)
            reader = other[1]
        with pytest.raises(LinkLost, match="control key"):
            reader.receive()


def test_a_huge_length_is_refused_before_its_body():
    with joined() as (_, conductor, near, _far):
        near.sendall(struct.pack(">I", 2**32 - 1))
        with pytest.raises(LinkLost, match="too long"):
            conductor.receive()


@settings(max_examples=60)
@given(st.binary(max_size=80) | st.sampled_from([b"[]", b'{"kind": NaN}', b"[" * 9999, b"{}"]))
def test_an_authentic_frame_is_a_message_or_a_lost_link(body):
    with joined() as (station, conductor, near, _):
        near.sendall(struct.pack(">I", len(body)) + body + station._tag(b"up", 0, body))
        with contextlib.suppress(LinkLost):
            assert conductor.receive()["kind"] == json.loads(body)["kind"]


def test_the_server_admits_only_the_key_and_is_not_held_up():
    with contextlib.closing(Server(":0", KEY)) as server, ThreadPoolExecutor(1) as pool:
        assert server.host == "127.0.0.1"
        address = f"{server.host}:{server.port}"
        with socket.create_connection((server.host, server.port)):  # Says nothing.
            with pytest.raises(BadInput, match="check the control key"):
                control.connect(address, bytes(32), "bob")
            assert server.arrivals.empty()
            joining = pool.submit(control.connect, address, KEY, "bob")
            role, link = server.arrivals.get(timeout=30)
            link.send({"kind": "welcome"})
            assert (role, joining.result()[1]) == ("bob", {"kind": "welcome"})


def test_silence_loses_the_link():
    with joined() as (station, *_):
        station.set_patience(0.01)
        with pytest.raises(LinkLost, match="timed out"):
            station.receive()


@pytest.mark.parametrize("address", ["", "host", "host:", ":65536", ":-1", ":²"])
def test_bad_addresses(address):
    with pytest.raises(BadInput, match="HOST:PORT"):
        control.split_address(address)


def test_the_air_stays_on_loopback():
    with free_devices() as devices:
        assert len(set(",".join(devices.values()).split(","))) == 4
        assert loopback_endpoint(devices["bob"]) == f"tcp://{devices['bob']}"
    with pytest.raises(BadInput, match="needs a port on 127"):
        loopback_endpoint("*:1")
