"""Layers: which notes each takes, and how it places them."""

import pytest

from smalti.presets import shipped_presets
from tests.support.sines import (
    CHORDS,
    DRY,
    between,
    control,
    decibels,
    keys,
    notes,
    play,
    sine_corpus,
)


@pytest.mark.parametrize(
    ("settings", "heard"),
    [
        ('notes = "top"', [67]),
        ('notes = "bass"', [48]),
        ('low_key = "C4"\nhigh_key = 64', [60, 64]),
        ("channels = [2]", [64, 67]),
        ("high_velocity = 60", [64, 67]),
        ("low_velocity = 61", [48, 60]),
        ("transpose = -5", [43, 55, 59, 62]),
    ],
)
def test_a_layer_takes_its_own_notes(sines, settings, heard):
    cues = notes(0, 1, 48, 60) + notes(0, 1, 64, 67, velocity=60, channel=1)
    assert keys(play(sines, cues, f"{DRY}[[layer]]\n{settings}"), 0.2, 0.9) == heard


def test_the_top_line_falls_back_to_a_key_still_down(sines):
    audio = play(sines, notes(0, 2, 60) + notes(0.5, 1, 67), DRY + '[[layer]]\nnotes = "top"')
    assert [keys(audio, at, at + 0.2) for at in (0.2, 0.75, 1.5)] == [[60], [67], [60]]


def test_sixteen_channels_play_sixteen_corpora(tmp_path):
    layers = ""
    for n in range(16):
        sine_corpus(tmp_path / f"{n}.smalti", {"name": f"player {n}", "chords": [(60,)]})
        layers += f'[[layer]]\ncorpus = "{n}.smalti"\nchannels = [{n + 1}]\n'
    cues, choices = [cue for n in range(16) for cue in notes(0, 1, 50 + 2 * n, channel=n)], []
    audio = play(tmp_path / "0.smalti", cues, DRY + layers, choices=choices)
    assert [choice.recording for choice in choices] == [f"player {n}" for n in range(16)]
    assert keys(audio, 0.1, 0.9) == list(range(50, 82, 2))


def test_gain_pan_and_envelope(sines):
    plain = play(sines, notes(0, 1, 60))
    settings = "[[layer]]\ngain_db = -9\npan = -1\nattack = 0.3\nrelease = 2"
    audio = play(sines, notes(0, 1, 60), DRY + settings)

    def below(start, end):
        return decibels(between(plain, 0.5, 0.9)) - decibels(between(audio, start, end))

    assert below(0.5, 0.9) == pytest.approx(9, abs=0.3)
    assert not audio[:, 1].any()
    assert below(0, 0.05) > 20 > below(1.3, 1.4)


def test_the_room_rings_for_its_time(sines):
    audio = play(sines, notes(0, 0.3, *CHORDS[0]), "[reverb]\nmix = 0.5\nseconds = 2\ndamping = 0")
    fall = decibels(between(audio, 0.8, 1.3)) - decibels(between(audio, 1.8, 2.3))
    assert fall == pytest.approx(30, abs=4)


def test_a_longer_room_is_no_louder(sines):
    cues = [cue for n in range(60) for cue in notes(n / 8, n / 8 + 0.2, 48 + 7 * n % 25)]
    dry = decibels(between(play(sines, cues), 3, 7))
    for seconds in (0.3, 6):
        wet = play(sines, cues, f"reverb = {{mix = 1, seconds = {seconds}}}")
        assert decibels(between(wet, 3, 7)) == pytest.approx(dry, abs=2.5)


def test_the_synthesizer_plays_the_melody_over_the_corpus(sines):
    preset = shipped_presets()["melody-synth"].read_text()
    heard = keys(play(sines, notes(0, 1, *CHORDS[0]), preset), 0.3, 0.9, within=15)
    assert heard[:5] == [*CHORDS[0], 79]  # only the synthesizer has harmonics


def test_the_tide_goes_from_synthesizer_to_corpus(sines):
    preset = shipped_presets()["tide"].read_text().replace("40.0", "8.0")
    audio = play(sines, notes(0, 5, 60), DRY + preset.replace('name = "Tide"', ""))
    assert 72 in keys(audio, 0.1, 0.5)
    assert keys(audio, 3.9, 4.1, within=25) == [60]


def test_a_mapped_controller_moves_its_parameter_smoothly(sines):
    preset = DRY + '[[control]]\ncc = 20\nparameter = "gain_db"\nmin = -30\nmax = 0'
    audio = play(sines, notes(0, 1, 60) + control(0.5, 20, 0), preset)
    before = decibels(between(audio, 0.2, 0.5))
    assert before - decibels(between(audio, 0.6, 0.9)) == pytest.approx(30, abs=0.5)
    assert before - decibels(between(audio, 0.5, 0.504)) < 5
