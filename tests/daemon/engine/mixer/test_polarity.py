"""A corpus made before the indexer mended reversed stereo sounds as one that was wired rightly."""

from types import SimpleNamespace

import numpy as np
import pytest

from smalti.corpus.writer import write_corpus
from tests.support.sines import DRY, add_chords, between, decibels, levels, notes, play


@pytest.fixture
def corpora(tmp_path):
    """One short tone in stereo: with its right side as it should be, and reversed."""
    for sign in (1, -1):
        with write_corpus(tmp_path / f"{sign}.smalti") as writer:
            sides = np.float32([1, sign])
            in_stereo = SimpleNamespace(
                add_clip=lambda mono, *place, to=writer, by=sides: to.add_clip(
                    mono[:, None] * by, *place
                ),
                add_recording=writer.add_recording,
            )
            add_chords(in_stereo, "take.wav", [(57,)], seconds=0.7)
    return tmp_path / "1.smalti", tmp_path / "-1.smalti"


def test_a_held_note_is_spliced_in_the_same_places(corpora):
    right, reverse = (between(play(c, notes(0, 3, 57), DRY), 0.2, 2.9) for c in corpora)
    assert decibels(reverse * [1, -1] - right) < decibels(right) - 40
    assert np.ptp(levels(reverse)) < 3


def test_the_reverb_is_fed_as_much(corpora):
    wet = "[reverb]\nmix = 0.5\n"
    right, reverse, dry = (
        decibels(between(play(corpus, notes(0, 0.4, 57), preset, seconds=1.5), 1.0, 1.4))
        for corpus, preset in ((corpora[0], wet), (corpora[1], wet), (corpora[0], DRY))
    )
    assert reverse == pytest.approx(right, abs=0.5) and right > dry + 20
