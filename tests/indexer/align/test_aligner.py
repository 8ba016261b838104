"""Performances that differ from their scores, aligned and compared with what was played."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from scripts.benchmarks.align_cases import CASES, among, spliced
from scripts.benchmarks.align_takes import LabelledTake, f_measure, recordings, take_of
from smalti.base.errors import SmaltiError
from smalti.indexer.align import align
from smalti.indexer.audio.decode import Audio
from smalti.score import write_midi
from smalti.score.model import Score
from tests.support.music import RATE, compose, in_room, perform, sound
from tests.support.scores import midi_objects
from tests.support.shared_data import needs_data


@pytest.fixture(scope="module")
def take():
    return perform(compose(1, chords=50))


def accuracy(take, alignment):
    return f_measure(take.labels, alignment.notes, 0.05)


def test_a_plain_performance_needs_no_remark(take):
    found = take.aligned()
    assert accuracy(take, found) > 0.97
    assert found.confidence > 0.85
    assert found.remarks == []


@pytest.mark.parametrize(
    ("case", "remark"),
    [
        ("3 semitones up", "3 semitones above the score"),
        ("7 semitones down", "7 semitones below the score"),
        ("A = 415", "as written at A = 415"),
        ("A = 446", "tuned to A = 446"),
        ("half the tempo", "at 0.5 times the score's tempo"),
        ("double the tempo", "at 1.8 times the score's tempo"),
        ("applause before and after", "the piece starts 0:0"),
        ("silence before and after", "the piece starts 0:20 into the recording"),
        ("an excerpt", "an excerpt: "),
        ("a repeat skipped", "a repeat skipped"),
        ("a repeat added", "a repeat added at "),
        ("a passage cut", "a passage skipped at "),
    ],
)
def test_a_difference_is_followed_and_named(take, case, remark):
    changed = CASES[case](take)
    found = changed.aligned()
    assert accuracy(changed, found) > 0.92
    assert remark in "; ".join(found.remarks)


def test_other_movements_get_no_notes(take):
    concert = among(take, [perform(compose(seed)) for seed in (2, 3)])
    found = concert.aligned()
    assert accuracy(concert, found) > 0.95
    assert len(found.passages) == 1


def test_each_note_of_a_ragged_chord_has_its_own_onset():
    ragged = perform(compose(4), ragged=0.09)
    assert accuracy(ragged, ragged.aligned()) > 0.9


def test_a_hall_does_not_make_notes_late(take):
    distant = replace(take, samples=in_room(take.samples, 2.5, dry=0.3))
    assert accuracy(distant, distant.aligned()) > 0.9


def test_a_stroke_before_the_beat_is_not_taken_for_the_chord():
    """Each held chord is written three times, so only the snare shows when the repeats come."""
    score = compose(6, chords=30)
    score["key"] = np.repeat(score["key"].reshape(-1, 3)[::3], 3, axis=0).ravel()
    played = perform(score).labels
    held = played.reshape(-1, 9)[:, :3].copy()
    held["offset"] = played.reshape(-1, 9)["offset"][:, 6:]
    samples = sound(held.ravel())
    burst = np.random.default_rng(0).normal(size=800) * np.linspace(0.1, 0, 800)
    for onset in played["onset"][::3] - 0.16:
        samples[round(onset * RATE) :][:800] += burst
    drums = score[::3].copy()
    drums["key"], drums["onset"] = 38, drums["onset"] - 0.15
    audio = Audio.from_array(samples, RATE)
    without, helped = (align(audio, Score(score, drums=hits)) for hits in (drums[:0], drums))
    assert f_measure(played, helped.notes, 0.05) > f_measure(played, without.notes, 0.05) + 0.1
    assert len(helped.notes) == len(score)


@pytest.mark.parametrize("chords", [1, 2, 4])
def test_a_very_short_piece_is_aligned(chords):
    short = perform(compose(5, chords))
    assert accuracy(short, short.aligned()) == 1


def test_a_repeat_is_written_in_order_with_no_key_overlapping_itself(take):
    notes = spliced(take, (0, 0.5), (0, 1)).aligned().notes
    assert np.all(np.diff(notes["onset"]) >= 0)
    assert np.all(notes["offset"] > notes["onset"])
    for key in np.unique(notes["key"]):
        same = notes[(notes["key"] == key) & (notes["part"] == 0)]
        assert np.all(same["offset"][:-1] <= same["onset"][1:] + 1e-9)


@pytest.mark.parametrize("voices", [1, 3])
@pytest.mark.parametrize("seed", range(10, 14))
def test_another_piece_in_the_same_key_is_refused(seed, voices):
    wrong = replace(perform(compose(9, voices=voices)), score=compose(seed, voices=voices))
    with pytest.raises(SmaltiError, match="does not match its score"):
        wrong.aligned()


@pytest.mark.parametrize("seconds", [0.001, 0.3, 12])
@pytest.mark.parametrize("level", [0, 0.1])
def test_silence_and_noise_are_refused(take, seconds, level):
    samples = level * np.random.default_rng(0).normal(size=round(seconds * RATE))
    with pytest.raises(SmaltiError, match="does not match its score"):
        LabelledTake(samples, RATE, take.score, take.labels).aligned()


def test_an_empty_score_is_refused(take):
    with pytest.raises(SmaltiError, match="no notes"):
        replace(take, score=take.score[:0]).aligned()


@needs_data
def test_a_real_quartet_takes_its_own_score_and_no_other():
    first, second = map(take_of, recordings("quartet")[:2])
    assert accuracy(first, first.aligned()) > 0.85
    with pytest.raises(SmaltiError, match="does not match its score"):
        replace(first, score=second.score).aligned()


@needs_data
def test_a_short_melody_is_not_found_by_chance_in_a_longer_piece():
    etude = take_of(recordings("piano-synthesized")[0])
    (line,) = (path for path in recordings("clarinet-part") if path.stem == "07-HerrGott")
    with pytest.raises(SmaltiError, match="does not match its score"):
        replace(etude, score=take_of(line).score).aligned()


def test_a_midi_object_is_aligned_as_its_file(take, tmp_path):
    write_midi(tmp_path / "score.mid", take.score)
    audio = Audio.from_array(take.samples, take.rate)
    for source in (tmp_path / "score.mid", *midi_objects(tmp_path / "score.mid")):
        assert accuracy(take, align(audio, source)) > 0.97


def test_the_aligner_loads_none_of_the_kernels_that_librosa_compiles():
    code = """
import sys, numpy
from smalti.indexer.align.chroma import Chroma
from smalti.score.model import SCORE_NOTE
Chroma.of_score(numpy.ones(1, SCORE_NOTE))
print(*sys.modules)
"""
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "librosa.filters" in loaded and "librosa.util.utils" not in loaded
