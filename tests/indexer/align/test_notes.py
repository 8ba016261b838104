"""A note ends where it stops sounding."""

from dataclasses import replace

import numpy as np

from tests.support.music import RATE, compose, perform, sound


def lengths(notes):
    return notes["offset"] - notes["onset"]


def test_a_struck_note_lasts_while_it_decays():
    take = perform(compose(3, chords=20))
    starts = np.unique(take.labels["onset"])
    time = np.arange(len(take.samples)) / RATE
    since = (time - starts[np.searchsorted(starts, time, "right") - 1]).clip(0)
    found = replace(take, samples=take.samples * 10 ** (-30 * since / 20)).aligned().notes
    assert lengths(found).sum() > 0.95 * lengths(take.labels).sum()


def test_a_note_cut_short_ends_early():
    take = perform(compose(3, chords=20))
    played = take.labels.copy()
    played["offset"] -= lengths(played) / 2
    found = replace(take, samples=sound(played)).aligned().notes
    assert np.median(abs(lengths(found) - lengths(played))) < 0.08


def test_a_note_that_rings_into_a_rest_ends_late():
    take = perform(compose(3, chords=20))
    detached = take.score.copy()
    detached["release"] = detached["offset"] = detached["offset"] - 0.2
    found = replace(take, score=detached).aligned().notes
    assert lengths(found).sum() > 0.95 * lengths(take.labels).sum()
