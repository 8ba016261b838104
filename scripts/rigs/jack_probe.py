"""The JACK rig's client. Its callback is compiled, so that it causes no dropouts."""

import argparse
from pathlib import Path
from typing import Any

import jack
import numpy as np

from scripts.rigs.jack import wait_until
from smalti.base.native.kernels import c_caller, pointer, record_reader
from smalti.base.native.library import KernelLibrary

_FUNCTIONS = ("port_get_buffer", "midi_clear_buffer", "midi_event_reserve")
_PORTS = ("midi", "feed", "left", "right")
_FIELDS = (*_FUNCTIONS, *_PORTS, "cues", "cue_count", "sent", "fed", "audio", "frames", "frame")
_PROBE = np.dtype([(name, "i8") for name in (*_FIELDS, "rolling")], align=True)

_probe_at = record_reader(_PROBE)
_buffer = c_caller("i8", "i8", "u4")
_clear = c_caller("i4", "i8")
_reserve = c_caller("i8", "i8", "u4", "u8")


def _process(frames: int, address: int) -> int:
    probe, frames = _probe_at(address), frames & 0xFFFFFFFF
    midi = _buffer(probe.port_get_buffer, probe.midi, frames)
    feed = pointer(_buffer(probe.port_get_buffer, probe.feed, frames), np.float32)
    left = pointer(_buffer(probe.port_get_buffer, probe.left, frames), np.float32)
    right = pointer(_buffer(probe.port_get_buffer, probe.right, frames), np.float32)
    cues, fed = pointer(probe.cues, np.int64), pointer(probe.fed, np.float32)
    audio = pointer(probe.audio, np.float32)
    _clear(probe.midi_clear_buffer, midi)
    count = min(frames, probe.frames - probe.frame) if probe.rolling else 0
    while probe.sent < probe.cue_count and cues[5 * probe.sent] < probe.frame + count:
        row = 5 * probe.sent
        place = _reserve(probe.midi_event_reserve, midi, cues[row] - probe.frame, cues[row + 1])
        for n in range(cues[row + 1] if place else 0):
            pointer(place, np.uint8)[n] = cues[row + 2 + n]
        probe.sent += 1
    for n in range(frames):
        feed[n] = fed[probe.frame + n] if n < count else 0
    for n in range(count):
        audio[2 * (probe.frame + n)], audio[2 * (probe.frame + n) + 1] = left[n], right[n]
    probe.frame += count
    return 0


_library = KernelLibrary(__name__)
_callback = _library.entry(_process)


def _address(handle: Any) -> int:
    return int(jack._ffi.cast("uintptr_t", handle))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, kind in (("folder", Path), ("seconds", float), ("left", str), ("right", str)):
        parser.add_argument(name, type=kind)
    parser.add_argument("--midi")
    parser.add_argument("--feed")
    parser.add_argument("--hardware", action="store_true")
    given = parser.parse_args()
    callback = _callback.address
    client = jack.Client("probe", no_start_server=True)

    frames, cues = round(given.seconds * client.samplerate), np.load(given.folder / "cues.npy")
    audio, fed = np.full((frames, 2), 0, np.float32), np.full(frames, 0, np.float32)
    if given.feed:
        samples = np.load(given.folder / "feed.npy")[:frames]
        fed[: len(samples)] = samples
    midi = client.midi_outports.register("keys", is_physical=given.hardware)
    feed, left, right = client.outports.register("feed"), *map(client.inports.register, "LR")
    probe = np.zeros(1, _PROBE)
    for name in _FUNCTIONS:
        probe[name] = _address(getattr(jack._lib, f"jack_{name}"))
    for name, port in zip(_PORTS, (midi, feed, left, right), strict=True):
        probe[name] = _address(port._ptr)
    probe["cues"], probe["fed"], probe["audio"] = (a.ctypes.data for a in (cues, fed, audio))
    probe["cue_count"], probe["frames"] = len(cues), frames
    function = jack._ffi.cast("JackProcessCallback", callback)
    jack._lib.jack_set_process_callback(
        client._ptr, function, jack._ffi.cast("void*", probe.ctypes.data)
    )

    with client:
        # Audio first, so that JACK breaks the loop on the sending side, at a cost of one period.
        for source, sink in (
            (given.left, left),
            (given.right, right),
            (midi, given.midi),
            (feed, given.feed),
        ):
            if sink:
                client.connect(source, sink)
        if given.hardware:
            wait_until(lambda: midi.number_of_connections, "a listener")
        settled = client.frame_time + client.samplerate // 5
        wait_until(lambda: client.frame_time > settled, "the graph to settle")
        probe["rolling"] = 1
        print("rolling", flush=True)
        wait_until(lambda: probe["frame"][0] == frames, "the recording", 3 * given.seconds + 20)
    np.save(given.folder / "audio.npy", audio)


if __name__ == "__main__":
    main()
