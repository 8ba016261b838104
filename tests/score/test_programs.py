import mido
import numpy as np
import pytest

from smalti.score import program_name, read_score, write_midi
from smalti.score.model import SCORE_NOTE
from tests.support.scores import read


def note(channel=0):
    return [
        mido.Message("note_on", channel=channel, note=60),
        mido.Message("note_off", channel=channel, note=60, time=480),
    ]


def change(program, channel=0):
    return [mido.Message("program_change", channel=channel, program=program)]


@pytest.mark.parametrize(
    ("tracks", "programs"),
    [
        ([note()], (None,)),
        ([change(0) + note() + note(1)], (0, None)),
        ([change(1) + change(40) + note() + change(45) + note()], (40,)),
        ([note() + change(45) + note() + change(46)], (45,)),
        ([change(71, 2), note(2)], (71,)),
        ([change(40) + note(), change(42) + note()], (40, 42)),
        ([change(8, 9) + note(9), change(42) + note()], (42,)),
    ],
    ids=["none", "piano", "at first note", "late", "other track", "shared channel", "drums"],
)
def test_each_midi_part_has_its_program(tracks, programs):
    assert read_score(mido.MidiFile(tracks=list(map(mido.MidiTrack, tracks)))).programs == programs


def test_musicxml_counts_programs_from_one():
    pitch = "<pitch><step>C</step><octave>4</octave></pitch>"
    music = {"rest": "<rest/>", "41": pitch, "": pitch, "129": pitch}
    headers = "".join(
        f'<score-part id="P{program}"><midi-instrument><midi-program>'
        f"{program.replace('rest', '1')}</midi-program></midi-instrument></score-part>"
        for program in music
    )
    parts = "".join(
        f'<part id="P{program}"><measure><note>{sound}<duration>1</duration></note>'
        "</measure></part>"
        for program, sound in music.items()
    )
    text = f"<score-partwise><part-list>{headers}</part-list>{parts}</score-partwise>"
    assert read(text.encode()).programs == (40, None, None)


def test_writing_keeps_channels_and_invents_no_program(tmp_path):
    notes = np.zeros(3, SCORE_NOTE)
    notes["key"], notes["part"], notes["channel"] = [60, 64, 67], [0, 1, 2], [5, 2, 12]
    notes["offset"] = 1
    write_midi(tmp_path / "trio.mid", notes, (40, None))
    score = read_score(tmp_path / "trio.mid")
    assert score.programs == (40, None, None)
    assert score.notes["channel"].tolist() == [5, 2, 12]
    assert score.seconds == 1


def test_programs_have_their_general_midi_names():
    assert [program_name(0), program_name(40)] == ["Acoustic Grand Piano", "Violin"]
    with pytest.raises(ValueError, match="128"):
        program_name(128)
