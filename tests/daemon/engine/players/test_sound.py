"""Holds, touch, release and range, on corpora that were really indexed."""

import numpy as np
import pytest
import scipy.signal
import soundfile

from smalti.dsp.pitch import to_hertz
from smalti.indexer import index
from tests.support import ensembles
from tests.support.ensembles import HIGH, partials, record
from tests.support.sines import (
    DRY,
    between,
    click_decibels,
    control,
    decibels,
    levels,
    notes,
    pitches,
    play,
)

OBOE = f'{DRY}[[layer]]\ninstrument = "oboe"\n'


def indexed(folder):
    index([folder], folder / "out.smalti", jobs=1)
    return folder / "out.smalti"


def treble(audio, start, end, key=70):
    first, *_, last = partials(audio, start, end, key, 6)
    return last - first


@pytest.fixture(scope="module")
def others(tmp_path_factory):
    """A piano, a player in a hall, and one sung vowel."""
    folder, rate = tmp_path_factory.mktemp("others"), ensembles.RATE
    record(folder / "piano.wav", [("bright", HIGH)], names=["Piano"], decay=16)
    (dry,) = record(folder / "hall.wav", [("hollow", HIGH)], names=["Clarinet"], seconds=0.7)
    time = np.arange(round(1.5 * rate)) / rate
    hall = np.random.default_rng(0).normal(0, 0.02, len(time)) * 10 ** (-3 * time / 1.5)
    soundfile.write(
        folder / "hall.wav", 0.5 * (dry + scipy.signal.oaconvolve(dry, hall)[: len(dry)]), rate
    )
    hertz = to_hertz(55) * np.arange(1, 30)
    sizes = 1 / (1 + ((hertz - 800) / 250) ** 2) + 0.2 / (1 + ((hertz - 2400) / 250) ** 2)
    vowel = np.sin(2 * np.pi * np.outer(time, hertz) + np.arange(29) ** 2) @ sizes
    (folder / "vowel").mkdir()
    soundfile.write(
        folder / "vowel/G3.wav",
        0.1 * vowel * np.clip(np.minimum(time, time[::-1]) / 0.03, 0, 1),
        rate,
    )
    return indexed(folder)


def test_a_long_hold_is_steady_in_level_pitch_and_colour(duo):
    audio = play(duo, notes(0, 9, 70), OBOE)
    assert np.ptp(levels(between(audio, 0.2, 9), 0.1)) < 1.5
    assert np.ptp([treble(audio, at, at + 0.4) for at in np.arange(0.2, 8.5, 0.4)]) < 3
    assert pitches(audio, 5, 5.18, within=3)[0] == pytest.approx(82, abs=0.08)
    assert click_decibels(audio) < -45


def test_a_vibrato_goes_on_unbroken_from_note_to_note_of_a_hold(duo):
    held = between(play(duo, notes(0, 3, 70), OBOE), 0.1, 2.1).mean(axis=1)
    phase = np.unwrap(
        np.angle(
            scipy.signal.hilbert(
                scipy.signal.sosfiltfilt(
                    scipy.signal.butter(3, [800, 1100], "band", fs=48000, output="sos"), held
                )
            )
        )
    )
    vibrato = np.diff(phase[::480])[5:-5]
    assert 0.002 < vibrato.std() / vibrato.mean() < 0.006  # it has 8 cents each way, and no jumps


def test_a_struck_note_goes_on_decaying_with_its_treble_first(others):
    audio = play(others, notes(0, 4, 70), f'{DRY}[[layer]]\ninstrument = "piano"')
    falls = -np.diff(levels(between(audio, 0.1, 3.7), 0.4))
    assert falls.min() > 1 and falls.max() < 9
    assert treble(audio, 2.8, 3.2) < treble(audio, 0.05, 0.3) - 4


def test_colour_follows_velocity_with_no_jump(duo):
    velocities = range(20, 128, 9)
    cues = [cue for n, v in enumerate(velocities) for cue in notes(n, n + 0.4, 70, velocity=v)]
    audio = play(duo, cues, OBOE)
    steps = np.diff([treble(audio, n + 0.05, n + 0.35) for n in range(len(velocities))])
    assert steps.sum() > 6 and steps.min() > -1 and steps.max() < 2.5


