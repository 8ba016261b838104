"""The demo: its music as written and as recorded, and what a first run leaves behind."""

import itertools
import os
import shutil
import subprocess
import sys
from unittest.mock import MagicMock

import numpy as np
import pytest
import soundfile
import soxr
from click.testing import CliRunner

from smalti.cli.main import smalti
from smalti.corpus.corpus import Corpus
from smalti.score.model import SCORE_NOTE, Score
from smalti.studio import stage
from smalti.studio.demo import demo_piece
from smalti.studio.demo.hall import record
from smalti.studio.demo.instruments import RATE
from smalti.studio.demo.performance import perform
from smalti.studio.demo.tunes import MORNING, PROGRAMME, SOLOS, TESSERAE, phrase_edges
from smalti.studio.demo.voicing import PARTS, arrange, hand_round
from smalti.studio.render.perform import perform as play
from tests.support import sines
from tests.support.shared_data import DATA, needs_data

# The command, with every download refused.
OFFLINE = """
from unittest import mock
from smalti.cli.main import main
with mock.patch("pooch.core.stream_download", side_effect=ConnectionError("no network")):
    main()
"""
IN_LIBROSA = "Hungarian_Dance_number_5_-_Allegro_in_F_sharp_minor_(string_orchestra).ogg"


def run_demo(folder, *options):
    """With no sound card and no network, and with `folder` for every cache."""
    (folder / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    settings = dict.fromkeys(("SMALTI_CACHE", "LIBROSA_DATA_DIR"), str(folder))
    settings["JACK_DEFAULT_SERVER"] = "smalti-tests-absent"
    command = [sys.executable, "-c", OFFLINE, "demo", *options]  # which finds that module first
    return subprocess.run(
        command, cwd=folder, env=os.environ | settings, capture_output=True, text=True
    )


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
    controls = [data for _, data in demo_piece().events if data[0] >> 4 == 0xB]
    levels = {status: value for status, number, value in controls if number == 11}
    assert set(levels.values()) == {127}


def test_a_take_is_the_sum_of_its_notes_and_each_has_its_pitch():
    rng = np.random.default_rng(0)
    take = record(perform(MORNING, arrange(MORNING), rng)[:12], rng)
    rest = take.sound.copy()
    for note, strand in zip(take.notes, take.strands, strict=True):
        rest[round(note["onset"] * RATE) :][: len(strand)] -= strand
        assert note["key"] in sines.keys(
            soxr.resample(strand, RATE, sines.RATE), 0.1, 0.35, within=25
        )
    assert abs(rest).max() < 1e-5 < abs(take.sound).max()


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    run = run_demo(folder)
    assert run.returncode == 0, run.stderr
    (path,) = folder.glob("demo-*/*")
    return folder, run.stdout, Corpus(path)


def test_with_no_sound_card_the_demo_writes_its_piece(first_run):
    folder, said, corpus = first_run
    assert "cannot play aloud" in said
    assert [recording.kind for recording in corpus.recordings] == ["scored"] * 2 * len(PROGRAMME)
    assert corpus.units["duration"].sum() > 150

    sound, rate = soundfile.read(folder / "demo.wav")
    assert len(sound) > 20 * rate and -30 < sines.decibels(sound) < -14 and abs(sound).max() < 1
    sound, notes = soxr.resample(sound, rate, sines.RATE), demo_piece().notes
    spans = notes[notes["offset"] - notes["onset"] > 0.5][["key", "onset"]].tolist()
    heard = [key in sines.keys(sound, at + 0.1, at + 0.45, within=25) for key, at in spans]
    assert np.mean(heard) > 0.95
    end = notes["offset"].max()
    assert np.diff(sines.levels(sines.between(sound, end - 3.2, end), 1.0)).max() < -1


def test_the_quartet_is_listed_by_name(first_run):
    _, said, corpus = first_run
    assert tuple(each.name for each in corpus.instruments) == PARTS
    assert "1 Violin, 2 Clarinet, 3 Horn, 4 Cello" in said and "--instrument NAME" in said


def test_played_live_the_tune_goes_from_player_to_player_and_then_to_all(first_run, monkeypatch):
    monkeypatch.setattr("smalti.studio.demo.demo_corpus", lambda: first_run[2])
    for name in ("Session", "Panel", "open_socket"):
        monkeypatch.setattr(stage, name, MagicMock())
    CliRunner().invoke(smalti, ["demo"], catch_exceptions=False)
    config, choices = stage.Session.call_args.args[0], []
    tutti = demo_piece().notes[len(hand_round(SOLOS))]["onset"]
    events = tuple(event for event in config.opening if event.time < tutti + 1)
    bare, patch = Score(np.zeros(0, SCORE_NOTE), events, (), tutti + 1), config.patches[0]
    play(bare, patch, sines.RATE, lambda block: None, live=True, on_choice=choices.append)
    soloists = [choice.instrument for choice in choices if choice.time < tutti - 0.1]
    assert [name for name, _ in itertools.groupby(soloists)] == list(reversed(PARTS))
    assert patch.preset.layer[0].instrument == "0"


def test_with_no_network_the_real_demo_says_so_in_one_line(tmp_path):
    run = run_demo(tmp_path, "--real")
    (line,) = (run.stdout + run.stderr).splitlines()
    assert run.returncode == 1 and "cannot download" in line


@needs_data
def test_the_real_demo_plays_and_credits_the_orchestra(tmp_path):
    shutil.copy(DATA / "sounds/string-orchestra.ogg", tmp_path / IN_LIBROSA)
    run = run_demo(tmp_path, "--real")
    assert run.returncode == 0 and "US Army Strings" in run.stdout, run.stderr
    (path,) = tmp_path.glob("real-*/*")
    assert [recording.kind for recording in Corpus(path).recordings] == ["transcribed"]
    assert sines.decibels(soundfile.read(tmp_path / "demo.wav")[0]) > -35
