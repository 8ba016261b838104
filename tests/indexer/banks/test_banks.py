import csv
import struct

import numpy as np
import pytest
import scipy.signal
import soundfile

from smalti.corpus.corpus import Corpus
from smalti.corpus.summary import summarize
from smalti.corpus.writer import write_corpus
from smalti.dsp.pitch import from_hertz, key_name, to_hertz
from smalti.indexer.audio.decode import open_audio
from smalti.indexer.banks.note import index_note
from smalti.indexer.pipeline.discover import find_files, pair_by_name
from smalti.indexer.pipeline.join import Stored, join
from tests.support.shared_data import DATA, needs_data

RATE = 22_050
TIMES = np.arange(int(1.5 * RATE)) / RATE
REED = {1: 1, 2: 0.5, 3: 0.4, 4: 0.2, 5: 0.15, 6: 0.1, 7: 0.05}
BELL = {1: 0.6, 2.32: 1, 3.77: 0.8, 5.13: 0.7, 6.9: 0.5}


def tone(pitch, partials=REED, decay=0.0, gain=0.2):
    phase = 2 * np.pi * np.cumsum(to_hertz(pitch + 0 * TIMES)) / RATE
    sound = sum(height * np.sin(ratio * phase) for ratio, height in partials.items())
    return (
        gain
        * sound
        * np.interp(TIMES, [0, 0.01, 1.45, 1.5], [0, 1, 1, 0])
        * 10 ** (-decay * TIMES / 20)
    )


def indexed(paths, folder):
    """The corpus of those files that are single notes."""
    entries = []
    for number, source in enumerate(pair_by_name(find_files(paths))):
        with open_audio(source.path) as audio, write_corpus(folder / f"{number}.smalti") as writer:
            if note := index_note(writer, audio):
                writer.add_recording(*note)
                entries.append((source, Stored(folder / f"{number}.smalti")))
    if entries:
        join(folder / "bank.smalti", entries)
    else:
        with write_corpus(folder / "bank.smalti"):
            pass
    return Corpus(folder / "bank.smalti")


@pytest.fixture
def bank(tmp_path):
    def make(sounds, chunks=None):
        for stem, sound in sounds.items():
            path = tmp_path / f"{stem}.wav"
            path.parent.mkdir(exist_ok=True)
            soundfile.write(path, sound, RATE)
            if chunks:
                body = path.read_bytes()[8:] + struct.pack("<4sI12xI20x", b"smpl", 36, chunks[stem])
                path.write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
        return indexed([tmp_path], tmp_path)

    return make


def column(corpus, name):
    stems = (recording.name.removesuffix(".wav") for recording in corpus.recordings)
    return dict(zip(stems, corpus.notes[name].tolist(), strict=True))


def disagreeing(corpus):
    return [(d.name, d.named_key, d.played_key) for d in summarize(corpus).disagreements]


@pytest.mark.parametrize("pitch", [24.2, 45.37, 69, 88.6])
def test_a_note_is_trimmed_and_measured(bank, pitch):
    hiss = np.random.default_rng(0).normal(0, 3e-5, 3 * RATE)
    corpus = bank({"x": np.concatenate([hiss[:RATE], tone(pitch), hiss])})
    (note,) = corpus.notes
    assert note["pitch"] == pytest.approx(pitch, abs=0.02) and note["key"] == round(pitch)
    assert note["onset"] == pytest.approx(1, abs=0.01) and note["decay"] == 0
    assert 1.03 < note["sustain_start"] < 1.2 and 2.3 < note["sustain_end"] < 2.5
    assert len(corpus.read(0)) < 2.7 * RATE and corpus.partition(1 << round(pitch) % 12) == [0]


def test_a_plucked_note_has_its_decay(bank):
    assert bank({"x": tone(57, decay=20)}).notes["decay"] == pytest.approx([20], rel=0.15)


def test_a_singer_s_drift_goes_and_the_vibrato_stays(bank):
    drift = np.interp(TIMES, [0, 0.4, 1.5], [-0.8, 0.1, -0.25])
    vibrato = 0.3 * np.sin(2 * np.pi * 6 * TIMES) * (TIMES > 0.5)
    corpus = bank({"x": tone(64 + drift + vibrato, {1: 1})})
    phase = np.unwrap(np.angle(scipy.signal.hilbert(corpus.read(0)[:, 0])))
    pitch = from_hertz(np.diff(phase[: int(1.4 * RATE) : 105]).clip(1e-3) * 210 / (2 * np.pi))
    cents = 100 * (pitch - corpus.notes["pitch"][0])
    assert all(abs(cents[first : first + 35].mean()) < 5 for first in (20, 55, 160, 230))
    assert cents[160:265].std() == pytest.approx(30 / 2**0.5, rel=0.15)


