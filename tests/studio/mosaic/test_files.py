import csv

import mido
import numpy as np
import pretty_midi
import pytest
import soundfile
from click.testing import CliRunner
from matplotlib.image import imread

from smalti.base.errors import SmaltiError
from smalti.cli.main import smalti
from smalti.presets import shipped_presets
from smalti.studio.mosaic.files import mosaic
from tests.support.mosaics import corpus_of, dying, noise, palette, rest, tone
from tests.support.sines import RATE, decibels


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    line = [tone(57.25), rest(0.1), tone(57.25), tone(63.7, level=0.05), tone(76), rest()]
    soundfile.write("line.wav", np.concatenate(line), RATE)
    palette(tmp_path)
    return tmp_path


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_command_logs_each_frame_and_draws_a_picture(folder):
    arguments = "line.wav palette.smalti -o out.flac --preset mosaic-paper --log l.csv --plot p.png"
    result = CliRunner().invoke(smalti, ["mosaic", *arguments.split()], catch_exceptions=False)
    assert result.output.startswith("Wrote out.flac: 1.9 s; ") and "had no match" in result.output
    log = rows(folder / "l.csv")
    assert [float(row["time"]) for row in log] == pytest.approx(0.016 * np.arange(120), abs=1e-4)
    matched, too_soft, silent = log[10], log[70], log[-2]
    assert (matched["action"], matched["recording"]) == ("match", "low/57")
    assert (
        int(matched["candidates"])
        > int(matched["left_by_centroid"])
        >= int(matched["left_by_rms"])
        > 0
    )
    assert (too_soft["action"], too_soft["left_by_rms"], too_soft["recording"]) == ("none", "0", "")
    assert int(too_soft["left_by_centroid"]) > 0 and silent["action"] == "silent"
    assert imread(folder / "p.png").std() > 0.1


def test_a_transcription_has_a_track_for_each_sound_set_and_bends_for_microtones(folder):
    mosaic(
        "line.wav",
        "palette.smalti",
        "o.wav",
        preset="mosaic-transcribe",
        midi="o.mid",
        notes="n.csv",
    )
    table = [(row["sound_set"], row["note"], int(row["cents"])) for row in rows(folder / "n.csv")]
    assert table == [("low", "A3", 25), ("low", "A3", 25), ("low", "E4", -30), ("high", "E5", 0)]
    high, low = pretty_midi.PrettyMIDI("o.mid").instruments
    assert (high.name, low.name) == ("high", "low")
    assert [note.start for note in low.notes + high.notes] == pytest.approx(
        [0, 0.5, 0.9, 1.3], abs=0.03
    )
    sounded = [n.pitch + b.pitch / 4096 for n, b in zip(low.notes, low.pitch_bends, strict=True)]
    assert sounded == pytest.approx([57.25, 57.25, 63.7], abs=0.01)
    assert low.notes[2].velocity < low.notes[0].velocity


def test_strokes_are_notes_too_and_names_stay_text(folder):
    corpus_of(folder / "kit.smalti", {"=太鼓$^$/a": dying(noise())})
    soundfile.write(
        "drum.wav", np.concatenate([dying(noise(0.25, seed=n)) for n in range(3)]), RATE
    )
    mosaic(
        "drum.wav",
        "kit.smalti",
        "o.wav",
        preset="mosaic-hits",
        midi="o.mid",
        notes="n.csv",
        plot="p.svg",
    )
    notes = rows(folder / "n.csv")
    assert [float(row["onset"]) for row in notes] == pytest.approx([0, 0.25, 0.5], abs=0.02)
    assert not any(row["note"] or row["sound_set"].startswith("=") for row in notes)
    assert mido.MidiFile("o.mid", charset="utf-8").tracks[0].name == "=太鼓$^$"


@pytest.mark.parametrize("name", [name for name in shipped_presets() if name.startswith("mosaic")])
def test_each_shipped_preset_follows_the_line(name):
    mosaic("line.wav", "palette.smalti", "out.wav", preset=name, rate=22050)
    audio, rate = soundfile.read("out.wav")
    assert rate == 22050 and decibels(audio[rate // 10 : rate // 3]) == pytest.approx(-23, abs=4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"log": "line.wav"}, "uses that file already"),
        ({"plot": "p.txt", "log": "l.csv"}, "a plot's name must end in"),
        ({"midi": "nowhere/o.mid", "plot": "p.png"}, "its folder does not exist"),
        ({"preset": "default", "notes": "n.csv"}, "mosaic-paper"),
    ],
)
def test_a_fault_leaves_nothing_behind(folder, options, message):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(SmaltiError, match=message):
        mosaic("line.wav", "palette.smalti", "out.wav", **options)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
