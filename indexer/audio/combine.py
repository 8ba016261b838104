"""Put sounds that begin together into one: as the tracks of a mix, or as the sides of a pair."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from smalti.base.arrays import Samples
from smalti.indexer.audio.decode import Audio, resampled, stored_audio
from smalti.indexer.audio.decoders import BLOCK_FRAMES


@contextlib.contextmanager
def conformed(tracks: Sequence[Audio]) -> Iterator[list[Audio]]:
    """The tracks, all with the rate, the channels and the length of the one that has most."""
    rate, channels = max(t.rate for t in tracks), max(t.channels for t in tracks)
    frames = max(round(track.seconds * rate) for track in tracks)
    with contextlib.ExitStack() as stack:
        yield [
            track
            if (track.rate, track.channels, track.frames) == (rate, channels, frames)
            else stack.enter_context(
                stored_audio(_fitted(track, rate, channels, frames), rate, track.path)
            )
            for track in tracks
        ]


@contextlib.contextmanager
def summed(tracks: Sequence[Audio], path: Path) -> Iterator[Audio]:
    """Of tracks that are `conformed`."""
    blocks = (np.sum(each, axis=0) for each in _in_step(tracks))
    with stored_audio(blocks, tracks[0].rate, path) as audio:
        yield audio


@contextlib.contextmanager
def as_stereo(left: Audio, right: Audio) -> Iterator[Audio]:
    remarks = dict.fromkeys(left.remarks + right.remarks)
    with conformed([left, right]) as sides:
        blocks = (np.column_stack([one[:, 0], other[:, -1]]) for one, other in _in_step(sides))
        with stored_audio(blocks, sides[0].rate, left.path, remarks) as audio:
            yield audio


def _in_step(tracks: Sequence[Audio]) -> Iterator[tuple[Samples, ...]]:
    return zip(*(track.blocks() for track in tracks), strict=True)


def _fitted(track: Audio, rate: int, channels: int, frames: int) -> Iterator[Samples]:
    for block in resampled(track.blocks(), track.rate, rate):
        if len(block := block[:frames]):
            frames -= len(block)
            yield np.repeat(block, channels // track.channels, axis=1)
    for first in range(0, frames, BLOCK_FRAMES):
        yield np.zeros((min(frames - first, BLOCK_FRAMES), channels), np.float32)
