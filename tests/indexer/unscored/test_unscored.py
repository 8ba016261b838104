import numpy as np
import pytest

from smalti.corpus.corpus import Corpus
from smalti.corpus.writer import write_corpus
from smalti.indexer.audio.decode import Audio
from smalti.indexer.unscored import index_unscored
from smalti.indexer.unscored.evidence import KEYS
from smalti.indexer.unscored.notes import notes_from, transcribe
from tests.support.players import RATE, Played, mix

CHORDS = [(48, 64, 69), (53, 62, 70), (55, 59, 76)]
MELODY = [Played(0.2 + n / 2, 0.68 + n / 2, key) for n, key in enumerate([60, 64, 55, 79, 43])]


@pytest.fixture
def index(tmp_path):
    def indexed(sound, rate=RATE):
        with write_corpus(tmp_path / "c.smalti") as writer:
            writer.add_recording(*index_unscored(writer, Audio.from_array(sound, rate)))
        return Corpus(tmp_path / "c.smalti")

    return indexed


def noise(seconds, size=0.1):
    return np.random.default_rng(0).normal(0, size, (round(seconds * RATE), 2)).astype(np.float32)


def drums(times, seconds):
    sound, hit = noise(seconds, 1e-5), noise(0.4)
    for time in times:
        sound[round(time * RATE) :][: len(hit)] += hit * np.geomspace(1, 1e-3, len(hit))[:, None]
    return sound


@pytest.mark.parametrize(("rate", "gain"), [(8000, 1), (RATE, 0.003), (48_000, 1)])
def test_a_melody_is_heard_at_any_rate_and_level(rate, gain):
    notes = transcribe(Audio.from_array(gain * mix(MELODY, 3, rate), rate), 0)
    assert notes["key"].tolist() == [note.pitch for note in MELODY]
    assert notes["onset"] == pytest.approx([note.onset for note in MELODY], abs=0.06)
    assert notes["offset"] == pytest.approx([note.offset for note in MELODY], abs=0.08)


def test_a_key_struck_again_is_a_new_note():
    line = [Played(0.2 + n / 2, 0.7 + n / 2, 62, decay=25) for n in range(4)]
    notes = transcribe(Audio.from_array(mix(line, 2.5), RATE), 0)
    assert notes["onset"] == pytest.approx([note.onset for note in line], abs=0.06)


def test_the_last_of_a_room_is_not_a_note():
    played, echo = Played(0.1, 0.6, 60), Played(0.9, 1.4, 64, loudness=-90)
    assert transcribe(Audio.from_array(mix([played, echo], 1.5), RATE), 0)["key"].tolist() == [60]


@pytest.mark.parametrize(
    ("probabilities", "keys"),
    [
        ({60: 0.99, 72: 0.7}, [60]),
        ({60: 0.99, 72: 0.99}, [60, 72]),
        ({60: 0.99, 71: 0.7}, [60, 71]),
        ({60: 0.99, 64: 0.99, 72: 0.7}, [60, 64, 72]),
    ],
)
def test_a_doubtful_octave_is_a_note_in_a_chord_but_not_over_a_soloist(probabilities, keys):
    frames = np.zeros((40, len(KEYS), 2))
    frames[5:35, np.array(list(probabilities)) - KEYS[0], 0] = list(probabilities.values())
    assert notes_from([frames])["key"].tolist() == keys


@pytest.mark.parametrize("sharp", [0, -0.35])
def test_chords_become_units_with_a_tuned_strand_for_each_note(index, sharp):
    played = [Played(0.2 + n, 1.15 + n, k + sharp) for n, keys in enumerate(CHORDS) for k in keys]
    corpus = index(mix(played, 3.5))
    assert corpus.recordings[0].kind == "transcribed"
    long = np.flatnonzero(corpus.units["duration"] > 0.5)
    notes = corpus.notes[np.concatenate([corpus.notes_of(unit) for unit in long])]
    assert notes["pitch"] == pytest.approx([note.pitch for note in played], abs=0.03)
    assert (notes["clip"] > 0).all()


def test_drums_are_cut_at_their_hits(index):
    times = [0.3, 0.8, 1.05, 1.9]
    corpus = index(drums(times, 2.5))
    assert corpus.recordings[0].kind == "unpitched"
    assert corpus.units["start"] == pytest.approx(times, abs=0.012)
    assert (corpus.units["pitch"] == 0).all()


def test_steady_noise_is_cut_into_grains_that_leave_no_gap(index):
    units = index(noise(3)).units
    assert units["duration"] == pytest.approx(0.3, abs=0.05)
    assert units["duration"].sum() == pytest.approx(3, abs=0.03)
    assert (units["members"] == 0).all()


def test_notes_and_hits_in_one_recording_are_both_kept(index):
    corpus = index(mix(MELODY, 4.5) + drums([3.2, 3.8], 4.5))
    is_grain = corpus.units["members"] == 0
    assert corpus.units["start"][is_grain] == pytest.approx([3.2, 3.8], abs=0.012)
    keys = [corpus.notes["key"][corpus.notes_of(unit)] for unit in np.flatnonzero(~is_grain)]
    assert set(np.concatenate(keys)) == {note.pitch for note in MELODY}


@pytest.mark.parametrize("seconds", [0.001, 0.02, 0.1])
def test_a_mere_click_is_still_playable(index, seconds):
    (unit,) = index(noise(seconds)).units
    assert unit["duration"] == pytest.approx(seconds, abs=0.012)
