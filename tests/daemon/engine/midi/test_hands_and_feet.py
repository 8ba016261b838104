import numpy as np
import pytest

from smalti.score.model import SCORE_NOTE, Event, Route, Score
from smalti.studio.render.perform import perform
from tests.support.sines import (
    DRY,
    RATE,
    between,
    control,
    decibels,
    keys,
    load,
    notes,
    pitches,
    play,
    sine_corpus,
)

DOWN = control(0, 64, 127)


@pytest.fixture
def strings(tmp_path):
    return sine_corpus(tmp_path / "strings.smalti", {"decay": 6.0, "seconds": 2.0})


def level(corpus, cues, start, end, preset=DRY):
    return decibels(between(play(corpus, cues, preset, seconds=end + 0.1), start, end))


def test_a_soft_repeat_under_the_pedal_leaves_the_loud_note_ringing(strings):
    loud, soft = DOWN + notes(0.1, 0.3, 60, velocity=120), notes(0.5, 0.6, 60, velocity=30)
    assert level(strings, loud + soft, 0.9, 1.2) == pytest.approx(
        level(strings, loud, 0.9, 1.2), abs=3
    )
    assert level(strings, loud + soft + control(1, 64, 0), 1.3, 1.4) < -100


@pytest.mark.parametrize("preset", [DRY, DRY + '[[layer]]\nmethod = "lead"'])
def test_a_late_pedal_catches_a_string_and_lets_it_go(strings, preset):
    note, late = notes(0, 0.5, 60), control(0.53, 64, 127)
    assert (
        level(strings, note + late, 1, 1.2, preset)
        > level(strings, DOWN + note, 1, 1.2, preset) - 15
    )
    assert level(strings, note + late + control(1, 64, 0), 1.3, 1.4, preset) < -100
    assert level(strings, note + control(0.8, 64, 127), 1, 1.2, preset) < -100


def test_the_further_a_pedal_is_down_the_longer_a_string_rings(strings):
    found = [
        level(strings, control(0, 64, depth) + notes(0, 0.5, 60), 0.65, 0.75)
        for depth in (0, 35, 55, 127)
    ]
    assert np.diff(found).min() > 1 and found[2] > found[0] + 10


def test_a_held_sound_has_no_late_or_half_pedal(sines):
    for pedal in (control(0.53, 64, 127), control(0, 64, 55)):
        assert level(sines, notes(0, 0.5, 60) + pedal, 0.8, 1) < -100


def test_mono_mode_plays_one_note_and_goes_back_to_the_key_that_is_down(sines):
    cues = control(0, 126, 1) + notes(0.1, 1.5, 55) + notes(0.5, 1, 64)
    audio = play(sines, cues + control(1.6, 127, 0) + notes(1.7, 2.2, 55, 64))
    assert [keys(audio, at, at + 0.2) for at in (0.2, 0.7, 1.2, 1.9)] == [
        [55],
        [64],
        [55],
        [55, 64],
    ]


@pytest.mark.parametrize("preset", [DRY, DRY + '[[layer]]\nmethod = "lead"'])
def test_portamento_glides_from_the_note_before(sines, preset):
    cues = control(0, 126, 1) + control(0, 65, 127) + control(0, 5, 90)
    audio = play(sines, cues + notes(0.1, 1.8, 55) + notes(0.5, 1.8, 67), preset)
    way = [np.mean(pitches(audio, at, at + 0.06, within=2)) for at in (0.3, 0.6, 0.8, 1.4)]
    assert way[0] + 1 < way[1] < way[2] < way[3] - 1
    assert [way[0], way[3]] == pytest.approx([55, 67], abs=0.1)


def test_breath_sets_the_level_of_a_lead_and_of_nothing_else(sines):
    cues, lead = notes(0, 1, 60) + control(0.5, 2, 5), DRY + '[[layer]]\nmethod = "lead"'
    assert level(sines, cues, 0.6, 0.9, lead) < level(sines, cues, 0.2, 0.5, lead) - 12
    assert level(sines, cues, 0.6, 0.9) == pytest.approx(level(sines, cues, 0.2, 0.5), abs=1)


@pytest.mark.parametrize("layer", ['method = "hits"', 'method = "cover"', 'notes = "top"'])
def test_a_note_of_no_length_sounds_as_a_very_short_one(sines, layer):
    preset = f"{DRY}[[layer]]\n{layer}"
    brief, none = (level(sines, notes(0.1, end, 60), 0.1, 0.3, preset) for end in (0.11, 0.1))
    assert none == pytest.approx(brief, abs=1) and none > -60


@pytest.mark.parametrize(
    ("which", "first", "chord", "step"), [("bass", 40, (55, 60), 43), ("top", 79, (60, 64), 76)]
)
def test_a_pedalled_line_gives_way_to_its_next_note_but_not_to_chords(
    sines, which, first, chord, step
):
    cues = DOWN + notes(0, 0.2, first) + notes(0.4, 0.6, *chord) + notes(1.2, 1.4, step)
    audio = play(sines, cues, f'{DRY}[[layer]]\nnotes = "{which}"', seconds=2.2)
    assert [keys(audio, 0.7, 1.1), keys(audio, 1.7, 2.1)] == [[first], [step]]


def test_the_ports_of_a_file_are_apart(sines):
    cues = [
        (0, (0x90, 60, 99), 0),
        (0.1, (0xE0, 127, 127), 1),
        (0.1, (0x90, 67, 99), 1),
        (0.6, (0xB0, 7, 0), 1),
    ]
    events = tuple(Event(at, bytes(data)) for at, data, _ in cues)
    routes, blocks = tuple(Route(port=port) for *_, port in cues), []
    perform(
        Score(np.zeros(0, SCORE_NOTE), events, (), 1.2, routes=routes),
        load(sines),
        RATE,
        blocks.append,
    )
    audio = np.concatenate(blocks)
    assert [keys(audio, 0.3, 0.55), keys(audio, 0.8, 1.1)] == [[60, 69], [60]]


def test_a_presets_mpe_outlasts_general_midi_on(sines):
    cues = [
        (0, (0xF0, 0x7E, 0x7F, 9, 1, 0xF7)),
        (0.1, (0xE1, 0, 72)),
        *notes(0.1, 0.6, 60, channel=1),
    ]
    assert keys(play(sines, cues, "mpe = true\n" + DRY), 0.3, 0.5) == [66]


def test_a_released_mpe_note_follows_its_zone_but_no_longer_its_channel(sines):
    cues = [
        *DOWN,
        (0, (0xE1, 0, 72)),
        *notes(0, 0.2, 60, channel=1),
        (0.3, (0xE1, 0, 64)),
        (0.8, (0xE0, 127, 127)),
    ]
    audio = play(sines, cues + control(1.3, 120, 0), "mpe = true\n" + DRY)
    assert [keys(audio, at, at + 0.3) for at in (0.4, 0.9, 1.4)] == [[66], [68], []]
