"""Turn down a bump, a cough, applause or speech that is far louder than the music.

Every later stage scales a recording by its peak, and the corpus stores it in 16 bits below that.
"""

import contextlib
from collections.abc import Iterator

import numpy as np
import scipy.ndimage

from smalti.base.arrays import Array, Samples, runs
from smalti.dsp.levels import from_decibels
from smalti.indexer.audio.decode import Audio, stored_audio
from smalti.indexer.audio.tones import HOP_SECONDS, Tones, find_tones

_LOUDER_DB = 15.0  # than all of the music, so that no accent or attack is taken for a noise
_EDGE_DB = 3.0
_MUSIC_FRAMES, _MUSIC_SHARE = 31, 0.3  # music is steady for this share of so many frames
_FEWEST_NOTES = 3
_LEAST_MUSIC = 0.1  # of the time that the noises take
_MOST_WITHIN = 0.05  # of the music's time: noises that keep coming are its drums
_SHORTEST_SECONDS = 1.5


@contextlib.contextmanager
def with_noises_ducked(audio: Audio) -> Iterator[Audio]:
    """`audio` itself if it has no such noise, and otherwise a copy with a remark."""
    cuts = _cuts(find_tones(audio)) if audio.seconds > _SHORTEST_SECONDS else np.zeros(0)
    if not cuts.any():
        yield audio
        return
    minutes, seconds = divmod(int(cuts.argmax() * HOP_SECONDS), 60)
    remark = (
        f"noise up to {cuts.max():.0f} dB louder than the music, "
        f"loudest at {minutes}:{seconds:02}, was turned down"
    )
    blocks = _ducked(audio, cuts)
    with stored_audio(blocks, audio.rate, audio.path, [*audio.remarks, remark]) as ducked:
        yield ducked


def _cuts(tones: Tones) -> Array:
    """By how many dB to turn each frame down."""
    level, cuts = tones.level, np.zeros(len(tones.level))
    share = scipy.ndimage.uniform_filter1d(1.0 * tones.is_steady, _MUSIC_FRAMES, mode="constant")
    music = np.flatnonzero(tones.is_sung | (tones.is_steady & (share >= _MUSIC_SHARE)))
    if np.count_nonzero(tones.starts[music]) < _FEWEST_NOTES:
        return cuts
    ceiling = level[music].max()
    for first, stop in runs(level > ceiling + _EDGE_DB).tolist():
        if level[first:stop].max() > ceiling + _LOUDER_DB:
            cuts[first:stop] = level[first:stop] - ceiling
    within = cuts[music[0] : music[-1]]
    is_drummed = np.count_nonzero(within) > _MOST_WITHIN * len(within) and len(runs(within > 0)) > 2
    return 0 * cuts if is_drummed or len(music) < _LEAST_MUSIC * np.count_nonzero(cuts) else cuts


def _ducked(audio: Audio, cuts: Array) -> Iterator[Samples]:
    """At the file's own scale, which one wild sample may have had turned down."""
    gains = from_decibels(-scipy.ndimage.maximum_filter1d(cuts, 3)) / audio.gain
    places, first = np.arange(len(cuts)) * HOP_SECONDS * audio.rate, 0
    for block in audio.blocks():
        frames = np.arange(first, first := first + len(block))
        yield block * np.interp(frames, places, gains).astype(np.float32)[:, None]
