"""Scores that are given as objects of pretty_midi and mido."""

import mido
import pretty_midi
import pytest

from smalti.base.errors import SmaltiError
from smalti.score import read_score
from tests.support.scores import midi_objects, played


def duet(name="Flute"):
    midi = pretty_midi.PrettyMIDI(initial_tempo=60)
    for program, is_drum, title, key in [(73, False, name, 72), (0, True, "Kit", 38)]:
        midi.instruments.append(pretty_midi.Instrument(program, is_drum, title))
        midi.instruments[-1].notes.append(pretty_midi.Note(90, key, 0.5, 1.5))
    return midi


def test_an_object_is_read_as_its_file_is(tmp_path):
    duet().write(str(tmp_path / "duet.mid"))
    from_file = read_score(tmp_path / "duet.mid")
    for source in (duet(), *midi_objects(tmp_path / "duet.mid"), from_file):
        score = read_score(source)
        assert played(score) == [(0.5, 1.5, 72)]
        assert (score.parts, score.programs) == (("Flute",), (73,))
        assert score.events == from_file.events


def test_names_beyond_latin_1_are_kept_and_the_object_is_unchanged():
    file = mido.MidiFile()
    file.add_track("尺八").extend([mido.Message("note_on"), mido.Message("note_off", time=480)])
    assert read_score(file).parts == read_score(duet("尺八")).parts == ("尺八",)
    assert file.charset == "latin1"


def test_an_unusable_object_is_named_by_its_class():
    with pytest.raises(SmaltiError, match=r"<MidiFile>: .*no tracks"):
        read_score(mido.MidiFile())
    midi = duet()
    midi.instruments[0].notes[0].pitch = 200
    with pytest.raises(SmaltiError, match="<PrettyMIDI>: it cannot be written as MIDI"):
        read_score(midi)
    with pytest.raises(TypeError, match="not list"):
        read_score([60, 62])
