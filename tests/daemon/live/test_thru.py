"""A keyboard is ignored only while a DAW is echoing it."""

import pytest

from smalti.daemon.engine.midi.messages import decode
from smalti.daemon.live.thru import ThruFilter
from smalti.daemon.ports.base import Port
from smalti.presets.schema import Switch
from tests.support.sines import RATE, control, notes

KEYS, DAW = Port("keyboard", "piano"), Port("virtual", "in")


def played(keyboard, daw, panic=None):
    """What gets through, as (milliseconds, port, message)."""
    thru, result = ThruFilter(RATE, panic or Switch()), []
    cues = [
        (round(1000 * at), port, decode(bytes(data)))
        for port, own in ((KEYS, keyboard), (DAW, daw))
        for at, data in own
    ]
    for now in range(max(cue[0] for cue in cues) + 500):
        frame = now * RATE // 1000
        passed = thru.overdue(frame, 128)
        passed += [(p, m) for at, p, m in cues if at == now and thru.admits(frame, p, m)]
        result += [(now, port, tuple(message.data)) for port, message in passed]
    return result


def strikes(result):
    return [(port, message[1]) for _, port, message in result if message[0] >> 4 == 9]


def scale(start, *keys, **options):
    return [
        cue
        for n, key in enumerate(keys)
        for cue in notes(start + n / 4, start + n / 4 + 0.2, key, **options)
    ]


def test_a_daw_that_plays_its_own_part_leaves_the_keyboard_alone():
    keyboard = scale(1, 60, 62, 64, velocity=80)
    result = played(keyboard, scale(0, 48) + scale(1.01, 60, 62, 64))
    assert [(at / 1000, m) for at, port, m in result if port == KEYS] == keyboard
    assert len(strikes(result)) == 7


@pytest.mark.parametrize("delay", [-0.004, 0, 0.005, 0.06])
def test_an_echoed_note_sounds_once_and_then_as_the_daw_routes_it(delay):
    heard = strikes(played(scale(1, 60, 62, 64), scale(1 + delay, 60, 62, 64, channel=3)))
    assert heard == [(DAW if delay < 0 else KEYS, 60), (DAW, 62), (DAW, 64)]


def test_the_keyboard_still_ends_what_it_began():
    keyboard = control(0.5, 64, 127) + notes(1, 2, 60, 64) + control(3, 64, 0)
    echo = [(at + 0.01, (data[0] | 3, *data[1:])) for at, data in keyboard]
    result = played(keyboard, echo)
    assert [(at / 1000, m) for at, port, m in result if port == KEYS] == keyboard


def test_a_transposed_echo_is_noticed():
    keys = range(60, 66)
    heard = strikes(played(scale(1, *keys), scale(1.01, *(key + 12 for key in keys))))
    assert heard[-3:] == [(DAW, 75), (DAW, 76), (DAW, 77)]


def test_no_note_is_lost_when_the_echo_stops():
    result = played(scale(1, 60, 62, 64, 65), scale(1.01, 60, 62))
    assert strikes(result) == [(KEYS, 60), (DAW, 62), (KEYS, 64), (KEYS, 65)]
    assert (1750, KEYS, (0x90, 65, 100)) in result


def test_a_release_that_the_daw_drops_is_played():
    result = played(scale(1, 60, 62), scale(1.01, 60, 62)[:-1])
    assert result[-1][1:] == (KEYS, (0x80, 62, 0))


def test_a_controller_that_the_daw_thins_ends_where_it_was_left():
    moves = [cue for n in range(10) for cue in control(2 + n / 200, 1, n)]
    result = played(scale(1, 60) + moves, scale(1.01, 60) + control(2.06, 1, 9))
    assert [m for _, _, m in result if m[0] == 0xB0] == [(0xB0, 1, 9)]


@pytest.mark.parametrize("panic", [(0xB0, 120, 0), (0xB0, 123, 0), (0xFF,), (0xB0, 81, 127)])
def test_panic_is_obeyed_at_once(panic):
    keyboard = [*scale(1, 60), *notes(1.99, 9, 62)[:1], (2, panic)]
    assert played(keyboard, scale(1.01, 60), Switch(cc=81))[-1] == (2000, KEYS, panic)


def test_the_keyboard_is_heard_at_once_when_the_daw_has_gone():
    thru, strike = ThruFilter(RATE, Switch()), decode(bytes([0x90, 60, 100]))
    assert [thru.admits(0, port, strike) for port in (KEYS, DAW, KEYS)] == [True, False, False]
    assert thru.forget(DAW) == [(KEYS, strike)]
    assert thru.admits(10, KEYS, strike)
