"""Find the notes of a recording by ear."""

from collections.abc import Iterable, Iterator

import numpy as np
import scipy.ndimage
import scipy.signal

from smalti.base.arrays import Array, Table, runs
from smalti.indexer.audio.decode import Audio
from smalti.indexer.unscored.evidence import HOP_SECONDS, KEYS
from smalti.indexer.unscored.network import probabilities
from smalti.score.model import SCORE_NOTE

_HELD = 0.25  # a note lasts while its probability stays above this
_SURE = 0.5  # and is believed if its mean probability is above this
_STRUCK_AGAIN = 0.4
_SHORTEST = 3  # frames
_OVERTONES = [12, 19, 24]  # semitones: the partials that pass for notes
_SURE_OVERTONE = 0.88
_SOLO_VOICES, _SOLO_FRAMES = 1.5, 80  # a soloist's notes overlap a little; frames on each side

# A note's first frame, its column of KEYS, and the frame after its last.
_FoundNote = tuple[int, int, int]


def transcribe(audio: Audio, tuning_cents: float) -> Table:
    """SCORE_NOTE rows on the recording's clock, all in one part and with no beats."""
    return notes_from(probabilities(audio, tuning_cents))


def notes_from(batches: Iterable[Array]) -> Table:
    stored = np.concatenate([np.rint(255 * batch).astype(np.uint8) for batch in batches])
    heard = sorted(
        (first, column, stop)
        for column in range(len(KEYS))
        for first, stop in _notes_on_key(*stored[:, column].T / 255)
    )
    found = _without_overtones(heard, stored[..., 0])
    firsts, columns, stops = np.array(found, int).reshape(-1, 3).T
    notes = np.zeros(len(found), SCORE_NOTE)
    notes["onset"], notes["key"], notes["offset"] = (
        firsts * HOP_SECONDS,
        KEYS[columns],
        stops * HOP_SECONDS,
    )
    notes["release"] = notes["offset"]
    return notes


def _notes_on_key(sounding: Array, beginning: Array) -> Iterator[tuple[int, int]]:
    smooth = scipy.ndimage.median_filter(sounding, 5)
    for first, stop in runs(smooth > _HELD).tolist():
        again, _ = scipy.signal.find_peaks(beginning[first:stop], _STRUCK_AGAIN, distance=4)
        cuts = [first + peak - 1 for peak in again if _SHORTEST < peak <= stop - first - _SHORTEST]
        for low, high in zip([first, *cuts], [*cuts, stop], strict=True):
            if high - low >= _SHORTEST and sounding[low:high].mean() > _SURE:
                yield low, high


def _without_overtones(notes: list[_FoundNote], sounding: Array) -> list[_FoundNote]:
    """Over a soloist, a doubtful note on a partial is that partial, and would rob the strand of it.

    The network cannot know this, since it sees only a fifth of a second. `sounding` is out of 255.
    """
    roll = np.zeros(sounding.shape, bool)
    for first, column, stop in notes:
        roll[first:stop, column] = True
    is_over = np.zeros_like(roll)
    for interval in _OVERTONES:
        is_over[:, interval:] |= roll[:, :-interval]
    voices = (roll & ~is_over).sum(axis=1)

    def is_overtone(first: int, column: int, stop: int) -> bool:
        around = voices[max(first - _SOLO_FRAMES, 0) : stop + _SOLO_FRAMES]
        return bool(
            is_over[first:stop, column].mean() > 0.7
            and sounding[first:stop, column].mean() < 255 * _SURE_OVERTONE
            and around.sum() < _SOLO_VOICES * np.count_nonzero(around)
        )

    return [note for note in notes if not is_overtone(*note)]
