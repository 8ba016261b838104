import numpy as np
import pytest

from smalti.corpus.tables import NOTE, UNIT
from smalti.indexer.audio.decode import Audio
from smalti.indexer.audio.describe import describe_grains, describe_sound
from tests.support.players import RATE, Played, track


def described(sound, *spans):
    units = np.zeros(len(spans), UNIT)
    units["start"], units["end"] = np.transpose(spans)
    describe_grains(Audio.from_array(sound, RATE), units)
    return units


def test_a_tone_and_a_noise_differ_in_every_descriptor():
    sound = track(Played(0, 1, 57.3, loudness=-20), 1.5)
    sound[RATE:] = np.random.default_rng(0).normal(0, 0.01, (RATE // 2, 2))
    tone, noise = described(sound, (0, 1), (1, 1.5))
    assert (tone["pitch"], noise["pitch"]) == pytest.approx((57.3, 0), abs=0.03)
    assert (tone["loudness"], noise["loudness"]) == pytest.approx((-20, -40), abs=0.3)
    assert (tone["duration"], noise["duration"]) == (1, 0.5)
    assert (tone["periodicity"], noise["periodicity"]) == pytest.approx((1, 0), abs=0.2)
    assert (tone["flatness"], noise["flatness"]) == pytest.approx((0, 1), abs=0.1)
    assert tone["brightness"] < 1000 < 5000 < noise["brightness"]


def test_channels_wired_in_opposition_do_not_cancel():
    (grain,) = described(track(Played(0, 1, 64), 1) * [1, -1], (0.1, 0.9))
    assert grain["pitch"] == pytest.approx(64, abs=0.03)


def test_the_lowest_key_of_a_piano_is_periodic():
    (row,) = np.zeros(1, NOTE)
    row["pitch"] = 21
    describe_sound(row, track(Played(0, 1, 21), 1), RATE)
    assert row["periodicity"] > 0.95
