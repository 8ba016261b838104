"""Put right a stereo recording that has a dead side, or one that is wired backwards."""

import contextlib
from collections.abc import Iterator

import numpy as np

from smalti.base.arrays import Array
from smalti.dsp.levels import power_decibels
from smalti.indexer.audio.decode import Audio, stored_audio

_STRETCH_SECONDS = 0.2
_SOUNDING_DB = 15.0  # under the loud stretches
_DEAD_DB = 24.0  # under the other side: more than any microphone pair puts between its sides
_MOSTLY = 0.9  # of the sounding stretches, so that a click on a dead side does not count
_OPPOSED = -0.7
# A spaced pair may oppose on one note, but over a whole piece only if a side is reversed.
_PIECE_SECONDS, _OPPOSED_IN_PIECE = 20.0, -0.25


@contextlib.contextmanager
def with_sides_mended(audio: Audio) -> Iterator[Audio]:
    """`audio` itself if nothing is wrong, and otherwise a copy with a remark."""
    if audio.channels == 1 or not (fault := _fault(audio)):
        yield audio
        return
    gains, remark = fault
    blocks = (block @ gains.astype(np.float32) for block in audio.blocks())
    with stored_audio(blocks, audio.rate, audio.path, [*audio.remarks, remark]) as mended:
        yield mended


def _fault(audio: Audio) -> tuple[Array, str] | None:
    """The gains that mend it, from its sides to the new channels, and what to tell the user."""
    left, right, product = _moments(audio).T
    levels = power_decibels(left + right, -300.0)
    heard = levels[levels > levels.max() - 80]
    sounding = levels > np.percentile(heard, 80) - _SOUNDING_DB
    left, right, product = left[sounding], right[sounding], product[sounding]
    balance = power_decibels(left, -300.0) - power_decibels(right, -300.0)
    for live, sign, dead in ((0, 1, "right"), (1, -1, "left")):
        if np.mean(sign * balance > _DEAD_DB) >= _MOSTLY:
            return np.eye(2)[:, [live]], f"its {dead} channel is dead, so the other was centred"
    correlation = np.median(product / (np.sqrt(left * right) + 1e-30))
    is_piece = len(left) * _STRETCH_SECONDS >= _PIECE_SECONDS
    if correlation < (_OPPOSED_IN_PIECE if is_piece else _OPPOSED):
        return np.diag([1, -1]), "its channels were in opposite polarity, so the right was flipped"
    return None


def _moments(audio: Audio) -> Array:
    """For each stretch, the power of each side and their mean product, with no DC offset."""
    size, moments = round(_STRETCH_SECONDS * audio.rate), []
    for first in range(0, audio.frames, size):
        sides = audio.read(first, min(first + size, audio.frames)).T.astype(float, order="C")
        left, right = sides - sides.mean(axis=1, keepdims=True)
        moments.append((left @ left, right @ right, left @ right))
    return np.asarray(np.array(moments) / size)
