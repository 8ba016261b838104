import numpy as np
import pytest
import soundfile

from smalti.corpus.corpus import Corpus
from smalti.corpus.solo import solo_of, transitions
from smalti.corpus.tables import CONTOUR_POINTS
from smalti.corpus.validate import first_fault
from smalti.indexer.audio.decode import Audio
from smalti.indexer.pipeline.build import index
from smalti.indexer.solo import analyse_solo
from smalti.score import read_score, write_midi
from tests.support.scores import midi_objects
from tests.support.sines import RATE
from tests.support.soloist import DB_PER_KEY, SHARP, note_rows, play_tune, solo_corpus, tune

SCORE = tune(1, 21)
SAMPLES, PLAYED = play_tune(SCORE)
AUDIO = Audio.from_array(SAMPLES, RATE)


@pytest.fixture(scope="module")
def tables():
    """From an alignment that is up to 40 ms out, and that knows nothing of breaths or tuning."""
    rough = PLAYED.copy()
    rough["onset"] += np.random.default_rng(0).uniform(-0.04, 0.04, len(rough))
    rough["release"][:-1] = rough["offset"][:-1] = rough["onset"][1:]
    notes = note_rows(rough)
    notes["pitch"] = notes["key"]
    return analyse_solo(AUDIO, notes, SCORE, rough)


def test_onsets_and_offsets_are_refined(tables):
    solo, breaths = tables["solo"], PLAYED["beats"] == 2
    assert solo["onset"] == pytest.approx(PLAYED["onset"], abs=0.02)
    assert solo["offset"][breaths] == pytest.approx(PLAYED["offset"][breaths], abs=0.05)
    assert (solo["sustain_start"] - solo["onset"] < 0.06).all()
    assert (solo["offset"] - solo["sustain_end"] < 0.09).all()


def test_pitch_energy_and_centroid_are_measured(tables):
    solo, contours = tables["solo"], tables["contours"].reshape(-1, CONTOUR_POINTS)
    assert solo["pitch"] == pytest.approx(solo["key"] + SHARP, abs=0.03)
    assert solo["energy"] == pytest.approx(-22.8 + DB_PER_KEY * (solo["key"] - 66), abs=0.7)
    assert contours["pitch"][:, 8] == pytest.approx(solo["pitch"], abs=0.03)
    assert np.corrcoef(solo["centroid"], solo["key"])[0, 1] > 0.95


def test_slurs_are_told_from_tongued_notes_and_breaths_end_phrases(tables):
    solo = tables["solo"]
    slurred = np.isin(abs(np.diff(solo["key"])), (1, 2)) & (PLAYED["beats"][:-1] == 1)
    assert solo["legato_right"][:-1][slurred].min() > 0.9
    assert solo["legato_right"][:-1][~slurred].max() < 0.2
    assert (solo["legato_left"][1:] == solo["legato_right"][:-1]).all()
    assert solo["phrase"].tolist() == [0] * 7 + [1] * 7 + [2] * 7
    assert np.flatnonzero(np.isnan(transitions(solo))).tolist() == [0, 7, 14]


def test_written_times_stand_beside_played_ones(tables):
    assert tables["solo"]["written_onset"] == pytest.approx(SCORE.notes["onset"])
    assert tables["solo"]["beats"] == pytest.approx(SCORE.notes["beats"])


def test_a_line_with_no_score_is_analysed_and_chords_are_not():
    notes = note_rows(PLAYED)
    assert analyse_solo(AUDIO, notes)["solo"]["place"].tolist() == [0] * len(notes)
    lower = notes.copy()
    lower["key"] -= 4
    assert analyse_solo(AUDIO, np.concatenate([notes, lower])) == {}


def test_notes_crowded_at_the_end_of_the_audio_stay_in_order():
    notes = note_rows(PLAYED[:8])
    notes["onset"][-3:] = AUDIO.seconds - np.array([0.09, 0.05, 0.001])
    notes["offset"][-3:] = notes["onset"][-3:] + 0.01
    solo = analyse_solo(AUDIO, notes)["solo"]
    edges = np.array([solo[edge] for edge in ("onset", "sustain_start", "sustain_end", "offset")])
    assert (np.diff(edges, axis=0) > 0).all()
    assert edges.max() <= AUDIO.seconds + 0.01


def test_indexing_stores_the_solo(tmp_path):
    soundfile.write(tmp_path / "tune.wav", SAMPLES, RATE)
    write_midi(tmp_path / "tune.mid", SCORE.notes)
    index(tmp_path, tmp_path / "x.smalti", jobs=1)
    corpus = Corpus(tmp_path / "x.smalti")
    solo = solo_of(corpus)
    assert solo["onset"] == pytest.approx(PLAYED["onset"], abs=0.03)
    assert (corpus.notes["key"][solo["note"]] == SCORE.notes["key"]).all()
    assert solo["beats"] == pytest.approx(SCORE.notes["beats"])


def test_unsound_solo_tables_are_refused(tmp_path):
    arrays = Corpus(solo_corpus(tmp_path / "x.smalti", 1)).arrays
    backwards = arrays["solo"].copy()
    backwards["offset"][3] = 0
    assert "solo" in first_fault(arrays | {"solo": backwards}, 1)
    assert "contours" in first_fault(arrays | {"contours": arrays["contours"][1:]}, 1)


def test_a_midi_object_serves_as_the_score(tmp_path):
    write_midi(tmp_path / "tune.mid", SCORE.notes)
    aligned = PLAYED.copy()
    aligned["beat"] = read_score(tmp_path / "tune.mid").notes["beat"]
    for source in midi_objects(tmp_path / "tune.mid"):
        solo = analyse_solo(AUDIO, note_rows(aligned), source, aligned)["solo"]
        assert solo["written_onset"] == pytest.approx(SCORE.notes["onset"], abs=1e-3)
