"""The root key, loop and release marker that a WAV, FLAC or AIFF file may carry."""

import contextlib
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, Literal, NamedTuple

from smalti.indexer.banks.model import MarkedLoop

_WANTED = (b"smpl", b"cue ", b"INST", b"MARK")
_MAX_CHUNKS, _MAX_BYTES = 100, 1 << 16
_APPLICATION, _ALTERNATING = 2, 1


class Chunks(NamedTuple):
    pitch: float | None = None
    loop: MarkedLoop | None = None  # the longest
    release: int | None = None  # the frame of the first cue after it


def read_chunks(path: Path) -> Chunks:
    """Whatever is cut off or damaged counts as not there."""
    with path.open("rb") as file:
        head = file.read(12)
        if head[:4] == b"fLaC":
            bodies = dict(_kept_in_flac(file))
        else:
            is_aiff = head[8:] in (b"AIFF", b"AIFC")
            has_chunks = is_aiff or head[8:] == b"WAVE"
            bodies = dict(_chunks(file, "big" if is_aiff else "little")) if has_chunks else {}
    with contextlib.suppress(struct.error, KeyError, IndexError):
        return _of_aiff(bodies) if b"INST" in bodies else _of_wave(bodies)
    return Chunks()


def _chunks(file: BinaryIO, order: Literal["big", "little"]) -> Iterator[tuple[bytes, bytes]]:
    for _ in range(_MAX_CHUNKS):
        if len(header := file.read(8)) < 8:
            return
        size, first = int.from_bytes(header[4:], order), file.tell()
        if header[:4] in _WANTED:
            yield header[:4], file.read(min(size, _MAX_BYTES))
        file.seek(first + size + size % 2)


def _kept_in_flac(file: BinaryIO) -> Iterator[tuple[bytes, bytes]]:
    """An encoder may keep each chunk of the original in a block of its own."""
    file.seek(4)
    for _ in range(_MAX_CHUNKS):
        if len(header := file.read(4)) < 4:
            return
        size, first = int.from_bytes(header[1:], "big"), file.tell()
        block = file.read(min(size, _MAX_BYTES)) if header[0] & 0x7F == _APPLICATION else b""
        if block[4:8] in _WANTED:
            yield block[4:8], block[12:]
        if header[0] & 0x80:
            return
        file.seek(first + size)


def _of_wave(bodies: dict[bytes, bytes]) -> Chunks:
    sampler = bodies[b"smpl"]
    key, fraction, count = struct.unpack_from("<12xII8xI", sampler.ljust(32, b"\0"))
    loops = [
        MarkedLoop(start, last + 1, kind == _ALTERNATING)
        for kind, start, last in _records("<4xIII8x", sampler[36:])[:count]
        if last > start
    ]
    loop = max(loops, key=lambda loop: loop.stop - loop.start, default=None)
    cues = [at for (at,) in _records("<20xI", bodies.get(b"cue ", b"")[4:])]
    release = min((at for at in cues if at > loop.stop), default=None) if loop else None
    return Chunks(key + fraction / 2**32 if 0 < key < 128 else None, loop, release)


def _of_aiff(bodies: dict[bytes, bytes]) -> Chunks:
    key, cents, mode, begin, end = struct.unpack_from(">bb6xhhh", bodies[b"INST"])
    markers, rest = {}, bodies.get(b"MARK", b"")[2:]
    while len(rest) > 6:
        number, frame, letters = struct.unpack_from(">hIB", rest)
        markers[number], rest = frame, rest[8 + letters - letters % 2 :]
    has_loop = mode in (1, 2) and markers.get(end, 0) > markers.get(begin, 1 << 32)
    loop = MarkedLoop(markers[begin], markers[end], mode == 2) if has_loop else None
    return Chunks(key - cents / 100 if key > 0 else None, loop)


def _records(layout: str, data: bytes) -> list[tuple[int, ...]]:
    return list(struct.iter_unpack(layout, data[: len(data) - len(data) % struct.calcsize(layout)]))
