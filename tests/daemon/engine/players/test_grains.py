"""Harmonic fields, and sounds laid across the keys."""

import numpy as np
import pytest
import soundfile

from smalti.indexer import index
from tests.support.sines import (
    DRY,
    RATE,
    between,
    control,
    decibels,
    keys,
    notes,
    pitches,
    play,
    sine_corpus,
)

GRAINS = DRY + '[[layer]]\nmethod = "grains"\n'
FIELD = [57.5, 63.86, 70.2]


def grains(corpus, cues, settings, **options):
    choices = []
    return play(corpus, cues, GRAINS + settings, choices=choices, **options), choices


def test_each_grain_is_tuned_to_a_pitch_of_the_field(tmp_path):
    corpus = sine_corpus(tmp_path / "c.smalti", {"cents": 23})
    settings = f"grains = {{field = {FIELD}, rate = 2, seconds = 0.4, scatter = 0}}"
    audio, choices = grains(corpus, notes(0, 3, 60), settings)
    for choice in choices[:6]:
        heard = pitches(audio, choice.time, choice.time + 0.4)
        assert heard == pytest.approx([choice.pitch], abs=0.02)


def test_shuffle_uses_every_pitch_before_any_again(sines):
    _, choices = grains(sines, notes(0, 3, 60), f"grains = {{field = {FIELD}, scatter = 0}}")
    assert len(choices) == pytest.approx(36, abs=1)
    for first in range(0, 33, 3):
        assert sorted(choice.pitch for choice in choices[first : first + 3]) == FIELD


def test_random_order_may_repeat_a_pitch(sines):
    _, choices = grains(sines, notes(0, 5, 60), f'grains = {{field = {FIELD}, order = "random"}}')
    played = [choice.pitch for choice in choices]
    assert set(played) == set(FIELD)
    assert any(len(set(played[first : first + 3])) < 3 for first in range(0, 45, 3))


def test_nearest_order_moves_each_sound_least(sines):
    _, choices = grains(sines, notes(0, 3, 60), f'grains = {{field = {FIELD}, order = "nearest"}}')
    for choice in choices:
        own = choice.pitch - choice.shift
        assert choice.pitch == min(FIELD, key=lambda pitch: abs(pitch - own))


def test_with_no_field_the_keys_are_the_field_and_release_ends_it(sines):
    audio, _ = grains(sines, notes(0, 2, 58, 73), "", seconds=3)
    assert keys(audio, 0.3, 1.9, within=10) == [58, 73]
    assert decibels(between(audio, 2.5, 3)) < -100


def test_moving_the_target_triggers_grains(sines):
    wheel = '\n[[control]]\ncc = 1\nparameter = "layer.1.pitch.target"\nmin = 45\nmax = 69'
    settings = 'grains = {trigger = "move", scatter = 0}' + wheel
    audio, choices = grains(sines, control(1, 1, 0) + control(2, 1, 127), settings)
    assert [choice.time for choice in choices] == [1, 2]
    assert (keys(audio, 1, 1.4), keys(audio, 2, 2.4)) == ([45], [69])


def test_all_sound_off_stops_a_field_that_runs_by_itself(sines):
    audio, _ = grains(sines, control(1, 120, 0), 'grains.trigger = "always"', seconds=2)
    assert decibels(between(audio, 0.3, 1)) > -40
    assert not between(audio, 1.02, 2).any()


@pytest.mark.parametrize("method", ["hits", "grains"])
def test_a_recordings_dc_offset_is_neither_heard_nor_measured(tmp_path, method):
    noise = np.random.default_rng(0).normal(0, 0.02, 2 * RATE)
    soundfile.write(tmp_path / "noise.wav", noise + 0.4, RATE)
    index([tmp_path / "noise.wav"], tmp_path / "c.smalti", jobs=1)
    preset = DRY + f'[[layer]]\nmethod = "{method}"'
    audio = between(play(tmp_path / "c.smalti", notes(0, 1, 60), preset), 0.05, 0.2)
    assert decibels(audio) > -35 and abs(audio.mean()) < 0.1 * audio.std()


def test_hits_run_from_dark_to_bright_at_their_own_pitch(sines):
    cues = [cue for n, key in enumerate((36, 66, 96)) for cue in notes(n, n + 0.5, key)]
    audio = play(sines, cues, DRY + '[[layer]]\nmethod = "hits"')
    heard = np.ravel([keys(audio, n + 0.1, n + 0.4) for n in range(3)])
    assert heard[0] == 45 < heard[1] < heard[2] == 69
