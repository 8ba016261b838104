import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from smalti.base.arrays import runs
from smalti.dsp.descriptors import features
from smalti.dsp.levels import SILENCE_DB
from smalti.dsp.pitch import to_hertz
from smalti.dsp.stft import Stft, frame_size


def sine(pitch, rate):
    time = np.arange(frame_size(rate)) / rate
    return np.sin(2 * np.pi * to_hertz(pitch) * time).astype(np.float32)


@pytest.mark.parametrize("rate", [22_050, 48_000])
@pytest.mark.parametrize("pitch", [40.0, 60.3, 88.6])
def test_a_sine_is_measured_alike_at_any_rate(pitch, rate):
    found = features(0.1 * sine(pitch, rate), rate)
    assert found.pitch == pytest.approx(pitch, abs=0.03)
    assert found.loudness == pytest.approx(-23, abs=0.2)
    assert found.brightness == pytest.approx(to_hertz(pitch), rel=0.05)
    assert found.periodicity > 0.99
    assert found.flatness < 0.01


def test_a_missing_fundamental_is_heard():
    partials = sum(sine(45 + 12 * np.log2(number), 44_100) for number in (2, 3, 4, 5))
    assert features(partials, 44_100).pitch == pytest.approx(45, abs=0.03)


def test_noise_is_flat_and_aperiodic():
    found = features(np.random.default_rng(0).normal(size=(8, 2048)).astype(np.float32), 44_100)
    assert found.flatness.min() > 0.9
    assert found.periodicity.max() < 0.3


def test_silence_has_finite_features():
    found = features(np.zeros(2048, np.float32), 44_100)
    assert np.isfinite(found).all()
    assert (found.loudness, found.periodicity, found.brightness) == (SILENCE_DB, 0, 0)


@given(st.lists(st.integers(0, 100), max_size=8))
def test_frames_are_centred_however_the_stream_is_cut(cuts):
    blocks = np.split(np.arange(100, dtype=np.float32), sorted(cuts))
    assert np.vstack(list(Stft(8000, 16, 7).stream(blocks)))[:, 8].tolist() == list(
        range(0, 100, 7)
    )


def test_runs_reach_both_ends():
    assert runs(np.array([1, 1, 0, 0, 1], bool)).tolist() == [[0, 2], [4, 5]]
