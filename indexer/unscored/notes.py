"""Find the notes of a recording by ear."""

from collections.abc import Iterable, Iterator

import numpy as np
import scipy.ndimage
import scipy.signal

from smalti.corpus.arrays import Array, Table
from smalti.corpus.features import runs
from smalti.corpus.score import SCORE_NOTE
from smalti.indexer.decode import Audio
from smalti.indexer.unscored.evidence import KEYS, STEP
from smalti.indexer.unscored.network import chances

_HELD = 0.25  # a note lasts while its chance stays above this
_SURE = 0.5  # and is believed if its mean chance is above this
_STRUCK_AGAIN = 0.4
_SHORTEST = 3  # frames


def transcribe(audio: Audio, tuning_cents: float) -> Table:
    """SCORE_NOTE rows on the recording's clock, all in one part and with no beats."""
    return notes_from(chances(audio, tuning_cents))


def notes_from(batches: Iterable[Array]) -> Table:
    stored = np.concatenate([np.rint(255 * batch).astype(np.uint8) for batch in batches])
    found = sorted(
        (first * STEP, key, stop * STEP)
        for column, key in enumerate(KEYS)
        for first, stop in _notes_on_key(*stored[:, column].T / 255)
    )
    notes = np.zeros(len(found), SCORE_NOTE)
    notes["onset"], notes["key"], notes["offset"] = np.reshape(found, (-1, 3)).T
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
