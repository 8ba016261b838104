import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from smalti.indexer.solo.melody import melody_of, sounds_alone
from smalti.score.model import SCORE_NOTE
from tests.support.soloist import score_of


def table(*rows):
    notes = np.zeros(len(rows), SCORE_NOTE)
    notes["onset"], notes["release"], notes["key"] = np.array(sorted(rows)).T
    notes["offset"], notes["bar_beats"] = notes["release"], 4
    notes["beat"], notes["beats"] = 2 * notes["onset"], 2 * (notes["offset"] - notes["onset"])
    return notes


def test_the_top_line_ignores_what_moves_under_a_held_note():
    notes = table((0, 1, 72), (0, 0.5, 60), (0.5, 1, 62), (1, 2, 71), (1.01, 2, 55))
    assert melody_of(notes)[0]["key"].tolist() == [72, 71]


def test_a_slight_overlap_is_still_one_line():
    notes = table((0, 0.55, 72), (0.5, 1.05, 71), (1, 1.5, 69))
    assert sounds_alone(notes).all()
    assert melody_of(notes)[0]["written_offset"].tolist() == [0.5, 1, 1.5]


@pytest.mark.parametrize("beat", [0.43, 0.625, 0.75])
@pytest.mark.parametrize(("bar", "rhythm"), [(3, [2, 1, 1, 1, 1]), (4, [1, 1, 1, 1, 2, 1, 1])])
def test_beats_and_bars_are_found_under_a_false_tempo(beat, bar, rhythm):
    true = score_of(60 + np.arange(6 * len(rhythm)) * 5 % 11, rhythm * 6, beat, bar).notes
    melody, _ = melody_of(table(*true[["onset", "release", "key"]].tolist()))
    for column in ("beat", "beats", "bar_beat", "bar_beats"):
        assert melody[column] == pytest.approx(true[column], abs=1e-3)


def test_a_meter_that_the_notes_fit_is_kept():
    notes = score_of([60, 62, 64] * 5, 0.5, 0.31, bar=2.5).notes
    assert melody_of(notes)[0]["bar_beat"] == pytest.approx(notes["bar_beat"])


@given(
    st.lists(
        st.tuples(st.floats(0, 20), st.floats(0.001, 3), st.integers(0, 127)),
        min_size=1,
        max_size=30,
    )
)
def test_any_notes_give_one_line(rows):
    melody, _ = melody_of(table(*((at, at + length, key) for at, length, key in rows)))
    assert (melody["written_offset"][:-1] <= melody["written_onset"][1:]).all()
    assert (np.diff(melody["beat"]) > 0).all()
    assert np.isfinite(melody["bar_beat"]).all()
