"""The files of jazz-soft/test-midi-files, rendered. The text in each says what should be heard."""

import numpy as np
import pytest
import soundfile

from smalti.base.errors import SmaltiError
from smalti.studio.render.perform import render
from tests.support.shared_data import DATA, needs_data
from tests.support.sines import DRY, RATE, between, decibels, pitches, sine_corpus

pytestmark = needs_data

SCALE = np.array([60, 62, 64, 65, 67, 69, 71, 72])
TRIADS = np.column_stack(
    [SCALE, [64, 65, 67, 69, 71, 72, 74, 76], [67, 69, 71, 72, 74, 76, 77, 79]]
)
CHROMATIC = np.arange(60, 73)
FUNNY = CHROMATIC + 0.62 * (-1) ** CHROMATIC


@pytest.fixture(params=[False, True], ids=["looking ahead", "live"])
def heard(request, tmp_path_factory, corpus):
    def hear(name):
        output = tmp_path_factory.mktemp("render") / "out.wav"
        score, preset = DATA / "midi-files" / f"test-{name}.mid", corpus.with_name("dry.toml")
        render(score, corpus, output, preset=preset, live=request.param, rate=RATE)
        return soundfile.read(output)[0]

    return hear


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sines")
    (folder / "dry.toml").write_text(DRY)
    return sine_corpus(folder / "sines.smalti")


def assert_plays(audio, chords, start=0.0):
    """A note or chord every half second, each within 3 cents."""
    for number, chord in enumerate(chords):
        at = start + number / 2
        assert pitches(audio, at + 0.25, at + 0.48) == pytest.approx(np.ravel(chord), abs=0.03), at


@pytest.mark.parametrize(
    ("name", "chords"),
    [
        ("c-major-scale", SCALE),
        ("non-midi-track", SCALE),
        ("running-status-metaevent", SCALE),
        ("vlq-2-byte", SCALE),
        ("vlq-3-byte", SCALE),
        *((f"multichannel-chords-{number}", TRIADS) for number in range(3)),
        ("rpn-00-01-fine-tuning", np.arange(64, 76.5, 0.5)),
        ("sysex-7f-04-03-master-fine-tuning", np.arange(59, 61.5, 0.5)),
    ],
)
def test_notes(heard, name, chords):
    assert_plays(heard(name), chords)


def test_two_tracks_play_together_but_in_type_2_in_turn(heard):
    for kind in (0, 1):
        assert_plays(heard(f"2-tracks-type-{kind}"), np.column_stack([SCALE, SCALE + 1]), 0.5)
    audio = heard("2-tracks-type-2")
    assert_plays(audio, SCALE, 0.5)
    assert_plays(audio, SCALE + 1, 5.0)


def test_scale_tunings(heard):
    audio = heard("sysex-7x-08-0x-scale-tuning")
    assert_plays(audio, CHROMATIC)
    for start in (6.5, 13.5, 20.5, 27.5):
        assert_plays(audio, FUNNY, start)


def test_bend_ranges(heard):
    audio = heard("rpn-00-00-pitch-bend-range")
    for number, reach in enumerate((2, 0.64, 12, 24, 36)):  # its "half semitone" is 64 cents
        for at, pitch in ((0.25, 60), (1.52, 60 - reach), (3.77, 60 + reach), (5.1, 60)):
            found = pitches(audio, 6 * number + at, 6 * number + at + 0.22)
            assert found == pytest.approx([pitch], abs=0.1)


def test_damper(heard):
    audio = heard("control-40-damper")
    assert_plays(audio, [60, 64, 67, 72])
    assert_plays(audio, [[60, 64, 67, 72][:count] for count in range(1, 7)], 4.5)
    assert decibels(between(audio, 3.5, 4.4)) < -80


def test_velocities(heard):
    audio = heard("note-on-velocity")
    levels = [decibels(between(audio, at + 0.25, at + 0.45)) for at in np.arange(0, 4.5, 0.5)]
    assert (np.diff(levels) > 0.5).all()


@pytest.mark.parametrize("end", ["all-notes-off", "end-of-track", "text-metaevent"])
def test_silence_keeps_its_length(heard, end):
    audio = heard(f"silence-{end}")
    assert len(audio) / RATE == pytest.approx(5, abs=0.2) and not audio.any()


def test_a_rest_at_the_end_is_kept(heard):
    audio = heard("track-length")
    assert_plays(audio, [60])
    assert len(audio) / RATE == pytest.approx(1.5, abs=0.2)


@pytest.mark.parametrize("name", ["empty", "empty-file", "not-a-midi-file"])
def test_what_is_empty_or_not_midi_is_refused_by_name(heard, name):
    with pytest.raises(SmaltiError, match=rf"test-{name}\.mid: "):
        heard(name)
