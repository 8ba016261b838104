"""Sound that is on the wrong channel or track, or wired backwards."""

import av
import numpy as np
import pytest
import soundfile

from smalti.indexer.audio.decode import Audio, open_audio
from smalti.indexer.audio.sides import with_sides_mended

RATE = 48_000
TIME = np.arange(2 * RATE) / RATE
LOW, HIGH = (0.4 * np.sin(2 * np.pi * hertz * TIME) for hertz in (440, 660))
HISS = np.random.default_rng(0).normal(0, 0.001, len(TIME))
CLICK = np.where(np.arange(len(TIME)) == 999, 0.9, 0)


def read(path):
    with open_audio(path) as audio:
        return audio.read(0, audio.frames).T, audio.remarks


def mended(*sides):
    with with_sides_mended(Audio.from_array(np.column_stack(sides), RATE)) as audio:
        return audio.read(0, audio.frames).T, audio.remarks


@pytest.mark.parametrize("dead", [0 * HISS, HISS, HISS + CLICK, HISS + 0.3, LOW / 100])
def test_the_live_side_is_centred(dead):
    for sides, word in (((LOW, dead), "right"), ((dead, LOW), "left")):
        samples, (remark,) = mended(*sides)
        assert np.allclose(samples, [LOW], atol=1e-6) and f"{word} channel is dead" in remark


@pytest.mark.parametrize("right", [LOW, 0.3 * LOW, LOW + 0.5 * HIGH])
def test_a_reversed_side_is_flipped(right):
    samples, (remark,) = mended(LOW, -right)
    assert np.allclose(samples, [LOW, right], atol=1e-6) and "flipped" in remark


def test_a_wide_pair_is_flipped_only_if_it_opposes_through_a_whole_piece():
    sides = np.array([LOW, HIGH - 0.5 * LOW])
    assert mended(*sides)[1] == [] and "flipped" in mended(*np.tile(sides, 11))[1][0]


@pytest.mark.parametrize(
    "sides", [(LOW, HIGH), (LOW, 0.15 * LOW), (LOW * (TIME < 1.3), HIGH * (TIME > 1.3))]
)
def test_true_stereo_is_left_alone(sides):
    samples, remarks = mended(*sides)
    assert np.allclose(samples, sides, atol=1e-6) and remarks == []


@pytest.mark.parametrize(
    ("count", "live", "said"),
    [
        (6, [3], "channel 4"),
        (6, [2, 3], "channels 3 and 4"),
        (8, [6], "channel 7"),
        (4, [1], "channel 2"),
    ],
)
def test_the_channels_that_have_sound_are_used(tmp_path, count, live, said):
    channels = np.tile(HISS, (count, 1))
    channels[live] = wanted = [LOW, HIGH][: len(live)]
    soundfile.write(tmp_path / "a.flac", channels.T, RATE)
    samples, (remark,) = read(tmp_path / "a.flac")
    assert np.allclose(samples, wanted, atol=1e-4) and f"only {said} had sound" in remark


def test_music_on_the_fourth_of_many_inputs_is_not_dropped_as_rumble(tmp_path):
    soundfile.write(tmp_path / "a.flac", np.transpose([LOW, LOW, LOW, HIGH, LOW, LOW]) / 3, RATE)
    samples, (remark,) = read(tmp_path / "a.flac")
    assert samples[1] @ HIGH / (HIGH @ HIGH) > 0.3 and "not surround" in remark


@pytest.mark.parametrize("suffix", ["mov", "mkv", "mxf"])
@pytest.mark.parametrize(
    ("tracks", "said"),
    [
        ([0 * HISS, LOW], "only track 2 had sound"),
        ([HISS, HISS + CLICK, LOW], "only track 3 had sound"),
        ([LOW, HIGH], "only track 1 was used"),
    ],
)
def test_the_track_that_has_sound_is_used(tmp_path, suffix, tracks, said):
    with av.open(str(path := tmp_path / f"a.{suffix}"), "w") as file:
        picture = file.add_stream("mpeg2video", rate=25, width=32, height=32)
        streams = [file.add_stream("pcm_s16le", rate=RATE, layout="mono") for _ in tracks]
        for number in range(50):
            file.mux(picture.encode(av.VideoFrame(32, 32, "yuv420p")))
            for stream, samples in zip(streams, tracks, strict=True):
                block = samples.reshape(50, 1, -1)[number].astype(np.float32)
                frame = av.AudioFrame.from_ndarray(block, "flt", "mono")
                frame.rate, frame.pts = RATE, number * block.size
                file.mux(stream.encode(frame))
        file.mux(picture.encode())
    samples, (remark,) = read(path)
    assert np.allclose(samples[0, :RATE], LOW[:RATE], atol=1e-4) and said in remark
