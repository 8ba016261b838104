"""A unit is kept only if its audio holds the notes claimed."""

import numpy as np
import pytest

from smalti.indexer.align.confidence import KEEP, unit_confidence
from smalti.indexer.audio.decode import Audio
from smalti.score.concurrency import concurrencies
from tests.support.music import RATE, compose, in_room, sound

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


def kept_share(samples, notes):
    spans = concurrencies(notes)
    return np.mean(unit_confidence(Audio.from_array(samples, RATE), notes, spans, 0) >= KEEP)


def test_a_brief_concurrency_is_kept_if_the_score_has_it():
    notes = np.repeat(CLAIMED[:3], [1, 1, 12])
    notes["onset"][2:] = 0.3 * np.arange(12)
    notes["offset"] = [3.45, 3.45, *(notes["onset"][2:] + 0.15)]
    notes["beat"], notes["beats"] = notes["onset"], notes["offset"] - notes["onset"]
    assert kept_share(sound(notes), notes) == 1


def test_a_ragged_entry_is_no_unit():
    notes = CLAIMED[:3].copy()
    notes["onset"][1:], notes["offset"], notes["beats"] = 0.15, 1, 1
    assert kept_share(sound(notes), notes) == 0.5


def test_a_doubling_too_soft_to_hear_is_no_wrong_note():
    doubling = CLAIMED[2::3].copy()
    doubling["key"] += 12
    assert kept_share(sound(CLAIMED), np.concatenate([CLAIMED, doubling])) == 1


def test_a_ringing_hall_is_no_wrong_note_but_hides_none():
    notes = compose(2, chords=40)
    assert kept_share(in_room(sound(notes), 2.0), notes) > 0.85
    wrong = notes.copy()
    wrong["key"][2::3] += 1
    assert kept_share(in_room(sound(notes), 2.0), wrong) < 0.15
