"""The default player: the notes come out as played, and it feels like an instrument."""

import itertools

import numpy as np
import pytest

from smalti.corpus.corpus import Corpus
from tests.support.sines import (
    CHORDS,
    DRY,
    between,
    click_decibels,
    control,
    decibels,
    keys,
    levels,
    notes,
    pitches,
    play,
    sine_corpus,
)

both_ways = pytest.mark.parametrize("live", [True, False], ids=["live", "ahead"])


def chosen(corpus, cues, preset=DRY, **options):
    choices = []
    play(corpus, cues, preset, choices=choices, **options)
    return choices


@both_ways
@pytest.mark.parametrize(
    "chord",
    [CHORDS[0], (50, 62, 66, 69), (60, 67), (72,), (61, 62, 63, 66, 71), (21,), (108,), (36, 96)],
    ids=str,
)
def test_just_the_keys_played_sound(sines, chord, live):
    assert keys(play(sines, notes(0, 1, *chord), live=live), 0.1, 0.9, within=40) == list(chord)


def test_every_pitch_class_set_is_covered_in_its_voicing(sines):
    chords = [[48 + c + 12 * (c % 3) for c in range(12) if s >> c & 1] for s in range(1, 4096)]
    cues = [cue for n, c in enumerate(chords) for cue in notes(n / 100, n / 100 + 0.005, *c)]
    heard = [set() for _ in chords]
    for choice in chosen(sines, cues, DRY + "[[layer]]\nrelease = 0.005"):
        heard[round(choice.time * 100)].add(choice.pitch)
    assert heard == list(map(set, chords))


@both_ways
def test_it_prefers_whole_units_then_shifts_then_strands_then_layers(sines, live):
    def answer(*chord):
        choices = chosen(sines, notes(0, 0.5, *chord), live=live)
        return {choice.unit for choice in choices}, {round(choice.shift) for choice in choices}

    assert answer(*CHORDS[1]) == ({1}, {0})
    assert answer(*(key + 1 for key in CHORDS[2])) == ({2}, {1})
    assert answer(55, 59, 62) == ({2}, {0})
    assert answer(55, 59, 62, 67, 80)[0] == {2, -1}


def test_a_chord_played_whole_is_the_recording(sines):
    ours = between(play(sines, notes(0, 0.3, *CHORDS[1])), 0.02, 0.28)[:, 0]
    theirs = between(Corpus(sines).read(0), 1.02, 1.28)[:, 0]
    assert np.corrcoef(ours, theirs)[0, 1] > 0.9999


def test_recordings_out_of_tune_are_corrected(tmp_path):
    sharp, flat = {"chords": [(60,)], "cents": 35}, {"chords": [(67,)], "cents": -30}
    audio = play(sine_corpus(tmp_path / "c.smalti", sharp, flat), notes(0, 1, 60, 67))
    assert pitches(audio, 0.1, 0.9) == pytest.approx([60, 67], abs=0.02)


def test_exactness_brings_back_the_rest_of_the_chord(sines):
    audio = play(sines, notes(0, 0.8, 59), DRY + "[[layer]]\nexactness = 0\nmax_shift = 0")
    assert keys(audio, 0.1, 0.7) == list(CHORDS[2])
    assert decibels(between(audio, 1.1, 1.3)) < -100


def test_a_rolled_chord_sounds_at_once_and_never_stutters(sines):
    cues = [cue for n, key in enumerate(CHORDS[1]) for cue in notes(0.015 * n, 1, key)]
    choices = []
    audio = play(sines, cues, choices=choices)
    assert decibels(between(audio, 0, 0.01)) > -45
    assert [choice.pitch for choice in choices if choice.action == "strike"] == list(CHORDS[1])
    assert {choice.unit for choice in choices[-4:]} == {1}
    assert np.ptp(levels(between(audio, 0.06, 0.9), 0.1)) < 1.5


def test_a_ragged_release_chooses_nothing(sines):
    cues = [cue for n, key in enumerate(CHORDS[0]) for cue in notes(0, 0.5 + 0.02 * n, key)]
    assert {choice.time for choice in chosen(sines, cues)} == {0}


@both_ways
def test_a_held_note_is_not_struck_again_but_a_repeated_key_is(sines, live):
    cues = notes(0, 2, 48) + notes(0, 0.5, 64) + notes(0.5, 1, 65) + notes(1, 2, 65)
    begun = [c for c in chosen(sines, cues, live=live) if c.action in ("strike", "slur")]
    assert [(c.pitch, c.action) for c in begun] == [
        (48, "strike"),
        (64, "strike"),
        (65, "slur"),
        (65, "strike"),
    ]


def test_a_struck_note_begins_at_its_onset_and_a_slurred_one_later(sines):
    first, second = chosen(sines, notes(0, 0.5, 59) + notes(0.5, 1, 60))
    assert first.source_time % 1 == 0
    assert second.source_time % 1 > 0.04


def test_a_chord_held_for_thirty_seconds_stays_steady(sines):
    audio = play(sines, notes(0, 30, *CHORDS[0]))
    assert np.ptp(levels(between(audio, 0.1, 29.9), 0.1)) < 1.5
    assert keys(audio, 29, 29.9) == list(CHORDS[0])
    assert click_decibels(audio) < -55


def test_a_sound_that_decays_goes_on_decaying(tmp_path):
    audio = play(sine_corpus(tmp_path / "c.smalti", {"decay": 8.0}), notes(0, 5, 60))
    heard = levels(between(audio, 0.2, 4.7), 0.5)
    assert np.diff(heard) == pytest.approx(-4, abs=1.5)


