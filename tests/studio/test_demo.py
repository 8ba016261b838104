"""The demo: its music as written and as recorded, and what a first run leaves behind."""

import os
import subprocess
import sys

import numpy as np
import pytest
import soundfile
import soxr

from smalti.corpus.corpus import Corpus
from smalti.studio.demo import demo_piece
from smalti.studio.demo.performance import perform
from smalti.studio.demo.rehearsal import rehearse
from smalti.studio.demo.tunes import MORNING, PROGRAMME, TESSERAE, phrase_edges
from smalti.studio.demo.voicing import arrange
from tests.support import sines


@pytest.mark.parametrize("tune", [*(tune for tune, _ in PROGRAMME), TESSERAE], ids=lambda t: t.name)
def test_four_parts_fill_whole_bars_and_never_cross(tune):
    notes, end = arrange(tune), phrase_edges(tune)[-1]
    assert end % tune.bar_beats == 0
    for beat in np.arange(0, end, 0.5):
        held = notes[(notes["beat"] <= beat) & (beat < notes["beat"] + notes["beats"])]
        assert np.sort(held, order="key")["part"].tolist() == [3, 2, 1, 0]


def test_the_tempo_is_uneven():
    played = perform(MORNING, arrange(MORNING), np.random.default_rng(0))
    tune = played[played["part"] == 0]
    pace = np.diff(tune["onset"]) / np.diff(tune["beat"])
    assert 1.15 < pace.max() / pace.min() < 1.7


def test_the_piece_leaves_the_keyboard_at_full_level():
    levels = {e.message[0]: e.message[2] for e in demo_piece().events if e.message[0] >> 4 == 0xB}
    assert set(levels.values()) == {127}


def test_the_rehearsal_sounds(tmp_path):
    rehearse(tmp_path)
    assert sines.decibels(soundfile.read(tmp_path / "notes.wav")[0]) > -45


def test_with_no_sound_card_the_demo_writes_its_piece(tmp_path):
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    settings = {"SMALTI_CACHE": str(tmp_path), "JACK_DEFAULT_SERVER": "smalti-tests-absent"}
    command = [sys.executable, "-m", "smalti.cli", "demo"]  # which finds that module first
    run = subprocess.run(
        command, cwd=tmp_path, env=os.environ | settings, capture_output=True, text=True
    )
    assert run.returncode == 0 and "cannot play aloud" in run.stdout, run.stderr

    (path,) = tmp_path.glob("demo-*/*")
    corpus = Corpus(path)
    assert [recording.kind for recording in corpus.recordings] == ["scored"] * 2 * len(PROGRAMME)
    assert corpus.units["duration"].sum() > 150

    sound, rate = soundfile.read(tmp_path / "demo.wav")
    assert len(sound) > 20 * rate and -30 < sines.decibels(sound) < -14 and abs(sound).max() < 1
    sound, notes = soxr.resample(sound, rate, sines.RATE), demo_piece().notes
    spans = notes[notes["offset"] - notes["onset"] > 0.5][["key", "onset"]].tolist()
    heard = [key in sines.keys(sound, at + 0.1, at + 0.45, within=25) for key, at in spans]
    assert np.mean(heard) > 0.95
    end = notes["offset"].max()
    assert np.diff(sines.levels(sines.between(sound, end - 3.2, end), 1.0)).max() < -1
