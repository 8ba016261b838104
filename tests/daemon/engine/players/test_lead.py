import numpy as np
import pytest

from smalti.presets import SHIPPED
from tests.support.sines import (
    DRY,
    between,
    click_decibels,
    decibels,
    keys,
    levels,
    notes,
    pitches,
    play,
)
from tests.support.soloist import solo_corpus

LEAD = DRY + '[[layer]]\nmethod = "lead"\n'


@pytest.fixture(scope="module")
def solos(tmp_path_factory):
    return solo_corpus(tmp_path_factory.mktemp("lead") / "player.smalti", 3)


def phrase(melody, overlap, channels=1):
    return [
        cue
        for n, key in enumerate(melody)
        for cue in notes(0.5 * n, 0.5 * (n + 1) + overlap, key, channel=n % channels)
    ]


def actions_and_audio(corpus, cues, preset=LEAD):
    choices = []
    audio = play(corpus, cues, preset, choices=choices)
    return [choice.action for choice in choices], audio


@pytest.mark.parametrize("overlap", [0, 0.1])
def test_joined_keys_play_recorded_transitions_where_there_are_any(solos, overlap):
    melody = [62, 64, 65, 72, 70]
    actions, audio = actions_and_audio(solos, phrase(melody, overlap))
    assert actions == ["strike", "transition", "transition", "slur", "transition"]
    for n, key in enumerate(melody):
        assert pitches(audio, 0.5 * n + 0.04, 0.5 * n + 0.2, 5) == pytest.approx([key], abs=0.05)
    assert np.ptp(levels(between(audio, 0.1, 2.4), 0.02)) < 3.5
    assert click_decibels(audio) < -60


def test_parted_keys_are_struck(solos):
    assert actions_and_audio(solos, phrase([62, 64, 64], -0.1))[0] == ["strike"] * 3


def test_it_returns_to_a_key_that_is_still_down_and_then_stops(solos):
    audio = play(solos, notes(0, 3, 62) + notes(0.5, 1, 64), LEAD, seconds=4)
    assert [keys(audio, at, at + 0.3, 5) for at in (0.1, 0.6, 1.1, 2.6)] == [[62], [64], [62], [62]]
    assert decibels(between(audio, 3.4, 4)) < -90


def test_a_chord_gives_its_top_note(solos):
    assert keys(play(solos, notes(0, 1, 60, 64, 67), LEAD), 0.1, 0.9, 5) == [67]


def test_a_note_on_another_channel_obeys_that_channels_bend(solos):
    audio = play(solos, [*phrase([62, 64], 0.05, channels=2), (0.1, (0xE1, 127, 127))], LEAD)
    assert [keys(audio, at, at + 0.3, 5) for at in (0.15, 0.6)] == [[62], [66]]


def test_the_preset_plays_a_corpus_with_no_solos(sines):
    melody, preset = [60, 64, 62, 69], (SHIPPED / "lead.toml").read_text()
    actions, audio = actions_and_audio(sines, phrase(melody, 0.1), preset)
    assert actions == ["strike", "slur", "slur", "slur"]
    assert [keys(audio, 0.5 * n + 0.2, 0.5 * n + 0.45, 8) for n in range(4)] == [
        [k] for k in melody
    ]
