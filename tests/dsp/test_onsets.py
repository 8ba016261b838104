import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from smalti.dsp.onsets import SpectralFlux, band_flux


def test_only_growth_over_every_lag_counts():
    levels = np.array([[5.0, 1.0], [1.0, 2.0], [4.0, 6.0]])
    assert band_flux(levels, [1]).tolist() == [[0, 1], [3, 4]]
    assert band_flux(levels, [1, 2]).tolist() == [[0, 4]]


def test_a_partial_that_moves_to_the_next_band_is_mostly_ignored():
    levels = np.array([[0.0, 4.0, 0.0, 0.0], [0.0, 0.0, 4.0, 4.0]])
    assert band_flux(levels, [1], spread=0.75).tolist() == [[0, 0, 1, 4]]


def test_faint_bands_count_only_from_the_floor():
    flux = SpectralFlux(2, [1], range_db=30, floor_db=-90)
    levels = np.array([[-100.0, -100.0], [-10.0, -60.0]])
    assert flux.process(levels).tolist() == [0, 15]


@given(st.sets(st.integers(1, 39), max_size=8))
def test_flux_is_the_same_however_the_stream_is_cut(cuts):
    levels = np.random.default_rng(0).uniform(-80, 0, (40, 5))
    whole, split = (SpectralFlux(5, range(3, 7), 40, -90) for _ in range(2))
    pieces = [split.process(piece) for piece in np.split(levels, sorted(cuts))]
    assert np.concatenate(pieces).tolist() == whole.process(levels).tolist()
