"""ALSA and CoreMIDI give the gaps between messages, from which their spacing is rebuilt."""

import numpy as np

from smalti.daemon.ports.base import is_keyboard
from smalti.daemon.ports.midi_inputs import Stamps


def test_messages_fetched_late_keep_their_spacing():
    rng, stamps = np.random.default_rng(0), Stamps()
    gaps = rng.uniform(0.001, 0.05, 400)
    sent = 100 + gaps.cumsum()
    fetched = sent + rng.uniform(0, 0.003, len(gaps))
    rebuilt = [now - stamps.ages([gap], now)[0] for gap, now in zip(gaps, fetched, strict=True)]
    assert np.ptp((rebuilt - sent)[100:]) < 0.0005


def test_keyboards_are_told_from_software_by_name():
    names = ["Keystation 49 MIDI 1", "Midi Through Port-0", "IAC Driver Bus 1", "loopMIDI Port"]
    assert list(filter(is_keyboard, names)) == names[:1]
