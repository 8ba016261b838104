"""The 2006 method, which stays as the baseline."""

import math

import numpy as np
import pytest

from smalti.daemon.engine.selection.paper import PaperChooser
from smalti.presets import shipped_presets
from tests.support.sines import CHORDS, between, keys, levels, load, notes, play, sine_corpus

PAPER = shipped_presets()["paper"].read_text()


def f_score(one, other):
    return 2 * len(one & other) / (len(one) + len(other))


def similarity(weights, target, seconds, unit, length, since):
    top = 1 if max(target) == max(unit) else 0.5 * ((max(target) - max(unit)) % 12 == 0)
    return (
        weights.pitch * f_score(target, unit)
        + weights.pitch_class * f_score({k % 12 for k in target}, {k % 12 for k in unit})
        + weights.top_note * top
        + weights.duration * min(0.1, math.log(length / seconds))
        + weights.recency * (1 - 1 / since if since else 1)
    )


@pytest.mark.parametrize("class_weight", [1e6, 1000.0, 1.0])
def test_the_partitioned_search_picks_what_a_search_of_every_unit_picks(tmp_path, class_weight):
    rng = np.random.default_rng(0)

    def chord():
        return sorted(set(rng.integers(48, 72, rng.integers(1, 5)).tolist()))

    takes = [{"chords": [chord() for _ in range(80)], "seconds": s} for s in (0.12, 0.2, 0.3)]
    units = [(set(unit), take["seconds"]) for take in takes for unit in take["chords"]]
    patch = load(sine_corpus(tmp_path / "c.smalti", *takes), PAPER)
    layer = patch.preset.layer[0]
    layer.paper.pitch_class = class_weight
    chooser, last_used = PaperChooser(patch.catalogs[0], layer), {}
    for turn in range(200):
        target, seconds = set(chord()), rng.uniform(0.1, 0.4)
        scores = [
            similarity(layer.paper, target, seconds, *unit, turn - last_used.get(n, turn - 1) - 1)
            for n, unit in enumerate(units)
        ]
        picked = chooser.choose(sorted(target), seconds)
        assert scores[picked] == pytest.approx(max(scores), abs=1e-6)
        chooser.use(picked)
        last_used[picked] = turn


@pytest.mark.parametrize("live", [True, False])
def test_one_finger_brings_back_a_whole_chord(sines, live):
    assert keys(play(sines, notes(0, 1, 59), PAPER, live=live), 0.1, 0.9) == list(CHORDS[2])


def test_live_it_answers_at_once_and_revises_within_the_chord(sines):
    cues = [cue for n, key in enumerate((60, 64, 69, 45)) for cue in notes(0.02 * n, 1, key)]
    choices = []
    audio = play(sines, cues, PAPER, choices=choices)
    assert choices[0].time == 0 and choices[-1].unit == 3
    assert keys(audio, 0.15, 0.9) == list(CHORDS[3])


def test_units_cross_at_equal_power(tmp_path):
    corpus = sine_corpus(tmp_path / "c.smalti", {"chords": [(81,), (86,)]})
    audio = play(corpus, notes(0, 0.5, 81) + notes(0.5, 1, 86), PAPER)
    assert np.ptp(levels(between(audio, 0.3, 0.8), 0.02)) < 0.7


def test_a_held_chord_outlasts_its_unit(sines):
    assert keys(play(sines, notes(0, 5, *CHORDS[0]), PAPER), 4.2, 4.9, 10) == list(CHORDS[0])
