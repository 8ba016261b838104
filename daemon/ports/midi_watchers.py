"""What RtMidi does not tell: that a sender has left our port, or that a source has been replugged.

ALSA and JACK both drop a connection with its port, and give a new port the old one's name.
"""

import ctypes
import errno
import os
import re
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

from smalti.daemon.ports.base import DeviceError, quietly
from smalti.daemon.ports.jack_client import NewPorts, open_client

Address = tuple[int, int]  # an ALSA client, and its port

_OPEN_INPUT, _NONBLOCK = 2, 1
_WRITABLE, _HIDDEN, _APPLICATION = 1 << 1 | 1 << 6, 1 << 7, 1 << 20
_ANNOUNCE = (0, 1)
_PORT_EXIT, _SUBSCRIBED, _UNSUBSCRIBED = 64, 66, 67
_EVENT_BYTES, _DATA = 28, 16  # of a snd_seq_event_t, whose first byte is its type


class Changes(NamedTuple):
    sender_left: bool
    replugged: set[str]  # sources that were connected to, and may have to be again


class Watcher(Protocol):
    def changes(self, sources: list[str]) -> Changes:
        """Since the last call. `sources` are RtMidi's names of those that we listen to."""

    def close(self) -> None: ...


class Announcement(NamedTuple):
    kind: int
    port: Address  # the one that has gone, or the sender
    receiver: Address = (0, 0)


class AlsaSequencer:
    """A client that hears the sequencer's announcements. Raises OSError if there is none."""

    def __init__(self, name: str) -> None:
        self._alsa, self._handle = ctypes.CDLL("libasound.so.2"), ctypes.c_void_p()
        alsa, handle = self._alsa, self._handle
        alsa.snd_seq_client_info_get_name.restype = ctypes.c_char_p
        with quietly():
            if alsa.snd_seq_open(ctypes.byref(handle), b"default", _OPEN_INPUT, _NONBLOCK) < 0:
                raise OSError("there is no ALSA sequencer")
        alsa.snd_seq_set_client_name(handle, name.encode())
        port = alsa.snd_seq_create_simple_port(handle, b"in", _WRITABLE | _HIDDEN, _APPLICATION)
        if port < 0 or alsa.snd_seq_connect_from(handle, port, *_ANNOUNCE) < 0:
            self.close()
            raise OSError("the ALSA sequencer makes no announcements")

    def announcements(self) -> Iterator[Announcement | None]:
        """None stands for some that were lost."""
        event = ctypes.c_void_p()
        while True:
            status = self._alsa.snd_seq_event_input(self._handle, ctypes.byref(event))
            if status == -errno.ENOSPC:
                yield None
            elif status < 0:
                return
            else:
                data = ctypes.string_at(event, _EVENT_BYTES)
                first, second, third, fourth = data[_DATA : _DATA + 4]
                yield Announcement(data[0], (first, second), (third, fourth))

    def own_name(self, client: int) -> str | None:
        """A client's name, if it belongs to this process."""
        alsa = self._alsa
        info = ctypes.create_string_buffer(alsa.snd_seq_client_info_sizeof())
        if alsa.snd_seq_get_any_client_info(self._handle, client, info) < 0:
            return None
        name: str = alsa.snd_seq_client_info_get_name(info).decode(errors="replace")
        return name if alsa.snd_seq_client_info_get_pid(info) == os.getpid() else None

    def close(self) -> None:
        self._alsa.snd_seq_close(self._handle)


class AlsaWatcher:
    """It must be made before our own port, whose client is called `name`."""

    def __init__(self, name: str) -> None:
        self._name, self._sequencer = name, AlsaSequencer(f"{name}-watch")
        self._senders: set[Address] = set()

    def changes(self, sources: list[str]) -> Changes:
        left, replugged = False, set()
        for news in self._sequencer.announcements():
            if news is None:  # anything may have happened
                left, replugged = True, set(sources)
            elif news.kind == _PORT_EXIT:  # the connections of a port that dies are not announced
                left |= news.port in self._senders
                self._senders.discard(news.port)
                ending = " {}:{}".format(*news.port)
                replugged.update(name for name in sources if name.endswith(ending))
            elif news.kind == _SUBSCRIBED and self._is_own_port(news.receiver):
                self._senders.add(news.port)
            elif news.kind == _UNSUBSCRIBED and self._is_own_port(news.receiver):
                self._senders.discard(news.port)
                left = True
        return Changes(left, replugged)

    def close(self) -> None:
        self._sequencer.close()

    def _is_own_port(self, port: Address) -> bool:
        return self._sequencer.own_name(port[0]) == self._name


class JackWatcher:
    """For RtMidi's JACK ports, when the audio is PortAudio's."""

    def __init__(self, name: str) -> None:
        self._client = client = open_client(f"{name}-watch")
        self._listener = f"{name}-listen"
        self._own_port = re.compile(rf"{re.escape(name)}(-\d+)?:{re.escape(name)}")
        self._disconnected: deque[str] = deque()
        self._new_ports = NewPorts(client)
        client.set_port_connect_callback(self._on_connection, only_available=False)
        client.activate()

    def changes(self, sources: list[str]) -> Changes:
        sinks = [self._disconnected.popleft() for _ in range(len(self._disconnected))]
        replugged = self._new_ports.take(lambda name: name in sources and not self._is_heard(name))
        return Changes(any(map(self._own_port.fullmatch, sinks)), replugged)

    def close(self) -> None:
        with quietly():
            self._client.close()

    def _is_heard(self, source: str) -> bool:
        import jack

        try:
            sinks = self._client.get_all_connections(source)
        except jack.JackError:
            return False
        return any(sink.name.startswith(self._listener) for sink in sinks)

    def _on_connection(self, source: Any, sink: Any, connected: bool) -> None:
        if sink is not None and not connected:
            self._disconnected.append(sink.name)


def open_watcher(system: str, name: str) -> Watcher | None:
    try:
        if system == "ALSA":
            return AlsaWatcher(name)
        return JackWatcher(name) if system == "JACK" else None
    except (OSError, DeviceError):
        return None