def test_velocity_sets_loudness_and_prefers_its_dynamic(tmp_path):
    soft = {"name": "soft", "dynamic": 0.2, "level": 0.02}
    corpus = sine_corpus(tmp_path / "c.smalti", soft, {"name": "loud", "dynamic": 0.95})
    choices = []
    cues = notes(0, 0.5, *CHORDS[0], velocity=25) + notes(1, 1.5, *CHORDS[2], velocity=120)
    audio = play(corpus, cues, choices=choices)
    assert [choice.recording for choice in choices] == ["soft"] * 4 + ["loud"] * 4
    assert decibels(between(audio, 1.1, 1.4)) - decibels(between(audio, 0.1, 0.4)) > 15


def test_recordings_made_at_different_levels_play_evenly(tmp_path):
    quiet, loud = {"chords": [(50,)], "level": 0.005}, {"chords": [(80,)], "level": 0.5}
    audio = play(sine_corpus(tmp_path / "c.smalti", quiet, loud), notes(0, 1, 50) + notes(2, 3, 80))
    assert decibels(between(audio, 0.1, 0.9)) == pytest.approx(
        decibels(between(audio, 2.1, 2.9)), abs=1
    )


@both_ways
def test_a_repeated_chord_varies_its_source(tmp_path, live):
    corpus = sine_corpus(tmp_path / "c.smalti", {}, {}, {})
    cues = [cue for n in range(6) for cue in notes(n, n + 0.6, *CHORDS[0])]
    sources = [choice.recording for choice in chosen(corpus, cues, live=live)][::4]
    assert all(one != other for one, other in itertools.pairwise(sources))


@both_ways
def test_a_progression_follows_the_recording_that_holds_it(tmp_path, live):
    decoy = {"chords": [CHORDS[n] for n in (4, 2, 1, 3)]}
    corpus = sine_corpus(tmp_path / "c.smalti", decoy, {}, decoy)
    cues = [cue for n, chord in enumerate(CHORDS) for cue in notes(n, n + 0.95, *chord)]
    choices = chosen(corpus, cues, live=live)
    assert [(c.recording, c.source_time) for c in choices[::4]] == [
        ("take1.wav", n) for n in range(5)
    ]


@both_ways
def test_busy_playing_makes_no_click(sines, live):
    rng, cues = np.random.default_rng(1), control(3, 64, 127) + control(5, 64, 0)
    for start in np.sort(rng.uniform(0, 8, 120)):
        key, velocity = int(rng.integers(40, 85)), int(rng.integers(20, 127))
        cues += notes(start, start + rng.uniform(0.02, 1), key, velocity=velocity)
    assert click_decibels(play(sines, cues, live=live)) < -55


@pytest.mark.parametrize(("beyond", "heard"), [("silent", []), ("nearest", [90])])
def test_a_note_beyond_the_limit_of_transposition(sines, beyond, heard):
    preset = DRY + f'[[layer]]\nmax_transposition = 2\nbeyond_limit = "{beyond}"'
    assert keys(play(sines, notes(0, 0.5, 90), preset), 0.1, 0.4) == heard


def test_takes_of_a_sampled_note_go_in_turn(tmp_path):
    takes = [{"chords": [(60,)], "kind": "note"}] * 3
    cues = [cue for n in range(6) for cue in notes(n, n + 0.5, 60)]
    names = [c.recording for c in chosen(sine_corpus(tmp_path / "c.smalti", *takes), cues)]
    assert len(set(names[:3])) == 3 and names[3:] == names[:3]


def test_a_wheel_goes_from_dark_to_bright(tmp_path):
    corpus = sine_corpus(tmp_path / "c.smalti", {}, {"octave": 1.0})
    wheel = '[[control]]\ncc = 1\nparameter = "layer.1.brightness.target"\nmin = 200\nmax = 900'
    cues = control(0, 1, 0) + notes(0, 0.5, 60) + control(1, 1, 127) + notes(1, 1.5, 60)
    audio = play(corpus, cues, DRY + "[[layer]]\nbrightness.weight = 4\n" + wheel)
    assert (keys(audio, 0.1, 0.4), keys(audio, 1.1, 1.4)) == ([60], [60, 72])


def test_a_descriptor_range_leaves_sounds_out(tmp_path):
    corpus = sine_corpus(tmp_path / "c.smalti", {"seconds": 0.5}, {"seconds": 2.0})
    cues = [cue for n in range(6) for cue in notes(n, n + 0.5, *CHORDS[0])]
    choices = chosen(corpus, cues, DRY + "[[layer]]\nduration.max = 1")
    assert {choice.recording for choice in choices} == {"take0.wav"}


def test_sound_sets_switch_and_have_levels(tmp_path):
    corpus = sine_corpus(tmp_path / "c.smalti", {"sound_set": "a"}, {"sound_set": "b", "octave": 1})
    only_b = DRY + "[[layer]]\nsets.a.on = false\n"
    full = play(corpus, notes(0, 1, 60), only_b)
    lower = play(corpus, notes(0, 1, 60), only_b + "sets.b.gain_db = -12")
    assert keys(full, 0.1, 0.9) == [60, 72]
    assert decibels(full) - decibels(lower) == pytest.approx(12, abs=0.1)
    assert not play(corpus, notes(0, 1, 60), only_b + "sets.b.on = false").any()
