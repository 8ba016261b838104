"""Records the performance. Both files are whole after every write, so a kill loses little."""

import itertools
import struct
import threading
import wave
from collections import deque
from collections.abc import Callable
from pathlib import Path

import numpy as np

from smalti.base.errors import FileError, SmaltiError
from smalti.daemon.engine.midi.messages import Kind, is_whole
from smalti.daemon.engine.mixer.layout import TAPE_FRAMES
from smalti.daemon.engine.mixer.mixer import Mixer

_WRITE_SECONDS = 0.2
_MAX_FRAMES = 700_000_000  # a WAV file ends at 4 GB
_TICKS_IN_BEAT, _TICKS_IN_SECOND = 960, 1920  # at MIDI's default tempo
_END_OF_TRACK = b"\x00\xff\x2f\x00"


def free_name(path: Path) -> Path:
    """An earlier take is never written over: the next gets a number."""
    if path.suffix.lower() != ".wav":
        raise FileError(path, "name a .wav file to record to")
    names = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    return next(
        name
        for name in itertools.chain([path], names)
        if not any(
            file.exists() and file.stat().st_size for file in (name, name.with_suffix(".mid"))
        )
    )


class _Take:
    """A WAV file and a MIDI file on one clock."""

    def __init__(self, path: Path, rate: int, first: int) -> None:
        self.path, self.first, self._rate, self._tick = path, first, rate, 0
        self._file, self._midi = path.open("wb"), path.with_suffix(".mid").open("wb")
        self._audio = wave.open(self._file, "wb")  # noqa: SIM115 (it lives as long as the take)
        self._audio.setparams((2, 3, rate, 0, "NONE", ""))
        self._midi.write(b"MThd" + struct.pack(">IHHH", 6, 0, 1, _TICKS_IN_BEAT) + b"MTrk\0\0\0\0")
        self._track_start = self._midi.tell()
        self.write(np.zeros((0, 2), np.float32), [])

    def write(self, audio: np.ndarray, events: list[tuple[int, bytes]]) -> None:
        words = np.rint(audio * 0x7FFFFF).astype("<i4")
        self._audio.writeframes(words.view(np.uint8).reshape(-1, 4)[:, :3].tobytes())
        self._file.flush()
        self._midi.write(b"".join(itertools.starmap(self._event, events)) + _END_OF_TRACK)
        end = self._midi.tell()
        self._midi.seek(self._track_start - 4)
        self._midi.write(struct.pack(">I", end - self._track_start))
        self._midi.seek(end - len(_END_OF_TRACK))
        self._midi.flush()

    def close(self) -> None:
        for file in (self._audio, self._file, self._midi):
            file.close()

    def _event(self, frame: int, message: bytes) -> bytes:
        gap = max(round((frame - self.first) * _TICKS_IN_SECOND / self._rate) - self._tick, 0)
        self._tick += gap
        if message[0] == Kind.SYSEX:
            message = message[:1] + _quantity(len(message) - 1) + message[1:]
        return _quantity(gap) + message


def _quantity(number: int) -> bytes:
    shifts = range(7 * max((number.bit_length() - 1) // 7, 0), -1, -7)
    return bytes(number >> shift & 127 | (128 if shift else 0) for shift in shifts)


class Recorder:
    def __init__(self, path: Path, mixer: Mixer, say: Callable[[str], None]) -> None:
        self._path, self._mixer, self._say = path, mixer, say
        self._frame = mixer.frame
        self._events: deque[tuple[int, bytes]] = deque()
        self._take = self._begin()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    def note(self, frame: int, message: bytes) -> None:
        """Control thread."""
        if is_whole(message) and message[0] <= Kind.SYSEX and not self._stopping.is_set():
            self._events.append((frame, message))

    def close(self) -> None:
        self._stopping.set()
        self._thread.join()

    def _begin(self) -> _Take:
        try:
            take = _Take(free_name(self._path), self._mixer.rate, self._frame)
        except OSError as error:
            raise FileError(self._path, error) from error
        self._say(f"Recording to {take.path} and {take.path.with_suffix('.mid').name}")
        return take

    def _run(self) -> None:
        try:
            while not self._stopping.wait(_WRITE_SECONDS):
                self._write()
            self._write()
            self._take.close()
        except (OSError, SmaltiError) as error:
            self._stopping.set()
            fault = FileError(self._take.path, error) if isinstance(error, OSError) else error
            self._say(f"{fault}; recording has stopped, and playing goes on")

    def _write(self) -> None:
        if self._frame - self._take.first > _MAX_FRAMES:
            self._take.close()
            self._take = self._begin()
        stop = self._mixer.frame
        audio = self._mixer.tape(self._frame, stop)
        if (overwritten := len(audio) - TAPE_FRAMES) > 0:
            audio[:overwritten] = 0
            self._say(f"The disk stalled: {overwritten / self._mixer.rate:.1f} s were not recorded")
        self._frame = stop
        self._take.write(audio, [self._events.popleft() for _ in range(len(self._events))])
