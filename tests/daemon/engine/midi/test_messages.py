"""MIDI as keyboards and DAWs send it, judged by the sound."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.sines import (
    DRY,
    between,
    control,
    decibels,
    keys,
    notes,
    pitches,
    play,
    sine_corpus,
)


def bend(at, travel, channel=0):
    value = 0x2000 + round(travel * 0x1FFF)
    return [(at, (0xE0 | channel, value & 127, value >> 7))]


def registered(number, high, low=0, channel=0):
    pairs = ((101, 0), (100, number), (6, high), (38, low))
    return [cue for pair in pairs for cue in control(0, *pair, channel)]


def change(audio):
    return decibels(between(audio, 0.6, 0.9)) - decibels(between(audio, 0.1, 0.4))


def test_bend_has_its_range_and_its_own_channel(sines):
    cues = notes(0, 1, 48) + notes(0, 1, 60, channel=1) + notes(0, 1, 72, channel=2)
    cues += registered(0, 7, 50, channel=1) + bend(0.2, -1) + bend(0.2, 1, channel=1)
    assert pitches(play(sines, cues), 0.4, 0.9) == pytest.approx([46, 67.5, 72], abs=0.02)


def test_data_for_an_unregistered_parameter_leaves_the_bend_range_alone(sines):
    cues = registered(0, 2) + control(0, 99, 1) + control(0, 6, 12) + bend(0, 1) + notes(0, 1, 60)
    assert keys(play(sines, cues), 0.2, 0.9) == [62]


@pytest.mark.parametrize(
    ("message", "gain"),
    [
        ((0xB0, 7, 50), -12),
        ((0xB0, 11, 64), -11.9),
        ((0xD0, 127), 6),
        ((0xA0, 60, 127), 6),
        ((0xB1, 7, 0), 0),
        ((0xF0, 0x7F, 0x7F, 4, 1, 0, 64, 0xF7), -12),
        ((0xF8,), 0),
        ((0xFE,), 0),
        ((0xF0, 0x43, 1, 2, 3, 4, 0xF7), 0),
        ((0x80, 60), 0),
    ],
)
def test_what_a_message_does_to_the_level(sines, message, gain):
    audio = play(sines, [*notes(0, 1, 60), (0.5, message)])
    assert change(audio) == pytest.approx(gain, abs=0.3)


def test_pan(sines):
    audio = play(sines, notes(0, 1, 60) + control(0.5, 10, 127))
    assert change(audio[:, 0]) < -60 and change(audio[:, 1]) == pytest.approx(3, abs=0.3)


def test_the_wheel_adds_vibrato(sines):
    audio = play(sines, notes(0, 1, 84) + control(0, 1, 127))
    heard = [pitches(audio, at, at + 0.02)[0] for at in np.arange(0.3, 0.7, 0.01)]
    assert np.ptp(heard) == pytest.approx(1, abs=0.1)


def test_the_sustain_pedal_holds_notes_until_it_lifts(sines):
    cues = control(0, 64, 127) + notes(0, 0.1, 60) + notes(0.2, 2, 67) + control(1, 64, 0)
    audio = play(sines, cues)
    assert (keys(audio, 0.5, 0.9), keys(audio, 1.3, 1.9)) == ([60, 67], [67])


def test_sostenuto_holds_only_the_keys_that_were_down(sines):
    cues = notes(0, 0.2, 48) + control(0.1, 66, 127) + notes(0.3, 0.4, 67) + control(1, 66, 0)
    audio = play(sines, cues)
    assert (keys(audio, 0.7, 0.95), keys(audio, 1.25, 1.5)) == ([48], [])


def test_the_soft_pedal_softens_new_notes(sines):
    audio = play(sines, notes(0, 0.4, 60) + control(0.45, 67, 127) + notes(0.5, 1, 60))
    assert -6 < change(audio) < -3


@pytest.mark.parametrize(
    "turn",
    [
        [(0.5, (0x80, 60, 0)), (0.5, (0x90, 60, 100))],
        [(0.5, (0x90, 60, 100)), (0.5, (0x80, 60, 0))],
        [(0.5, (0x90, 60, 100)), (0.501, (0x90, 60, 0))],
        [(0.5, (0x90, 60, 100))],
    ],
    ids=["off first", "on first", "off just after", "on twice"],
)
def test_a_repeated_key_sounds_and_one_release_ends_it(sines, turn):
    choices = []
    audio = play(sines, [(0, (0x90, 60, 100)), *turn, (1, (0x90, 60, 0))], choices=choices)
    assert [choice.time for choice in choices] == [0, 0.5]
    assert (keys(audio, 0.7, 0.95), keys(audio, 1.25, 1.5)) == ([60], [])


def test_all_sound_off_silences_the_room_too_within_20_ms(sines):
    cues = control(0, 64, 127) + notes(0, 2, 60, 64) + control(1, 120, 0)
    audio = play(sines, cues, "[reverb]\nmix = 0.5\nseconds = 8")
    assert decibels(between(audio, 0.9, 1)) > -35 and not between(audio, 1.02, 2).any()


def test_all_notes_off_leaves_the_pedal_to_hold(sines):
    cues = control(0, 64, 127) + notes(0, 9, 60) + control(0.2, 123, 0) + control(1, 64, 0)
    audio = play(sines, cues)
    assert (keys(audio, 0.6, 0.9), keys(audio, 1.25, 1.5)) == ([60], [])


def test_reset_all_controllers_keeps_volume(sines):
    cues = control(0, 7, 50) + control(0, 64, 127) + bend(0, 1) + notes(0, 0.1, 48)
    audio = play(sines, cues + notes(0, 2, 60) + control(0.5, 121, 0))
    assert keys(audio, 1, 1.9) == [60]
    plain = decibels(between(play(sines, notes(0, 2, 60)), 1, 1.9))
    assert plain - decibels(between(audio, 1, 1.9)) == pytest.approx(12, abs=1)


@pytest.mark.parametrize("stop", [(0xFC,), (0xFF,), (0xF0, 0x7F, 0x7F, 6, 1, 0xF7)])
def test_stopping_the_transport_leaves_nothing_sounding(sines, stop):
    audio = play(sines, [*control(0, 64, 127), *notes(0, 3, 60), (0.5, stop)])
    assert (keys(audio, 0.1, 0.4), keys(audio, 0.8, 2)) == ([60], [])


@pytest.mark.parametrize(
    ("messages", "pitch"),
    [
        (registered(1, 96), 69.5),
        (registered(2, 61), 66),
        ([(0, (0xF0, 0x7F, 0x7F, 4, 3, 0, 32, 0xF7))], 68.5),
        ([(0, (0xF0, 0x7F, 0x7F, 4, 4, 0, 66, 0xF7))], 71),
        ([(0.1, (0xF0, 0x7F, 0x7F, 8, 2, 0, 1, 69, 70, 32, 0, 0xF7))], 70.25),
        ([(0.1, (0xF0, 0x7E, 0x7F, 8, 7, 0, 0, 1, 69, 70, 32, 0, 0xF7))], 69),
        ([(0, (0xF0, 0x7E, 0x7F, 8, 1, 0, *b" " * 16, *(62, 64, 0) * 128, 0, 0xF7))], 62.5),
        ([(0, (0xF0, 0x7E, 0x7F, 8, 8, 0, 0, 1, *[64] * 9, 34, 64, 64, 0xF7))], 68.7),
        ([(0, (0xF0, 0x7E, 0x7F, 8, 8, 0, 0, 2, *[64] * 9, 34, 64, 64, 0xF7))], 69),
        ([(0, (0xF0, 0x7F, 0x7F, 8, 9, 3, 127, 127, *(80, 0) * 12, 0xF7))], 69.25),
    ],
    ids=[
        "fine",
        "coarse",
        "master fine",
        "master coarse",
        "one key, at once",
        "one key, for later notes",
        "bulk dump",
        "octave",
        "octave on another channel",
        "fine octave",
    ],
)
def test_tuning_messages(sines, messages, pitch):
    audio = play(sines, messages + notes(0.05, 1, 69))
    assert pitches(audio, 0.3, 0.9) == pytest.approx([pitch], abs=0.01)


def test_mpe_bends_each_note_and_the_manager_bends_all(sines):
    cues = registered(6, 15) + notes(0, 1, 48, channel=1) + notes(0, 1, 72, channel=2)
    cues += bend(0.1, 0.125, channel=1) + bend(0.1, -0.5)
    assert pitches(play(sines, cues), 0.3, 0.9) == pytest.approx([53, 71], abs=0.02)


BYTE = st.integers(0, 127)
CHANNEL = st.sampled_from([0, 1, 15])
KEY = st.sampled_from([0, 60, 61, 64, 127])
NUMBER = st.sampled_from([1, 6, 7, 20, 38, 64, 66, 67, 96, 100, 101, 120, 121, 123, 126])
VALUE = st.sampled_from([0, 1, 2, 6, 127]) | BYTE
MESSAGE = st.one_of(
    st.tuples(CHANNEL.map(lambda n: 0x90 | n), KEY, BYTE),
    st.tuples(CHANNEL.map(lambda n: 0x90 | n), BYTE, st.just(127)),
    st.tuples(CHANNEL.map(lambda n: 0x80 | n), KEY, BYTE),
    st.tuples(CHANNEL.map(lambda n: 0xB0 | n), NUMBER, VALUE),
    st.tuples(st.integers(0xA0, 0xEF), BYTE, BYTE),
    st.tuples(st.sampled_from([4, 8]), st.integers(0, 9), st.lists(VALUE, max_size=30)).map(
        lambda parts: (0xF0, 0x7F, 0x7F, parts[0], parts[1], *parts[2], 0xF7)
    ),
    st.binary(max_size=4),
)
EVERY_METHOD = DRY + "".join(
    f"[[layer]]\ngain_db = 24\n{settings}\n"
    for settings in (
        "",
        'exactness = 0.3\nnotes = "top"',
        'method = "paper"',
        'method = "grains"',
        'method = "hits"',
        'method = "synth"\nnotes = "bass"',
    )
)
EVERY_METHOD += '[[control]]\ncc = 20\nparameter = "layer.1.transpose"'


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    return sine_corpus(tmp_path_factory.mktemp("corpus") / "c.smalti")


@settings(max_examples=60)
@given(
    stream=st.lists(
        st.tuples(st.sampled_from([0, 0, 0.001, 0.02, 0.1]), MESSAGE), min_size=15, max_size=50
    ),
    live=st.booleans(),
)
def test_any_stream_and_then_every_key_and_pedal_up_ends_in_silence(corpus, stream, live):
    times = np.cumsum([gap for gap, _ in stream]).tolist()
    cues, end = [(at, message) for at, (_, message) in zip(times, stream, strict=True)], times[-1]
    struck = {tuple(m[:2]) for _, m in stream if len(m) == 3 and m[0] >> 4 == 9}
    cues += [(end + 0.01, (status, key, 0)) for status, key in sorted(struck)]
    cues += [(end + 0.01, (0xB0 | n, pedal, 0)) for n in range(16) for pedal in (64, 66)]
    audio = play(corpus, cues, EVERY_METHOD, seconds=end + 0.7, live=live)
    assert np.isfinite(audio).all() and abs(audio).max() < 1
    assert not between(audio, end + 0.45, end + 0.7).any()
