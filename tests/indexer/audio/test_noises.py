"""A noise decides neither what kind of file a recording is, nor its scale."""

import numpy as np
import pytest
import soundfile

from smalti.corpus.corpus import Corpus
from smalti.corpus.writer import write_corpus
from smalti.dsp.pitch import to_hertz
from smalti.indexer.audio.decode import Audio, open_audio
from smalti.indexer.audio.noises import with_noises_ducked
from smalti.indexer.banks.note import index_note
from smalti.indexer.pipeline.discover import RecordingFile
from smalti.indexer.pipeline.recording import index_recording
from tests.support.music import RATE, compose, sound

SCORE = compose(3, chords=10, voices=1)
TUNE = sound(SCORE)
GAP = np.zeros(RATE // 2)


def time(seconds):
    return np.arange(round(seconds * RATE)) / RATE


def tone(key, seconds):
    fade = np.minimum(np.minimum(time(seconds), time(seconds)[::-1]) / 0.01, 1)
    return fade * sum(np.sin(2 * np.pi * n * to_hertz(key) * time(seconds)) / n for n in (1, 2, 3))


def hiss(seconds):
    return np.random.default_rng(0).uniform(-0.9, 0.9, len(time(seconds)))


def syllable(hertz):
    """A buzz that glides down, as a speaking voice does."""
    phase = 2 * np.pi * np.cumsum(hertz * np.linspace(1.2, 0.8, len(time(0.25)))) / RATE
    buzz = sum(np.sin(n * phase) for n in range(2, 12)) / 9
    return np.pad(buzz * np.hanning(len(buzz)), (0, RATE // 10))


NOISES = {
    "thump": 0.9 * np.sin(2 * np.pi * 70 * time(0.4)) * np.exp(-25 * time(0.4)),
    "cough": hiss(0.4) * np.exp(-8 * time(0.4)),
    "applause": hiss(3),
    "speech": np.concatenate([syllable(hertz) for hertz in (150, 120, 170, 110, 140)]),
}


def as_note(folder, *sounds):
    soundfile.write(folder / "take.wav", np.concatenate(sounds), RATE)
    with open_audio(folder / "take.wav") as audio, write_corpus(folder / "c.smalti") as writer:
        if note := index_note(writer, audio):
            writer.add_recording(*note)
    return note


def ducked(samples):
    with with_noises_ducked(Audio.from_array(samples, RATE)) as audio:
        return audio.read(0, audio.frames)[:, 0], audio.remarks


@pytest.mark.parametrize("noise", NOISES)
def test_a_loud_noise_comes_down_to_the_music_which_is_untouched(noise):
    quiet = TUNE / 20
    samples, (remark,) = ducked(np.concatenate([NOISES[noise], GAP, quiet, NOISES[noise]]))
    assert abs(samples).max() < 1.5 * abs(quiet).max() and "was turned down" in remark
    assert np.allclose(samples[len(NOISES[noise]) + len(GAP) :][: 4 * RATE], quiet[: 4 * RATE])


def test_one_wild_sample_does_not_silence_the_rest():
    wild = TUNE.copy()
    wild[-RATE // 4] = 1e6
    samples, _ = ducked(wild)
    assert np.allclose(samples[:-RATE], TUNE[:-RATE], atol=1e-6) and abs(samples).max() < 0.3


@pytest.mark.parametrize(
    "music",
    [
        np.concatenate([TUNE / 20, tone(60, 1) / 2, TUNE / 20]),
        TUNE / 20 + np.resize(np.pad(NOISES["cough"][:2000], (0, 14_000)), len(TUNE)),
        np.concatenate([NOISES["thump"], np.sin(2 * np.pi * 60 * time(3)) / 500]),
    ],
    ids=["an accent", "drums", "a hit and hum"],
)
def test_what_is_loud_by_design_stays(music):
    samples, remarks = ducked(music)
    assert remarks == [] and np.allclose(samples, music, atol=1e-6)


@pytest.mark.parametrize("loud", [NOISES["thump"], tone(84, 0.5) / 2], ids=["thump", "beep"])
@pytest.mark.parametrize("order", [1, -1], ids=["before", "after"])
def test_a_loud_sound_does_not_make_quiet_music_one_note(tmp_path, loud, order):
    assert as_note(tmp_path, *[loud, GAP, TUNE / 8][::order]) is None


def test_a_thump_does_not_make_unpitched_sound_a_note(tmp_path):
    assert as_note(tmp_path, NOISES["thump"], GAP, hiss(4) / 50) is None


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("order", [1, -1], ids=["before", "after"])
def test_a_note_beside_a_noise_is_still_that_note(tmp_path, noise, order):
    recording, tables = as_note(tmp_path, *[NOISES[noise], GAP, tone(67, 1.5) / 30][::order])
    assert recording.facts["measured_pitch"] == pytest.approx(67, abs=0.1)
    assert tables["notes"]["duration"] == pytest.approx([1.5], abs=0.1)
    assert recording.remarks == ["noise beside the note was left out"]


def test_a_staccato_tune_is_no_noise_beside_its_last_note(tmp_path):
    short = [np.pad(tone(key, 0.15), (0, RATE // 3)) for key in (60, 64, 62, 65)]
    assert as_note(tmp_path, *(part / 3 for part in (*short, tone(67, 1.5)))) is None


def test_quiet_music_after_a_thump_is_heard_by_ear(tmp_path):
    samples = np.concatenate([NOISES["thump"], GAP, TUNE / 50])
    soundfile.write(path := tmp_path / "take.wav", samples, RATE, "PCM_24")
    with write_corpus(tmp_path / "c.smalti") as writer:
        recording, tables, _ = index_recording(writer, RecordingFile(path, "", "", ()), [])
        writer.add_recording(recording, tables)
    assert recording.kind == "transcribed"
    notes = Corpus(tmp_path / "c.smalti").notes
    assert notes["key"][notes["onset"] > 0.5].tolist() == SCORE["key"].tolist()
