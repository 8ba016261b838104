import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from smalti.base.errors import SmaltiError
from smalti.corpus.corpus import Corpus
from smalti.daemon.mosaic import analysis, frames
from smalti.daemon.mosaic.frames import Frames
from smalti.daemon.mosaic.onsets import OnsetDetector
from smalti.daemon.mosaic.search import SLACK, Leaves, Query, nearest_frame
from smalti.daemon.mosaic.tiler import Tiler
from smalti.presets.mosaic import Mosaic
from tests.support.mosaics import corpus_of, dying, load, noise, palette, preset, rest, tone
from tests.support.sines import RATE


def describe(samples, rate=RATE):
    frame = samples[: analysis.frame_length(0.032, rate)].astype(np.float32)
    return analysis.describe(frame[None], rate, "hann")[0]


@pytest.mark.parametrize("rate", [16000, 44100, 48000])
def test_the_six_features_of_a_known_sound_at_any_rate(rate):
    phase = 2 * np.pi * 500 * np.arange(rate) / rate
    row = describe(0.3 * np.sin(phase + 0.1) + 0.15 * np.sin(2 * phase + 0.2), rate)
    crossings, level, centroid, rolloff, harmonicity, pitch = row[:6]
    assert crossings == pytest.approx(1000, rel=0.05)
    assert level == pytest.approx(((0.3**2 + 0.15**2) / 2) ** 0.5, rel=0.01)
    assert centroid == pytest.approx(667, rel=0.02) and rolloff == pytest.approx(1000, rel=0.04)
    assert harmonicity > 0.99 and pitch == pytest.approx(500, rel=0.002)


def test_a_hiss_on_a_great_offset_is_not_taken_for_a_bright_sound():
    plain, offset = describe(noise(level=0.001)), describe(noise(level=0.001) + 0.2)
    assert offset[analysis.CENTROID] < plain[analysis.CENTROID] / 5
    assert offset[analysis.ROLLOFF] < 50


def test_noise_has_no_pitch_and_silence_has_finite_features():
    assert describe(noise())[analysis.PITCH] == 0 and np.isfinite(describe(rest())).all()


@settings(max_examples=40)
@given(count=st.integers(1, 3000), seed=st.integers(0, 1000))
def test_the_search_comes_near_what_trying_every_frame_would_find(count, seed):
    rng = np.random.default_rng(seed)
    points = (rng.normal(size=(count + 1, 20)) / np.arange(1, 21)).astype(np.float32)
    weights = rng.uniform(-1, 3, 20).clip(0).astype(np.float32)
    allowed, pitches = rng.random(count) < 0.7, rng.uniform(0, 100, count).astype(np.float32)
    used = np.where(rng.random(count) < 0.5, -np.inf, rng.uniform(0, 4, count))
    query = Query(points[-1], weights, allowed, pitches, used, 10.0, 90.0, 4.0, 3.0, 1.0, 0)
    costs = ((points[:-1] - points[-1]) ** 2 @ weights + 1e-4) * (1 + 3 * 0.5 ** (4 - used))
    costs[~allowed | (pitches < 10) | (pitches > 90)] = np.inf
    found = nearest_frame(Leaves.of(points[:-1], weights[::-1].copy()), query, np.inf)
    assert (costs[found] if found >= 0 else np.inf) <= 1.001 * SLACK * costs.min()
    for frame in np.flatnonzero(np.isfinite(costs))[:5] if weights.any() else ():
        own = query._replace(point=points[frame], repeat_penalty=0.0)
        assert nearest_frame(Leaves.of(points[:-1], weights), own, np.inf) == frame


def test_onsets_are_strokes_and_not_the_pulses_of_a_low_voice_or_steady_noise():
    buzz = np.tile(dying(noise(1 / 75), 0.003), 60)
    sound = np.concatenate([rest(0.1), buzz, dying(noise(0.3, 0.3)), noise(1, seed=4)])
    assert OnsetDetector(RATE).process(sound.astype(np.float32)) == pytest.approx(
        [0.1, 0.9, 1.2], abs=0.008
    )


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("cut", ["frames", "onsets"])
def test_the_size_of_the_blocks_changes_no_choice(tmp_path, live, cut):
    patch = load(palette(tmp_path), preset(f'cut = "{cut}"'))
    layer, corpus = patch.preset.layer[0], patch.catalogs[0].corpus
    parts = [rest(4.1), dying(tone(60, 0.3)), dying(noise(0.3, seed=2)), rest(0.1)]
    target = np.concatenate(parts).astype(np.float32)

    def tiles(size):
        tiler = Tiler(Frames(corpus, layer.mosaic), layer, RATE, random.Random(0), live)
        steps = (s for n in range(0, len(target), size) for s in tiler.follow(target[n : n + size]))
        return [(step.tile.clip, round(step.tile.start, 6)) for step in steps if step.tile]

    assert len(tiles(1000)) > 25 and tiles(128) == tiles(1000) == tiles(len(target))


def test_channels_that_would_cancel_are_still_heard(tmp_path):
    corpus = Corpus(corpus_of(tmp_path / "c.smalti", {"a/a": np.outer(tone(69), [1, -1])}))
    assert Frames(corpus, Mosaic()).pitches[5:20] == pytest.approx(69, abs=0.02)


def test_an_analysis_is_kept_and_is_made_again_if_damaged_or_for_other_audio(tmp_path, monkeypatch):
    monkeypatch.setenv("SMALTI_CACHE", str(tmp_path))
    monkeypatch.setattr(frames, "_WORTH_CACHING", 0)
    one, other = (Corpus(corpus_of(tmp_path / f"{n}.smalti", {"a/a": tone(n)})) for n in (60, 62))
    first = Frames(one, Mosaic()).points
    (kept,) = (tmp_path / "mosaic").iterdir()
    whole = kept.read_bytes()
    with monkeypatch.context() as without:
        without.delattr(analysis, "describe")
        assert np.array_equal(Frames(one, Mosaic()).points, first)
    kept.write_bytes(whole[:100] + bytes(40) + whole[140:])
    assert np.array_equal(Frames(one, Mosaic()).points, first) and kept.read_bytes() == whole
    assert Frames(other, Mosaic()).pitches[10] == pytest.approx(62, abs=0.02)


def test_a_features_table_keeps_its_weight_and_its_limits(tmp_path):
    settings = load(palette(tmp_path), preset("pitch = { within = 1.0 }")).preset.layer[0].mosaic
    assert settings.pitch.weight == Mosaic().pitch.weight > 0
    with pytest.raises(SmaltiError, match=r"mosaic\.mfcc\.weight: must be a number from 0 to 10"):
        load(palette(tmp_path), preset("mfcc = { weight = -1.0 }"))
