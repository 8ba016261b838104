import numpy as np
import pytest

from smalti.base.errors import SmaltiError
from smalti.indexer.solo.melody import melody_of
from smalti.studio.express.context import FEATURES, context_of
from smalti.studio.express.examples import onset_shifts, pieces_of
from smalti.studio.express.explain import explain, rules_of
from smalti.studio.express.model import read_model, write_model
from smalti.studio.express.narmour import structure_of
from smalti.studio.express.performance import perform, touching
from smalti.studio.express.phrases import ending_probabilities, metrical_strength
from smalti.studio.express.trees import learn_predictor
from tests.support.soloist import BEAT, DB_PER_KEY, score_of, tune

MELODY = melody_of(tune(99, 35).notes)[0]
HELD = MELODY["beats"][:-1] == 2


def ratios(notes):
    return np.diff(notes["onset"]) / np.diff(MELODY["written_onset"])


@pytest.mark.parametrize(
    ("first", "second", "name"),
    [(2, 2, "P"), (0, 0, "D"), (2, -2, "ID"), (2, -1, "IP"), (2, 7, "VP"), (9, -2, "R"),
     (9, 2, "IR"), (7, -12, "VR")],
)  # fmt: skip
def test_narmour_structures(first, second, name):
    assert structure_of(first, second) == structure_of(-first, -second) == name


def test_a_note_belongs_to_up_to_three_structures():
    row = context_of(melody_of(score_of([60, 62, 64, 73, 71]).notes)[0], 1.0)[2]
    held = {name for name, value in zip(FEATURES, row, strict=True) if "_of_" in name and value}
    assert held == {"last_of_P", "middle_of_VP", "first_of_R"}


def test_metrical_strength():
    melody = melody_of(score_of([60] * 8, 0.5).notes)[0]
    assert metrical_strength(melody).tolist() == [4, 1, 2, 1, 3, 1, 2, 1]


def test_phrases_end_at_long_notes_that_round_off_bars():
    assert ((ending_probabilities(MELODY) > 0.5) == (MELODY["beats"] == 2)).all()


def test_an_onset_shift_ignores_tempo_and_pauses():
    written = np.arange(20) * 0.5
    played = written * 1.1 + (written > 7)
    played[6] += 0.04
    shifts = onset_shifts(written, played)
    assert shifts[6] == pytest.approx(0.04)
    assert abs(shifts[10:-2]).max() < 0.03


def test_a_repeat_begins_a_new_piece(pool):
    first = pool.solo[pool.solo["recording"] == 0]
    assert [len(piece.context) for piece in pieces_of(np.tile(first, 2))] == [40, 40]


def test_the_players_habits_carry_over_to_a_new_melody(model):
    notes = perform(MELODY, model)
    assert ratios(notes)[HELD] == pytest.approx(2, abs=0.15)
    assert ratios(notes)[~HELD] == pytest.approx(1, abs=0.06)
    assert (touching(notes)[:-1] == ~HELD).all()
    assert np.polyfit(notes["key"], notes["energy"], 1)[0] == pytest.approx(DB_PER_KEY, abs=0.15)
    steps = np.isin(abs(np.diff(notes["key"])), (1, 2))
    assert ((notes["legato"][:-1] > 0.5) == (steps & ~HELD)).all()


def test_amount_runs_from_flat_to_exaggerated(model):
    flat, half, full, double = (perform(MELODY, model, amount) for amount in (0, 0.5, 1, 2))
    assert flat["onset"] == pytest.approx(MELODY["written_onset"], abs=1e-3)
    assert flat["offset"] == pytest.approx(MELODY["written_offset"], abs=1e-3)
    assert not flat["energy"].any()
    assert 1.2 < ratios(half).max() < ratios(full).max() < ratios(double).max()
    assert double["energy"] == pytest.approx(2 * full["energy"], abs=0.2)


def test_pace_sets_the_usual_beat(model):
    notes = perform(MELODY, model, pace=1.5)
    assert np.median(np.diff(notes["onset"])) == pytest.approx(1.5 * BEAT, rel=0.02)


@pytest.mark.parametrize("keys", [[60], [60, 60], [0, 127, 0]])
def test_the_shortest_melodies_are_performed(model, keys):
    notes = perform(melody_of(score_of(keys).notes)[0], model, 3)
    assert notes["key"].tolist() == keys
    assert (notes["offset"] > notes["onset"]).all()


@pytest.mark.parametrize("spread", [0, 1])
def test_what_cannot_be_predicted_is_shrunk_to_the_mean(pool, spread):
    context = np.concatenate([piece.context for piece in pieces_of(pool.solo)])
    noise = np.random.default_rng(0).normal(5, spread, len(context))
    predictor = learn_predictor(context, noise, pool.solo["recording"])
    assert predictor.predict(context) == pytest.approx(noise.mean(), abs=0.1)


def test_the_rules_are_told_in_words(model):
    conditions, change = rules_of(model.duration)[0]
    assert change > 0.2
    assert f"If {conditions[0]}: {change:.0%} longer." in explain(model)
    (condition,), change = rules_of(model.energy)[0]
    is_high = "above" in condition or "is over" in condition
    assert f"If {condition}: {abs(change):.1f} dB {'louder' if is_high else 'softer'}" in explain(
        model
    )


def test_intervals_are_told_with_their_direction():
    words = FEATURES["interval_after"]
    assert words(-2.5)[0] == "the line falls from it by 3 semitones or more"
    assert words(0.5) == ("the line does not rise from it", "the line rises from it")


def test_a_model_is_plain_data_that_is_checked(model, tmp_path):
    path = tmp_path / "model.json"
    write_model(path, model)
    assert read_model(path) == model
    text = path.read_text()
    for wrong in (text[:200], text.replace('"feature": "', '"feature": "x', 1), "[" * 100_000):
        path.write_text(wrong)
        with pytest.raises(SmaltiError, match=r"^.*model.json: not a model.*$"):
            read_model(path)
