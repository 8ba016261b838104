from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from smalti.score.concurrency import concurrencies


def table(rows):
    return np.array(rows, [("onset", "f8"), ("offset", "f8"), ("key", "i4")])


def cut(*rows):
    notes = table(list(rows))
    return [(c.start, c.end, notes["key"][list(c.notes)].tolist()) for c in concurrencies(notes)]


def test_each_start_and_end_is_a_boundary_and_silence_is_nothing():
    assert cut((0, 2, 60), (1, 3, 55), (4, 5, 62)) == [
        (0, 1, [60]),
        (1, 2, [55, 60]),
        (2, 3, [55]),
        (4, 5, [62]),
    ]


def test_a_ragged_chord_is_one_concurrency():
    assert cut((0, 1, 60), (0.03, 1.04, 64), (0.07, 1.02, 67)) == [(0, 1, [60, 64, 67])]


def test_a_legato_overlap_does_not_join_the_next_note():
    assert [keys for *_, keys in cut((0, 1.04, 60), (1, 2, 62))] == [[60], [62]]


def test_a_unison_is_one_key():
    assert cut((0, 1, 60), (0, 1, 60)) == [(0, 1, [60])]


NOTES = st.lists(st.tuples(st.floats(0, 5), st.floats(0, 2), st.integers(58, 64)), max_size=20)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(NOTES)
def test_concurrencies_are_ordered_and_hold_only_notes_that_sound(rows):
    notes = table([(onset, onset + length, key) for onset, length, key in rows])
    found = concurrencies(notes)
    assert all(one.end <= other.start for one, other in pairwise(found))
    for start, end, members in found:
        held = notes[list(members)]
        assert start < end and len(held) and (np.diff(held["key"]) > 0).all()
        assert (held["onset"] < end).all() and (held["offset"] > start).all()
    for note in notes[notes["offset"] - notes["onset"] > 0.4]:
        middle = (note["onset"] + note["offset"]) / 2
        (around,) = (c for c in found if c.start <= middle < c.end)
        assert note["key"] in notes["key"][list(around.notes)]


@pytest.mark.parametrize("rows", [[], [(1, 1, 60)]])
def test_no_sound_gives_none(rows):
    assert cut(*rows) == []


def test_a_release_that_fills_most_of_a_short_concurrency_is_in_it():
    found = cut((0, 1.08, 60), (1, 1.12, 64), (1.12, 2, 67))
    assert [keys for *_, keys in found] == [[60], [60, 64], [67]]
