"""The two audio callbacks. The audio system calls them directly, and they never enter Python."""

import numpy as np

from smalti.base.arrays import Record
from smalti.base.native.kernels import (
    c_caller,
    load_acquire,
    pointer,
    realtime_kernel,
    record_reader,
    store_release,
)
from smalti.base.native.library import KernelLibrary
from smalti.daemon.engine.mixer.layout import MAX_OUTPUTS
from smalti.daemon.engine.mixer.process import aim, hear
from smalti.daemon.engine.mixer.state import state_at
from smalti.daemon.engine.mixer.system import ticks

MIDI_PORTS = 3
MIDI_EVENTS = 8192
LONGEST_MESSAGE = 528  # a tuning dump is 409 bytes

MIDI_EVENT = np.dtype(
    [("frame", "i8"), ("port", "i4"), ("size", "i4"), ("bytes", "u1", LONGEST_MESSAGE)], align=True
)

# What the JACK callback needs. Ports and functions are addresses, and 0 is no port.
JACK_LINK = np.dtype(
    [
        ("written", "i8"),
        ("read", "i8"),
        ("answered", "i8"),  # the control thread has sent all that is due in the block from here
        ("freewheel", "i8"),
        ("lost", "i8"),
        ("sleep", "u8"),  # the system's function, and what to give it for the shortest rest
        ("sleep_time", "u4"),
        ("mixer", "u8"),
        ("port_get_buffer", "u8"),
        ("midi_get_event_count", "u8"),
        ("midi_event_get", "u8"),
        ("outputs", "u8", (MAX_OUTPUTS, 2)),
        ("input", "u8"),
        ("midi", "u8", MIDI_PORTS),
        ("event", "u8", 3),  # a jack_midi_event_t: time, size, bytes
        ("events", MIDI_EVENT, MIDI_EVENTS),
    ],
    align=True,
)
WRITTEN, READ, ANSWERED, FREEWHEEL = 0, 8, 16, 24

_link_at = record_reader(JACK_LINK)
_port_buffer = c_caller("u8", "u8", "u4")
_event_count = c_caller("u4", "u8")
_get_event = c_caller("i4", "u8", "u8", "u4")
_sleep = c_caller("i4", "u4")
_timed_process = c_caller("i8", "i8", "i8", "i8", "i8", "i8", "?")

_LOW_HALF = 0xFFFFFFFF  # of a register in which C passes 32 bits; the rest may be anything
_OUTPUT_UNDERFLOW = 4
_PATIENCE_SECONDS = 1.0  # a control thread that has stuck must not stop the server


def _jack_process(frames: int, address: int) -> int:
    link, frames = _link_at(address), frames & _LOW_HALF
    written, is_freewheeling = link.written, load_acquire(address + FREEWHEEL) != 0
    if is_freewheeling:
        _wait_for_control(link, address)
    for number in range(MIDI_PORTS):
        if link.midi[number]:
            _queue_midi(link, address, number, frames)
    if link.input:
        hear(link.mixer, _port_buffer(link.port_get_buffer, link.input, frames), frames)
    for pair in range(1, state_at(link.mixer).output_count):
        left, right = _pair_buffers(link, pair, frames)
        aim(link.mixer, pair, left, right)
    left, right = _pair_buffers(link, 0, frames)
    news = link.written != written or is_freewheeling
    _timed_process(state_at(link.mixer).timed_process, link.mixer, left, right, 1, frames, news)
    return 0


@realtime_kernel
def _pair_buffers(link: Record, pair: int, frames: int) -> tuple[int, int]:
    left = _port_buffer(link.port_get_buffer, link.outputs[pair, 0], frames)
    return left, _port_buffer(link.port_get_buffer, link.outputs[pair, 1], frames)


@realtime_kernel
def _wait_for_control(link: Record, address: int) -> None:
    """In a freewheel the periods take no time, so the control thread must be given its turn."""
    state = state_at(link.mixer)
    scratch = state.clock_scratch.ctypes.data
    deadline = ticks(state.clock, scratch) + _PATIENCE_SECONDS * state.ticks_per_second
    while load_acquire(address + ANSWERED) < state.frame and load_acquire(address + FREEWHEEL):
        if ticks(state.clock, scratch) > deadline:
            return
        _sleep(link.sleep, link.sleep_time)


@realtime_kernel
def _queue_midi(link: Record, address: int, number: int, frames: int) -> None:
    """Each answer is due exactly one period later, which keeps the events' spacing."""
    buffer = _port_buffer(link.port_get_buffer, link.midi[number], frames)
    written, read = link.written, load_acquire(address + READ)
    for index in range(_event_count(link.midi_get_event_count, buffer)):
        failed = _get_event(link.midi_event_get, link.event.ctypes.data, buffer, index)
        if failed or not 0 < link.event[1] <= LONGEST_MESSAGE:
            continue
        if written - read == MIDI_EVENTS:
            link.lost += 1
            continue
        event, data = link.events[written % MIDI_EVENTS], pointer(link.event[2], np.uint8)
        offset = pointer(link.event.ctypes.data, np.uint32)[0]
        event.frame = state_at(link.mixer).frame + frames + offset
        event.port, event.size = number, link.event[1]
        for n in range(event.size):
            event.bytes[n] = data[n]
        written += 1
    store_release(address + WRITTEN, written)


def _portaudio_process(
    heard: int, out: int, frames: int, times: int, flags: int, mixer: int
) -> int:
    state, frames = state_at(mixer), frames & _LOW_HALF
    if flags & _OUTPUT_UNDERFLOW:
        state.dropouts += 1
    if heard:
        hear(mixer, heard, frames)
    _timed_process(state.timed_process, mixer, out, out + 4, 2 * state.output_count, frames, False)
    return 0


_library = KernelLibrary(__name__)
jack_callback, portaudio_callback = (
    _library.entry(_jack_process),
    _library.entry(_portaudio_process),
)
