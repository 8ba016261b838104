import pytest

from smalti.base.errors import SmaltiError
from tests.support.ensembles import heard
from tests.support.sines import DRY, control, load, notes, play


def line(keys, seconds=0.3, gap=0.02, **options):
    return [
        cue
        for n, key in enumerate(keys)
        for cue in notes(n * seconds, (n + 1) * seconds - gap, key, **options)
    ]


def players(audio, keys, seconds=0.3):
    return [heard(audio, n * seconds + 0.08, n * seconds + 0.2, key) for n, key in enumerate(keys)]


@pytest.mark.parametrize("method", ["cover", "lead"])
@pytest.mark.parametrize(("name", "player"), [('"clar"', "Clarinet"), ("1", "Oboe")])
def test_a_layer_plays_only_its_instrument(duo, name, player, method):
    keys = (64, 70, 66, 68)
    audio = play(duo, line(keys), f'{DRY}[[layer]]\ninstrument = {name}\nmethod = "{method}"')
    assert players(audio, keys) == [player] * 4


def test_a_wrong_name_in_a_preset_lists_the_right_ones(duo):
    with pytest.raises(
        SmaltiError, match=r'layer.1.instrument: no instrument "harp".*2 "Clarinet"'
    ):
        load(duo, '[[layer]]\ninstrument = "harp"')


def test_a_controller_goes_from_the_ensemble_through_the_instruments(duo):
    cues = control(0, 20, 64) + control(0.29, 20, 127) + control(0.59, 20, 64) + line([67] * 3)
    audio = play(duo, cues, f'{DRY}[[control]]\ncc = 20\nparameter = "layer.1.instrument"')
    assert players(audio, [67] * 3) == ["Oboe", "Clarinet", "Oboe"]


@pytest.mark.parametrize("live", [True, False])
@pytest.mark.parametrize("gap", [-0.03, 0.08])
@pytest.mark.parametrize(
    ("keys", "player"), [((57, 69, 60, 70, 67), "Clarinet"), ((74, 64, 72, 63, 66), "Oboe")]
)
def test_a_line_keeps_its_player_over_leaps_and_rests(duo, keys, player, gap, live):
    assert players(play(duo, line(keys, gap=gap), live=live), keys) == [player] * len(keys)


def test_after_a_long_rest_a_line_begins_with_whoever_is_at_home_there(duo):
    audio = play(duo, notes(0, 0.3, 57) + notes(4, 4.3, 71))
    assert heard(audio, 4.08, 4.2, 71) == "Oboe"


@pytest.mark.parametrize(("first", "player"), [(57, "Clarinet"), (54, "Oboe")])
def test_a_far_leap_after_a_breath_begins_a_new_line(duo, first, player):
    audio = play(duo, notes(0, 0.3, first) + notes(1.3, 1.6, 71))
    assert heard(audio, 1.38, 1.5, 71) == player


def test_a_held_note_keeps_its_player_while_chords_change_under_it(duo):
    choices = []
    chords = [cue for n, key in enumerate((57, 55, 63, 60)) for cue in notes(1 + n, 1.9 + n, key)]
    play(duo, notes(0, 0.3, 58) + notes(0.35, 5, 68) + chords, choices=choices)
    assert {choice.instrument for choice in choices if choice.pitch == 68} == {"Clarinet"}


def test_each_channel_plays_its_own_instrument_and_borrows_no_legato(duo):
    choices = []
    cues = notes(0, 0.5, 67) + notes(0.5, 1, 68, channel=1) + notes(1, 1.5, 66, channel=1)
    audio = play(duo, cues, f"{DRY}[[layer]]\nby_channel = true", choices=choices)
    assert [heard(audio, 0.1, 0.4, 67), heard(audio, 0.75, 0.95, 68)] == ["Oboe", "Clarinet"]
    assert [choice.action for choice in choices] == ["strike", "strike", "slur"]
