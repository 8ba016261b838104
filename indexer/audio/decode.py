"""A recording, decoded once to a temporary file so that memory does not grow with its length."""

import contextlib
import io
import os
import tempfile
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

import numpy as np
import soxr

from smalti.base.arrays import Array, Samples
from smalti.base.errors import FileError
from smalti.dsp.mono import right_polarity, to_mono
from smalti.indexer.audio.decoders import BLOCK_FRAMES, MAX_HOURS, Stream, Undecodable, decoders_for

LOWEST_RATE, HIGHEST_RATE = 4000, 768_000
SILENT_PEAK = 1e-4  # 80 dB below full scale: dither, at most
_HIGHEST_KEPT_RATE = 48_000
_WILDEST_SAMPLE = 2.0**32  # floats are sometimes scaled as integers; anything larger is damage
_LOUDEST_PEAK = 8.0


class Audio:
    """Mono or stereo sound that is read by offset. Get one from `open_audio` or `from_array`."""

    def __init__(self, store: IO[bytes], blocks: Iterable[Samples], rate: int, path: Path) -> None:
        self.path = path
        self.rate = rate
        self.channels = 1
        self.frames = 0
        self.peak = 0.0
        self.remarks: list[str] = []
        self._store, self._reading = store, threading.Lock()
        products, total = np.zeros((2, 2)), 0.0
        for block in blocks:
            store.write(block.tobytes())
            self.frames, self.channels = self.frames + len(block), block.shape[1]
            self.peak = max(self.peak, float(np.abs(block).max(initial=0)))
            products += block.T @ block
            total += float(block.sum(dtype=float))
        self.gain = 1 / self.peak if self.peak > _LOUDEST_PEAK else 1.0  # of all it gives
        self.peak *= self.gain
        self.bias = self.gain * total / max(self.frames * self.channels, 1)  # its DC offset
        self.polarity = right_polarity(products)

    @classmethod
    def from_array(cls, samples: Array, rate: int) -> "Audio":
        """`samples` is frames, or frames by one or two channels."""
        block = np.asarray(samples, np.float32)
        return cls(
            io.BytesIO(), [block[:, None] if block.ndim == 1 else block], rate, Path("audio")
        )

    @property
    def seconds(self) -> float:
        return self.frames / self.rate

    def read(self, first: int, stop: int) -> Samples:
        """Frames `first` to `stop` by channels, with silence where the file has none."""
        first, stop = int(first), int(stop)
        samples = np.zeros((max(stop - first, 0), self.channels), np.float32)
        low, high = max(first, 0), min(stop, self.frames)
        if low < high:
            with self._reading:
                self._store.seek(low * samples[0].nbytes)
                data = self._store.read((high - low) * samples[0].nbytes)
            stored = np.frombuffer(data, np.float32)
            samples[low - first : high - first] = stored.reshape(-1, self.channels) * self.gain
        return samples

    def blocks(self) -> Iterator[Samples]:
        """All the frames, by channels, a second or two at a time."""
        for first in range(0, self.frames, BLOCK_FRAMES):
            yield self.read(first, min(first + BLOCK_FRAMES, self.frames))

    def mono_blocks(self, rate: int) -> Iterator[Samples]:
        """All the frames in one dimension, at another rate."""
        blocks = (to_mono(block, self.polarity) for block in self.blocks())
        return resampled(blocks, self.rate, rate)


@contextlib.contextmanager
def open_audio(path: str | os.PathLike[str]) -> Iterator[Audio]:
    """Decode a file by its content, whatever its suffix. Raises SmaltiError if it has no sound."""
    with tempfile.TemporaryFile(prefix="smalti-") as store:
        try:
            audio = _decode(Path(path), store)
        except OSError as error:
            raise FileError(path, error) from error
        yield audio


@contextlib.contextmanager
def stored_audio(
    blocks: Iterable[Samples], rate: int, path: Path, remarks: Iterable[str] = ()
) -> Iterator[Audio]:
    """Sound that was made from other sound. `path` names it in messages."""
    with tempfile.TemporaryFile(prefix="smalti-") as store:
        try:
            audio = Audio(store, blocks, rate, path)
        except OSError as error:
            raise FileError(path, error) from error
        audio.remarks = list(remarks)
        yield audio


def _decode(path: Path, store: IO[bytes]) -> Audio:
    if path.exists() and not path.is_file():
        raise FileError(path, "is not an ordinary file")
    if path.stat().st_size == 0:
        raise FileError(path, "the file is empty")
    cause = ""
    for decoder in decoders_for(path):
        store.seek(0)
        try:
            with decoder(path) as stream:
                audio = _store(stream, path, store)
        except Undecodable as error:
            cause = str(error)
            continue
        if audio.frames:
            return audio
        cause = "it holds no sound"
    raise FileError(path, cause)


def _store(stream: Stream, path: Path, store: IO[bytes]) -> Audio:
    rate = stream.rate
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        raise FileError(path, f"its rate of {rate:,} Hz is outside the limits of 4 to 768 kHz")
    _check_length(path, stream.seconds)
    if rate > _HIGHEST_KEPT_RATE:
        rate = 44_100 if rate % 44_100 == 0 else _HIGHEST_KEPT_RATE
    audio = Audio(store, resampled(_mended(stream, path), stream.rate, rate), rate, path)
    audio.remarks = sorted(stream.remarks)
    return audio


def _mended(stream: Stream, path: Path) -> Iterator[Samples]:
    frames = 0
    for block in stream.blocks:
        frames += len(block)
        _check_length(path, frames / stream.rate)  # a header may understate it
        sound = np.abs(block) <= _WILDEST_SAMPLE
        if not sound.all():
            stream.remarks.add("samples that were not numbers were silenced")
            block = np.where(sound, block, np.float32(0))
        yield block


def _check_length(path: Path, seconds: float) -> None:
    if seconds > MAX_HOURS * 3600:
        raise FileError(path, f"it lasts over {MAX_HOURS} hours, the limit; cut it into parts")


def resampled(blocks: Iterable[Samples], rate: int, new_rate: int) -> Iterator[Samples]:
    if rate == new_rate:
        yield from blocks
        return
    resampler = None
    for block in blocks:
        if resampler is None:
            channels = block.shape[1] if block.ndim == 2 else 1
            resampler = soxr.ResampleStream(rate, new_rate, channels)
        if len(chunk := resampler.resample_chunk(np.ascontiguousarray(block))):
            yield chunk
    if resampler is not None:
        yield resampler.resample_chunk(block[:0], last=True)
