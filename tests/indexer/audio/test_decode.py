import av
import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from smalti.base.errors import SmaltiError
from smalti.indexer.audio.decode import open_audio

SIDES = [440, 660]  # Hz, left and right


def tones(rate, seconds=2):
    times = np.arange(round(rate * seconds))[:, None] / rate
    return (0.4 * np.sin(2 * np.pi * times * SIDES)).astype(np.float32)


def heard(path):
    """Its length, the frequency on each side, and what was remarked."""
    with open_audio(path) as audio:
        samples = audio.read(0, audio.frames)
    hertz = np.abs(np.fft.rfft(samples, axis=0)).argmax(axis=0) / audio.seconds
    return audio.seconds, hertz.tolist(), audio.remarks


WHOLE = (pytest.approx(2, abs=0.06), pytest.approx(SIDES, abs=1), [])


def encode(path, codec, video=False):
    with av.open(str(path), "w") as file:
        track = file.add_stream(codec, rate=48_000) if codec else None
        if video:
            picture = file.add_stream("mpeg4", rate=1, width=32, height=32)
            file.mux(picture.encode(av.VideoFrame(32, 32, "yuv420p")) + picture.encode())
        if track:
            frame = av.AudioFrame.from_ndarray(tones(48_000).T.copy(), "fltp", "stereo")
            frame.rate = 48_000
            file.mux(track.encode(frame) + track.encode())
    return path


@pytest.mark.parametrize(
    ("kind", "subtype", "rate"),
    [
        ("WAV", "PCM_U8", 8000),
        ("WAV", "PCM_24", 192_000),
        ("WAV", "FLOAT", 88_200),
        ("AIFF", "PCM_16", 44_100),
        ("FLAC", "PCM_24", 96_000),
        ("OGG", "VORBIS", 22_050),
        ("OGG", "OPUS", 48_000),
        ("MP3", "MPEG_LAYER_III", 44_100),
    ],
)
def test_each_format_is_told_by_its_content(tmp_path, kind, subtype, rate):
    soundfile.write(tmp_path / "wrong.m4a", tones(rate), rate, subtype, format=kind)
    assert heard(tmp_path / "wrong.m4a") == WHOLE


@pytest.mark.parametrize("name", ["a.m4a", "a.aac", "film.mp4", "film.mkv"])
def test_aac_and_sound_tracks(tmp_path, name):
    assert heard(encode(tmp_path / name, "aac", video="film" in name)) == WHOLE


def test_surround_keeps_its_sides_and_loses_its_rumble(tmp_path):
    six = np.zeros((96_000, 6), np.float32)
    six[:, 4:], six[:, 3] = tones(48_000), np.sin(np.arange(96_000) / 150)
    soundfile.write(tmp_path / "six.wav", six, 48_000, format="WAVEX")
    assert heard(tmp_path / "six.wav") == WHOLE


@pytest.mark.parametrize("name", ["a.wav", "a.flac", "a.mp3"])
def test_a_cut_off_download_gives_what_it_has_and_says_so(tmp_path, name):
    soundfile.write(path := tmp_path / name, tones(44_100, 4), 44_100)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    seconds, hertz, (remark,) = heard(path)
    assert 1.5 < seconds < 2.1 and hertz == WHOLE[1] and "cut off" in remark


def test_samples_that_are_not_numbers_are_silenced(tmp_path):
    samples = tones(96_000)
    samples[100], samples[5000] = np.nan, np.inf
    soundfile.write(tmp_path / "a.wav", samples, 96_000, "FLOAT")
    *sound, (remark,) = heard(tmp_path / "a.wav")
    assert tuple(sound) == WHOLE[:2] and "not numbers" in remark


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: None, "no such file"),
        (lambda path: path.touch(), "is empty"),
        (lambda path: path.mkdir(), "not an ordinary file"),
        (lambda path: path.write_text("<html>Not found</html>"), "not audio"),
        (lambda path: path.write_text("ffconcat version 1.0\nfile other.wav\n"), "not audio"),
        (lambda path: encode(path, None, video=True), "no sound track"),
        (lambda path: soundfile.write(path, [], 8000, format="WAV"), "no sound"),
        (lambda path: soundfile.write(path, np.zeros(99), 1, format="WAV"), "outside the limits"),
    ],
)
def test_refusals_name_the_file_and_the_cause(tmp_path, make, cause):
    make(tmp_path / "a.mp4")
    with pytest.raises(SmaltiError, match=rf"a\.mp4: .*{cause}"):
        heard(tmp_path / "a.mp4")


def test_a_small_file_that_claims_days_is_refused(tmp_path):
    soundfile.write(path := tmp_path / "a.flac", tones(8000), 8000)
    data = bytearray(path.read_bytes())
    data[22] = 0x7F  # the top of STREAMINFO's count of frames
    path.write_bytes(data)
    with pytest.raises(SmaltiError, match="over 6 hours"):
        heard(path)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(
    st.sampled_from(["wav", "aiff", "flac", "ogg", "mp3"]),
    st.lists(st.tuples(st.integers(0, 60) | st.integers(0, 900), st.integers(0, 255)), max_size=4),
)
def test_a_damaged_file_gives_finite_sound_or_one_line(tmp_path_factory, suffix, edits):
    soundfile.write(path := tmp_path_factory.getbasetemp() / f"a.{suffix}", tones(8000, 0.5), 8000)
    data = bytearray(path.read_bytes())
    for place, value in edits:
        data[place] = value
    path.write_bytes(data)
    try:
        with open_audio(path) as audio:
            assert audio.frames and np.isfinite(audio.read(0, audio.frames)).all()
    except SmaltiError as error:
        assert str(error).startswith(f"{path}: ")


def test_a_tag_in_an_old_code_page_does_no_harm(tmp_path):
    path = tmp_path / "tagged.m4a"
    with av.open(path, "w") as container:
        container.metadata["title"] = "Cafe noir"
        track = container.add_stream("aac", 48000, layout="mono")
        samples = 0.5 * np.sin(np.arange(48000, dtype=np.float32)[None] / 10)
        frame = av.AudioFrame.from_ndarray(samples, "fltp", "mono")
        frame.rate = 48000
        container.mux(track.encode(frame) + track.encode())
    path.write_bytes(path.read_bytes().replace(b"Cafe", b"Caf\xe9"))
    with open_audio(path) as audio:
        assert audio.seconds == pytest.approx(1, abs=0.05) and audio.peak > 0.4
