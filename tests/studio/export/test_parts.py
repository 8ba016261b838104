"""Key ranges, loops, intonation and file names, each alone."""

import numpy as np
import pytest

from smalti.studio.export.intonation import semitones_sharp
from smalti.studio.export.keymap import key_ranges
from smalti.studio.export.loops import SEARCH_SECONDS, looped
from smalti.studio.export.names import file_stems
from tests.support.players import RATE, Played, track
from tests.support.sines import decibels


@pytest.mark.parametrize("recorded", [[60], [0, 1], [126, 127], [2], [40, 41, 43, 60, 62, 63]])
@pytest.mark.parametrize("least_apart", [1, 3])
def test_key_ranges_leave_no_gap_and_shift_by_a_semitone_at_most(recorded, least_apart):
    ranges = key_ranges(recorded, least_apart)
    keys = [key for low, _, high in ranges for key in range(low, high + 1)]
    assert keys == list(range(max(recorded[0] - 7, 0), min(recorded[-1] + 7, 127) + 1))
    assert all(root - 1 <= low <= root <= high <= root + 1 for low, root, high in ranges)
    assert least_apart > 1 or set(recorded) <= {keys.root for keys in ranges}


def test_a_loop_spans_whole_cycles_of_a_vibrato():
    _, loop = looped(track(Played(0, 4, 62, vibrato=0.3), 4), RATE, 0.4, 2.0)
    cycles = (loop.end + 1 - loop.start) / RATE * 5.5
    assert cycles == pytest.approx(round(cycles), abs=0.1)


def test_a_loop_of_noise_keeps_its_level_through_the_seam():
    frames = round((2.4 + SEARCH_SECONDS) * RATE)
    noise = np.random.default_rng(0).normal(0, 0.1, (frames, 2)).astype(np.float32)
    audio, loop = looped(noise, RATE, 0.4, 2.0)
    assert decibels(audio[loop.end - RATE // 10 : loop.end]) == pytest.approx(-20, abs=0.5)
    assert np.allclose(audio[loop.end - 1 :][:4], audio[loop.start - 2 :][:4], atol=1e-5)


def test_intonation_is_the_middle_of_a_vibrato_and_noise_has_none():
    audio = track(Played(0, 2, 62.12, vibrato=0.3), 2)
    assert semitones_sharp(audio, RATE, 62) == pytest.approx(0.12, abs=0.02)
    noise = np.random.default_rng(0).normal(0, 0.1, audio.shape).astype(np.float32)
    assert semitones_sharp(noise, RATE, 62) == 0


def test_file_names_are_safe_and_distinct():
    names = ["Viola", "viola", "../..", "AUX", "二胡", "Cor/anglais: é.", "x" * 300]
    safe = ["Viola", "viola 2", "Instrument 3", "AUX 4", "Instrument 5", "Cor anglais e", "x" * 40]
    assert file_stems(names) == safe
