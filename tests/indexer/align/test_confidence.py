"""A unit is kept only if its audio holds the notes claimed."""

import numpy as np
import pytest

from smalti.indexer.align.confidence import KEEP, unit_confidence
from smalti.indexer.audio.decode import Audio
from smalti.score.concurrency import concurrencies
from tests.support.music import RATE, compose, sound

CLAIMED = compose(1, chords=12)
CHORD = 5
TOP = 3 * CHORD + 2


def dropped(played):
    audio = Audio.from_array(sound(played), RATE)
    return np.flatnonzero(
        unit_confidence(audio, CLAIMED, concurrencies(CLAIMED), 0) < KEEP
    ).tolist()


def test_true_units_are_all_kept():
    assert dropped(CLAIMED) == []


@pytest.mark.parametrize("semitones", [-2, -1, 1, 2])
def test_a_wrong_note_loses_only_its_unit(semitones):
    played = CLAIMED.copy()
    played["key"][TOP] += semitones
    assert dropped(played) == [CHORD]


def test_a_missing_note_loses_its_unit():
    assert dropped(np.delete(CLAIMED, TOP)) == [CHORD]


def test_a_stray_note_loses_its_unit():
    stray = CLAIMED[[TOP]]
    stray["key"] += 5
    assert dropped(np.concatenate([CLAIMED, stray])) == [CHORD]


def test_silence_is_no_unit():
    assert dropped(np.delete(CLAIMED, range(TOP - 2, TOP + 1))) == [CHORD]
