import numpy as np
import pytest

from smalti.corpus.corpus import Corpus
from smalti.studio.express.note_pool import NotePool
from smalti.studio.express.performance import PERFORMED, tidy
from smalti.studio.express.selection import Lattice
from smalti.studio.express.splicing import USUAL_DB, Splicer
from smalti.studio.express.synthesis import synthesize
from smalti.studio.express.timbres import candidates_by_timbre
from tests.support.sines import RATE, between, click_decibels, decibels, keys, levels, pitches
from tests.support.soloist import solo_corpus


def line(melody, seconds=0.35, legato=1.0, energy=0.0, gap=0.0):
    notes = np.zeros(len(melody), PERFORMED)
    notes["key"], notes["legato"], notes["energy"] = melody, legato, energy
    notes["onset"] = 0.2 + (seconds + gap) * np.arange(len(melody))
    notes["offset"] = notes["onset"] + seconds
    return tidy(notes)


def sound(pool, notes):
    blocks, splicer = [], Splicer(pool, notes, Lattice(pool, notes).best_units())
    synthesize(pool.corpus, splicer.cues(), RATE, blocks.append)
    return np.concatenate(blocks), [join.kind for join in splicer.joins]


@pytest.mark.parametrize("legato", [0, 1])
def test_each_note_is_tuned_and_levelled(pool, legato):
    notes = line([62, 64, 65, 72, 57, 59, 76], legato=legato, energy=[0, 3, -2, 0, -6, -4, 2])
    audio, _ = sound(pool, notes)
    for onset, offset, key, energy, _ in notes.tolist():
        assert pitches(audio, onset + 0.04, offset - 0.06, 5) == pytest.approx([key], abs=0.05)
        assert decibels(between(audio, onset, offset)) == pytest.approx(USUAL_DB + energy, abs=1)


@pytest.mark.parametrize("seconds", [0.09, 0.35, 1.5])
@pytest.mark.parametrize(
    ("melody", "kind"), [([62, 64, 65, 67, 65, 63], "recorded"), ([60, 67, 62, 71, 65], "slur")]
)
def test_legato_joins_have_no_dip_and_no_click(pool, melody, kind, seconds):
    notes = line(melody, seconds)
    audio, kinds = sound(pool, notes)
    assert set(kinds[:-1]) == {kind}
    inside = between(audio, 0.24, notes["offset"][-1] - 0.06)
    assert levels(inside, 0.02).min() > USUAL_DB - 2.5
    assert click_decibels(audio) < -60


@pytest.mark.parametrize("melody", [[62, 66], [62, 69], [64, 64]])
def test_tongued_notes_are_parted(pool, melody):
    audio, _ = sound(pool, line(melody, legato=0))
    assert levels(between(audio, 0.5, 0.6), 0.005).min() < USUAL_DB - 10


def test_a_slur_does_not_merge_a_repeated_note(pool):
    audio, _ = sound(pool, line([64, 64]))
    assert levels(between(audio, 0.5, 0.6), 0.005).min() < USUAL_DB - 8


def test_only_the_sustain_is_stretched(pool):
    def rise(audio):
        return np.argmax(levels(audio, 0.004) > USUAL_DB - 4) * 0.004

    short, long = (sound(pool, line([64], seconds))[0] for seconds in (0.3, 6))
    assert rise(short) == pytest.approx(0.21, abs=0.015)
    assert rise(long) == pytest.approx(0.21, abs=0.015)
    assert np.ptp(levels(between(long, 0.3, 6.1))) < 1
    assert decibels(between(long, 6.3, 7)) < USUAL_DB - 40


def test_rests_are_silent(pool):
    audio, _ = sound(pool, line([62, 64, 66], gap=0.5))
    assert decibels(between(audio, 0.75, 1.04)) < -80


def test_a_long_slur_stays_in_tune_and_level(pool):
    notes = line([62, 64, 66, 64] * 60, 0.12)
    audio, _ = sound(pool, notes)
    onset, offset = notes["onset"][-2], notes["offset"][-2]
    assert pitches(audio, onset + 0.02, offset - 0.02, 5) == pytest.approx([66], abs=0.1)
    assert decibels(between(audio, onset, offset)) == pytest.approx(USUAL_DB, abs=1)


def test_a_recorded_phrase_is_played_by_neighbours_near_in_pitch(pool):
    own = pool.solo[47:53]
    notes = np.zeros(len(own), PERFORMED)
    notes[["onset", "offset", "key"]] = own[["onset", "offset", "key"]]
    notes["energy"], notes["legato"] = pool.energy[47:53], own["legato_right"]
    units = Lattice(pool, tidy(notes)).best_units()
    assert abs(pool.solo["key"][units] - notes["key"]).max() <= 2
    assert (np.diff(units) == 1).any()


def test_a_hall_is_left_behind(tmp_path):
    pool = NotePool(Corpus(solo_corpus(tmp_path / "hall.smalti", 3, ring=0.3)))
    notes = line([62, 64, 65, 67, 65, 63, 70])
    audio, kinds = sound(pool, notes)
    assert pool.stranded.mean() > 0.7
    assert "recorded" in kinds
    for onset, offset, key, *_ in notes.tolist():
        heard = keys(audio, onset + 0.1, offset - 0.02, 30)
        assert heard == [key, key + 12, key + 19]
    assert levels(between(audio, 0.26, 2.55), 0.02).min() > USUAL_DB - 4
    assert click_decibels(audio) < -50


def test_a_repeated_figure_takes_other_notes(pool):
    units = Lattice(pool, line([64, 66] * 4)).best_units()
    assert len(set(units)) >= 7


def test_clusters_prune_the_notes_of_another_timbre(pool):
    large = NotePool(pool.corpus)
    for name in ("solo", "contours", "energy", "seconds"):
        setattr(large, name, np.concatenate([getattr(pool, name)] * 4))
    low, high = candidates_by_timbre(large, line([61, 71]))
    assert len(low) < len(large) / 2
    assert large.solo["key"][low].mean() < 64 < 68 < large.solo["key"][high].mean()


def test_extremes_make_finite_sound(pool):
    audio, _ = sound(pool, line([0, 127, 126, 1, 64, 66], 0.01, energy=[20, -40] * 3))
    assert 0 < abs(audio).max() < 1
