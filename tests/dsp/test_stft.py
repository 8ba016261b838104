import numpy as np
import pytest

from smalti.dsp.stft import Stft


def test_a_sine_peaks_at_its_amplitude_and_frequency():
    stft = Stft(8000, 256, 64)
    frames = stft.frames(0.3 * np.sin(2 * np.pi * 1000 * np.arange(1000) / 8000))
    assert stft.magnitudes(frames).max(axis=1) == pytest.approx(0.3, rel=1e-4)
    assert stft.band_hertz[stft.band_power(frames).argmax(axis=1)] == pytest.approx(1000)


@pytest.mark.parametrize("overlap", [3, 4, 8])
def test_overlap_add_undoes_the_transform(overlap):
    stft = Stft(8000, 96, 96 // overlap)
    first, stop = stft.sample_span(0, 40)
    stereo = np.random.default_rng(0).normal(size=(2, stop - first)).astype(np.float32)
    rebuilt = np.zeros_like(stereo)
    stft.overlap_add(stft.transform(stft.frames(stereo)), rebuilt)
    assert rebuilt[:, 96:-96] == pytest.approx(stereo[:, 96:-96], abs=1e-5)
