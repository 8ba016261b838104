"""A score's parts on a corpus's instruments, and a recording's instruments as tracks."""

import json

import numpy as np
import pretty_midi
import pytest
import soundfile
from click.testing import CliRunner

from smalti.base.errors import SmaltiError
from smalti.cli.main import smalti
from smalti.corpus.corpus import Corpus
from smalti.corpus.writer import write_corpus
from smalti.studio.render import render
from smalti.studio.separate import separate
from tests.support import sines
from tests.support.ensembles import HIGH, LOW, heard, record
from tests.support.sines import decibels


def score(*parts):
    """Each part is a name, a program and keys, and plays alone in its turn."""
    midi = pretty_midi.PrettyMIDI()
    for turn, (name, program, key) in enumerate(parts):
        midi.instruments.append(pretty_midi.Instrument(program, name=name))
        midi.instruments[-1].notes.append(pretty_midi.Note(90, key, turn, turn + 0.5))
    return midi


@pytest.mark.parametrize("live", [True, False])
@pytest.mark.parametrize(
    ("parts", "players", "reason"),
    [
        ([("Klarinette", 68, 70), ("Ob. 1", 71, 64)], ["Clarinet", "Oboe"], "name"),
        ([("Lead", 71, 70), ("Second", 68, 64)], ["Clarinet", "Oboe"], "program"),
        ([("Low", 0, 62), ("High", 0, 66)], ["Clarinet", "Oboe"], "range"),
    ],
)
def test_parts_go_by_name_then_program_then_range(duo, tmp_path, parts, players, reason, live):
    said = []
    render(score(*parts), duo, tmp_path / "out.wav", live=live, say=said.append)
    audio = soundfile.read(tmp_path / "out.wav")[0]
    assert [heard(audio, n + 0.1, n + 0.4, part[2]) for n, part in enumerate(parts)] == players
    assert said == [
        f"{p[0]}: played by {name}, by {reason}" for p, name in zip(parts, players, strict=True)
    ]


def test_an_instrument_on_the_command_line_plays_every_part(duo, tmp_path):
    music = score(("Oboe", 68, 70))
    render(music, duo, tmp_path / "out.wav", instrument="CLAR")
    assert heard(soundfile.read(tmp_path / "out.wav")[0], 0.1, 0.4, 70) == "Clarinet"
    with pytest.raises(SmaltiError, match=r'duo.smalti: no instrument "tuba".*1 "Oboe"'):
        render(music, duo, tmp_path / "out.wav", instrument="tuba")


@pytest.mark.parametrize("preset", ["default", "ensemble"])
def test_stems_are_the_instruments_apart_and_sum_to_the_whole(duo, tmp_path, preset):
    music = score(("Oboe", 68, 70), ("Clarinet", 71, 60))
    render(music, duo, tmp_path / "out.wav", preset=preset, stems=tmp_path / "stems")
    whole, rate = soundfile.read(tmp_path / "out.wav")
    oboe, clarinet = (soundfile.read(tmp_path / f"stems/{n}.wav")[0] for n in ("Oboe", "Clarinet"))
    assert abs(oboe + clarinet - whole).max() < 1e-6
    assert not clarinet[:rate].any() and decibels(oboe[:rate]) > -40 > decibels(oboe[rate:])


def test_info_lists_the_instruments(duo):
    found = json.loads(CliRunner().invoke(smalti, ["info", str(duo), "--json"]).output)[
        "instruments"
    ]
    assert [(i["number"], i["name"], i["notes"], i["pitch_range"]) for i in found] == [
        (1, "Oboe", 16, [66, 75]),
        (2, "Clarinet", 16, [55, 68]),
    ]
    assert "again" not in CliRunner().invoke(smalti, ["info", str(duo)]).output


def test_a_corpus_with_no_instruments_says_how_to_find_them(sines):
    assert (
        "Indexing it again will find its players"
        in CliRunner().invoke(smalti, ["info", str(sines)]).output
    )


def test_separated_tracks_are_the_players_and_sum_to_the_recording(tmp_path):
    take = tmp_path / "take.wav"
    tracks = record(take, [("bright", HIGH), ("hollow", LOW)], names=("../Oboe?", "Rest"))
    paths = separate(take, take.with_suffix(".mid"), tmp_path / "out")
    assert [path.name for path in paths] == ["_Oboe_.wav", "Rest 2.wav", "rest.wav"]
    found = np.array([soundfile.read(path)[0] for path in paths])
    assert abs(found.sum(axis=0) - soundfile.read(take)[0]).max() < 1e-6
    assert all(
        decibels(own) > decibels(own - heard) + 14
        for own, heard in zip(tracks, found, strict=False)
    )


def test_separating_never_writes_over_the_recording(tmp_path):
    take = tmp_path / "Oboe.wav"
    record(take, [("bright", HIGH)], names=("Oboe",))
    before = take.read_bytes()
    with pytest.raises(SmaltiError, match="uses that file already"):
        separate(take, take.with_suffix(".mid"), tmp_path)
    assert take.read_bytes() == before


def test_a_copy_made_without_the_instruments_still_plays(duo, tmp_path):
    source = Corpus(duo)
    with write_corpus(tmp_path / "copy.smalti") as writer:
        for clip, row in enumerate(source.clips):
            writer.add_clip(source.read(clip), int(row["rate"]), float(row["start"]))
        writer.add_recording(source.recordings[0], source.tables_of(0))
    audio = sines.play(tmp_path / "copy.smalti", sines.notes(0, 0.5, 57))
    assert heard(audio, 0.1, 0.3, 57) == "Clarinet"
