"""`render`, from file to file."""

import csv
import subprocess
import sys

import mido
import numpy as np
import pytest
import soundfile

from smalti.base.errors import SmaltiError
from smalti.dsp.viterbi import cheapest_path
from smalti.studio.render import render
from tests.support.scores import midi_objects
from tests.support.sines import CHORDS, keys, sine_corpus


@pytest.fixture
def score(tmp_path):
    """From 0.5 s, three of the corpus's chords, each for a second, and a drum."""
    track = mido.MidiTrack([mido.Message("note_on", channel=9, note=38, time=480)])
    for chord in CHORDS[:3]:
        track += [mido.Message("note_on", note=key, velocity=90) for key in chord]
        track += [mido.Message("note_off", note=k, time=960 * (k == chord[0])) for k in chord]
    mido.MidiFile(tracks=[track]).save(tmp_path / "song.mid")
    return tmp_path / "song.mid"


@pytest.mark.parametrize("live", [True, False])
def test_audio_is_on_the_scores_clock_and_leaves_out_drums(score, sines, tmp_path, live):
    seconds = render(score, sines, tmp_path / "out.wav", live=live)
    audio, rate = soundfile.read(tmp_path / "out.wav")
    assert seconds == len(audio) / rate
    assert not audio[: rate // 2].any() and audio[rate // 2 : rate // 2 + 48].any()
    assert [tuple(keys(audio, n + 0.9, n + 1.4, 15)) for n in range(3)] == list(CHORDS[:3])


@pytest.mark.parametrize("preset", ["default", "paper", "field"])
def test_the_same_seed_gives_the_same_bytes(score, sines, tmp_path, preset):
    def rendered(seed):
        render(score, sines, tmp_path / "out.wav", preset=preset, seed=seed)
        return (tmp_path / "out.wav").read_bytes()

    assert rendered(3) == rendered(3)
    assert preset != "field" or rendered(3) != rendered(4)


def test_the_log_lists_each_choice_and_holds_no_formula(score, tmp_path):
    corpus = sine_corpus(tmp_path / "c.smalti", {"name": "=SUM(A1).wav"})
    render(score, corpus, tmp_path / "out.wav", log=tmp_path / "log.csv")
    rows = list(csv.DictReader((tmp_path / "log.csv").read_text().splitlines()))
    assert len(rows) == 12 and {row["recording"] for row in rows} == {"'=SUM(A1).wav"}
    facts = [rows[5][column] for column in ("time", "wanted", "pitch", "shift", "unit")]
    assert facts == ["1.5", "53 60 65 69", "60.0", "0.0", "1"]
    assert float(rows[5]["source_time"]) == pytest.approx(1, abs=0.06)


def test_it_writes_over_none_of_its_inputs(score, sines, tmp_path):
    before = score.read_bytes()
    with pytest.raises(SmaltiError, match=r"song\.mid: this command uses that file already"):
        render(score, sines, tmp_path / "out.wav", log=score)
    assert score.read_bytes() == before and not (tmp_path / "out.wav").exists()


def test_the_search_pays_now_to_save_later():
    changing = 5 * (1 - np.eye(2))
    assert cheapest_path(np.array([[0, 1], [0, 1], [9, 0]]), lambda step: changing) == [1, 1, 1]


def test_a_midi_object_sounds_as_its_file(score, sines, tmp_path):
    sounds = []
    for source in (score, *midi_objects(score)):
        render(source, sines, tmp_path / "out.wav")
        sounds.append(soundfile.read(tmp_path / "out.wav", frames=150_000)[0])
    assert sounds[0].any() and all(np.array_equal(sound, sounds[0]) for sound in sounds)


def test_rendering_loads_none_of_the_slow_libraries(score, sines, tmp_path):
    code = "import sys, smalti.studio.render as r; r.render(*sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", code, score, sines, tmp_path / "out.wav"]
    loaded = set(subprocess.check_output(command, text=True).split())
    assert "llvmlite" in loaded and not {"librosa", "pretty_midi", "numba", "scipy"} & loaded