@pytest.mark.parametrize(
    ("preset", "message", "way"),
    [
        ("", (0xB0, 11, 40), -1),
        ("", (0xD0, 127), 1),
        ("", (0xA0, 70, 127), 1),
        ("", (0xB0, 74, 127), 1),
        ('method = "lead"', (0xB0, 2, 30), -1),
    ],
)
def test_effort_changes_the_colour_of_a_held_note(duo, preset, message, way):
    audio = play(duo, [*notes(0, 2, 70), (1, message)], OBOE + preset)
    assert way * (treble(audio, 1.1, 1.5) - treble(audio, 0.6, 1)) > 2


def test_under_mpe_a_slide_is_its_own_notes_and_not_the_layers(duo):
    mapped = '[[control]]\ncc = 74\nparameter = "layer.1.gain_db"'
    cues = notes(0, 2, 70, channel=1) + control(1, 74, 0, channel=2)
    audio = play(duo, cues, "mpe = true\n" + OBOE + mapped)
    assert partials(audio, 1.1, 1.5, 70) == pytest.approx(partials(audio, 0.6, 1, 70), abs=1)


def fall(audio):
    return decibels(between(audio, 0.5, 1)) - decibels(
        between(np.pad(audio, ((0, 48000), (0, 0))), 1.48, 1.52)
    )


def test_a_note_ends_in_its_own_room_unless_the_preset_says_otherwise(duo, others):
    hall = '[[layer]]\ninstrument = "clarinet"\n'
    assert 15 < fall(play(others, notes(0, 1, 70), hall)) < 30
    assert fall(play(duo, notes(0, 1, 70), "[[layer]]")) > 40
    assert fall(play(others, notes(0, 1, 70), hall + "release = 0.18")) > 55
    assert fall(play(others, notes(0, 1, 70), DRY + hall)) > 100


@pytest.mark.parametrize(("formants", "low", "high"), [("true", 0.8, 1.25), ("false", 1.8, 2.2)])
def test_a_vowel_an_octave_up_is_the_same_vowel(others, formants, low, high):
    preset = f'{DRY}[[layer]]\ninstrument = "vowel"\nformants = {formants}'
    audio = play(others, notes(0, 1, 55) + notes(2, 5, 67), preset)

    def centroid(start, key):
        sizes = 10 ** (partials(audio, start, start + 0.5, key, 28) / 20)
        return to_hertz(key) * np.average(np.arange(1, 29), weights=sizes)

    assert all(low < centroid(start, 67) / centroid(0.3, 55) < high for start in (2.2, 4.3))
    assert decibels(between(audio, 4, 5)) == pytest.approx(
        decibels(between(audio, 0.2, 1)), abs=1.5
    )


def test_a_score_tapers_into_a_rest_and_breaks_before_a_repeat(duo):
    cues = notes(0, 1, 70) + notes(1, 2, 70) + notes(2, 3.5, 72)
    audio = play(duo, cues, OBOE, live=False)
    held = decibels(between(audio, 0.3, 0.7))
    assert decibels(between(audio, 0.98, 0.995)) < held - 20
    assert decibels(between(audio, 1.8, 1.95)) == pytest.approx(held, abs=1.5)
    assert held - 7 < decibels(between(audio, 3.3, 3.5)) < held - 1.5


def test_whole_moments_keep_what_is_in_no_note(tmp_path):
    (track,) = record(tmp_path / "take.wav", [("round", HIGH)])
    soundfile.write(
        tmp_path / "take.wav",
        track + np.random.default_rng(0).normal(0, 0.01, len(track)),
        ensembles.RATE,
    )
    corpus, hiss = indexed(tmp_path), []
    for exactness in (1, 0):
        audio = play(corpus, notes(0, 0.4, 70), f"{DRY}[[layer]]\nexactness = {exactness}.0")
        found = partials(audio, 0.05, 0.3, 70, 14)
        hiss.append(found[9:].mean() - found[0])
    assert hiss[1] > hiss[0] + 5