@pytest.mark.parametrize("shift", [0, 12, -12, -2])
def test_a_bank_s_convention_is_heard_and_overrules_the_detector(bank, shift):
    sounds = {key_name(key - shift): tone(key + 0.1) for key in (55, 58, 61, 64)}
    sounds[key_name(48 - shift)] = tone(48.2, {1: 0.02, 2: 1, 4: 0.5, 6: 0.3})
    corpus = bank(sounds)
    assert sorted(corpus.notes["pitch"]) == pytest.approx([48.2, 55.1, 58.1, 61.1, 64.1], abs=0.02)
    assert disagreeing(corpus) == [(f"{key_name(48 - shift)}.wav", 48, 48)]


def test_two_instruments_in_one_folder_keep_their_own_conventions(bank):
    sounds = {f"oboe {key_name(key)}": tone(key) for key in (60, 62, 64, 66)}
    corpus = bank(sounds | {f"horn {key_name(key - 12)}": tone(key) for key in (50, 52, 54)})
    assert sorted(corpus.notes["key"]) == [50, 52, 54, 60, 62, 64, 66] and not disagreeing(corpus)


def test_a_misnamed_note_plays_as_it_sounds_and_is_reported(bank):
    corpus = bank({"C4": tone(60), "D4": tone(62), "E4": tone(65), "G4": tone(67)})
    assert disagreeing(corpus) == [("E4.wav", 64, 65)]


@pytest.mark.parametrize("name", [key_name, str])
def test_bells_take_their_pitch_from_their_names(bank, name):
    corpus = bank({f"bell_{name(key)}": tone(key + 0.2, BELL, 15, 0.1) for key in (60, 63, 66)})
    assert sorted(corpus.notes["pitch"]) == pytest.approx([60.2, 63.2, 66.2], abs=0.03)


def test_take_numbers_are_not_pitches(bank):
    corpus = bank(
        {f"sax_{take}": tone(key) for take, key in ((48, 60), (49, 61), (50, 50), (51, 63))}
    )
    assert corpus.notes["key"].tolist() == [60, 61, 50, 63] and not disagreeing(corpus)


def test_the_sampler_chunk_is_read_unless_it_was_never_set(bank):
    sounds = {"set/x": tone(55), "set/y": tone(57), "set/z": tone(48, {1: 0.02, 2: 1, 4: 0.5})}
    sounds |= {"unset/x": tone(48), "unset/y": tone(72)}
    corpus = bank(sounds, dict(zip(sounds, (55, 57, 48, 60, 60), strict=True)))
    assert corpus.notes["key"].tolist() == [55, 57, 48, 48, 72]


@pytest.mark.parametrize(
    ("soft", "loud", "gain"),
    [("x_p", "x_f", 0.2), ("xC4v2", "xC4v10", 0.2), ("pp/x", "ff/x", 0.2), ("y", "x", 0.04)],
)
def test_layers_are_told_by_name_or_else_by_sound(bank, soft, loud, gain):
    dynamics = column(bank({soft: tone(60, gain=gain), loud: tone(60)}), "dynamic")
    assert dynamics[soft] < 0.45 and dynamics[loud] > 0.75


def test_takes_share_a_dynamic(bank):
    corpus = bank({"C4 1": tone(60, gain=0.18), "C4 2": tone(60), "G5 1": tone(79, gain=0.05)})
    assert np.ptp(corpus.notes["dynamic"]) < 0.05


NOT_NOTES = {
    "tune": lambda: np.concatenate([tone(60), tone(60), tone(62)[: RATE // 2]]),
    "tune in C4": lambda: tone(np.array([60, 64, 67, 65])[(TIMES * 2.5).astype(int)]),
    "chord": lambda: (tone(60) + tone(64) + tone(67)) / 3,
    "repeated C4": lambda: np.concatenate([tone(60), 0 * TIMES, tone(60)]),
    "struck again": lambda: np.tile(tone(60, decay=25)[: RATE * 2 // 3], 3),
    "noise 64": lambda: np.random.default_rng(0).normal(0, 0.1, RATE),
    "siren": lambda: tone(55 + 8 * TIMES),
}


@pytest.mark.parametrize("stem", NOT_NOTES)
def test_what_is_not_one_note(bank, stem):
    assert bank({stem: NOT_NOTES[stem]()}).recordings == []


@needs_data
def test_real_banks(tmp_path):
    corpus = indexed([DATA / "banks"], tmp_path)
    keys = column(corpus, "key")
    assert len(keys) == len(list((DATA / "banks").glob("*/*")))
    with (DATA / "truth" / "tenor-sax.csv").open() as file:
        assert all(keys[f"tenor-sax/{r['file']}"] == int(r["pitch"]) for r in csv.DictReader(file))
    piano = np.array([recording.sound_set == "piano" for recording in corpus.recordings])
    assert sorted(corpus.notes["key"][piano])[:-1] == list(range(21, 108, 3))
    assert ((corpus.notes["decay"] > 0) == piano).all()


@needs_data
def test_real_music_and_speech_are_not_notes(tmp_path):
    assert indexed([DATA / "sounds", DATA / "recordings" / "sax-part"], tmp_path).recordings == []
