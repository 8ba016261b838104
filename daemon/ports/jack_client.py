"""A JACK client, and what JACK-Client lacks: raw addresses, new ports, and the ports' latencies."""

import ctypes
import functools
import threading
import time
from collections.abc import Callable
from typing import Any

from smalti.daemon.ports.base import DeviceError, quietly

CAPTURE, PLAYBACK = 0, 1

_NEW_SECONDS = 1.0

_Range = ctypes.c_uint32 * 2
_LatencyCallback = ctypes.CFUNCTYPE(None, ctypes.c_int, ctypes.c_void_p)


def open_client(name: str) -> Any:
    try:
        import jack
    except OSError as error:
        raise DeviceError(
            "JACK is not installed; install it, or use --backend portaudio"
        ) from error
    # libjack reports from its real-time thread too, so its messages go to C that does nothing.
    for setter in (jack._lib.jack_set_error_function, jack._lib.jack_set_info_function):
        setter(jack._ffi.cast("void(*)(const char*)", address(jack._lib.jack_client_name_size)))
    try:
        with quietly():
            return jack.Client(name, no_start_server=True)
    except jack.JackError as error:
        raise DeviceError(
            "no JACK server is running; start one, or use --backend portaudio"
        ) from error


def address(handle: Any) -> int:
    import jack

    return int(jack._ffi.cast("uintptr_t", handle))


class NewPorts:
    """Ports that have just appeared. Make it before activating the client.

    A port stays new for a while, since JACK shows its namesake's connections for one more period.
    """

    def __init__(self, client: Any) -> None:
        self._times: dict[str, float] = {}
        client.set_port_registration_callback(self._on_registration)

    def take(self, wanted: Callable[[str], bool]) -> set[str]:
        taken = set()
        for name, appeared in self._times.copy().items():
            if wanted(name):
                taken.add(name)
            if name in taken or time.monotonic() - appeared > _NEW_SECONDS:
                del self._times[name]
        return taken

    def _on_registration(self, port: Any, registered: bool) -> None:
        if registered:
            self._times[port.name] = time.monotonic()


def latency_of(port: Any, mode: int) -> tuple[int, int]:
    """The least and the most frames between a port and the outside, either way."""
    frames = _Range()
    _library().jack_port_get_latency_range(_pointer(port), mode, frames)
    return frames[0], frames[1]


class DeclaredLatency:
    """Tells JACK that the outputs are a period behind the inputs, for a DAW to allow for.

    Make it before activating the client. Hold `lock` while calling JACK: PipeWire deadlocks if its
    own thread sets a latency while another registers a port.
    """

    def __init__(self, client: Any) -> None:
        self.lock = threading.Lock()
        self._client, self._period, self._missed = client, 0, False
        self._callback = _LatencyCallback(self._on_latency)
        _library().jack_set_latency_callback(_pointer(client), self._callback, None)

    def catch_up(self) -> None:
        """With `lock` held: do what JACK asked for meanwhile, and follow a change of period."""
        if self._missed or self._period != self._client.blocksize:
            self._period = self._client.blocksize
            recompute = _library().jack_recompute_total_latencies
            recompute(_pointer(self._client))  # brings the neighbours' latencies to our ports
            for mode in (CAPTURE, PLAYBACK):
                self._declare(mode)
            recompute(_pointer(self._client))  # and takes ours to them
            self._missed = False  # last, since recomputing asks again

    def _on_latency(self, mode: int, _: int) -> None:
        if not self.lock.acquire(blocking=False):
            self._missed = True
            return
        try:
            self._declare(mode)
        finally:
            self.lock.release()

    def _declare(self, mode: int) -> None:
        client = self._client
        inputs, outputs = [*client.midi_inports, *client.inports], list(client.outports)
        sources, targets = (inputs, outputs) if mode == CAPTURE else (outputs, inputs)
        ranges = [latency_of(port, mode) for port in sources if port.number_of_connections]
        least, most = zip(*ranges or [(0, 0)], strict=True)
        frames = _Range(min(least) + client.blocksize, max(most) + client.blocksize)
        for port in targets:
            _library().jack_port_set_latency_range(_pointer(port), mode, frames)


@functools.cache
def _library() -> ctypes.CDLL:
    import jack

    return ctypes.CDLL(jack._libname)


def _pointer(owner: Any) -> ctypes.c_void_p:
    return ctypes.c_void_p(address(owner._ptr))
