"""The choice of a sound card, from lists such as Windows and ALSA give."""

import pytest

from smalti.daemon.ports.base import DeviceError
from smalti.daemon.ports.sound_cards import WASAPI, Card, choose_cards, choose_input, quicker_card

LONG = "Speakers (Focusrite USB Audio Device)"


def cards(*rows):
    """Each row is a name, a system, milliseconds, and whether it is that system's default."""
    return [
        Card(n, name, system, 2, 48000, ms / 1000, n == 0, first)
        for n, (name, system, ms, first) in enumerate(rows)
    ]


WINDOWS = cards(
    (LONG[:31], "MME", 90, True),
    ("Headphones", "MME", 90, False),
    (LONG, "Windows DirectSound", 120, True),
    ("Headphones", WASAPI, 3, False),
    (LONG, WASAPI, 3, True),
)
ALSA = cards(
    ("default", "ALSA", 21, True),
    ("HDA Intel: HDMI 0 (hw:0,3)", "ALSA", 5, False),
    ("lavrate", "ALSA", 2, False),
    ("HDA Intel: Analog (hw:0,0)", "ALSA", 5.8, False),
)


@pytest.mark.parametrize(
    ("wanted", "numbers"),
    [
        (None, [4, 0]),
        ("focusrite", [4, 0, 2]),
        (LONG[:31], [4, 0, 2]),
        ("Headphones", [3, 1]),
        ("1", [1]),
    ],
)
def test_wasapi_comes_first_unless_a_number_is_given(wanted, numbers):
    assert [card.number for card in choose_cards(WINDOWS, wanted, "output")] == numbers


def test_elsewhere_it_is_the_default_or_the_first_match():
    assert [choose_cards(ALSA, name, "output") for name in (None, "hda")] == [ALSA[:1], ALSA[1:2]]


def test_the_input_is_of_the_same_system_as_the_output():
    assert [choose_input(WINDOWS, None, WINDOWS[n]).number for n in (3, 1)] == [4, 0]
    assert choose_input(WINDOWS, "head", WINDOWS[0]).number == 1
    with pytest.raises(DeviceError, match="must belong to Windows WASAPI"):
        choose_input(WINDOWS, "1", WINDOWS[4])


def test_a_quicker_card_is_one_that_can_be_heard():
    assert quicker_card(ALSA, ALSA[0], 0.021) == ALSA[3]
    assert quicker_card(WINDOWS, WINDOWS[0], 0.1) == WINDOWS[4]
    assert quicker_card(WINDOWS, WINDOWS[4], 0.022) is None
