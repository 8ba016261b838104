"""Files that belong together, and files that are passed over."""

import numpy as np
import pytest
import soundfile

from smalti.base.errors import SmaltiError
from smalti.indexer.pipeline.opening import open_recording
from smalti.indexer.pipeline.sources import find_sources
from tests.support.music import RATE, compose, sound


def found(top, *names, samples=None):
    """A name may come with its seconds. A score holds its name, so that no two are alike."""
    for entry in names:
        name, seconds = entry if isinstance(entry, tuple) else (entry, 4)
        (top / name).parent.mkdir(parents=True, exist_ok=True)
        if name.lower().endswith((".wav", ".flac", ".mp3", ".ogg")):
            silence = np.zeros(round(seconds * RATE))
            soundfile.write(top / name, silence if samples is None else samples, RATE)
        else:
            (top / name).write_text(name)
    return find_sources([top], [], [])


@pytest.mark.parametrize(
    "spelling",
    [
        "piece.{}",
        "piece_{}",
        "piece-{}",
        "piece {}",
        "piece ({})",
        "piece%{}",
        "piece{}",
        "{}_piece",
        "{}/piece",
    ],
)
@pytest.mark.parametrize("sides", [("L", "R"), ("Left", "Right")])
def test_two_sides_are_one_recording_with_the_score_of_their_name(tmp_path, spelling, sides):
    left, right = (spelling.format(side) + ".wav" for side in sides)
    (source,) = found(tmp_path, left, right, "piece.mid").recordings
    assert source.files == [tmp_path / left, tmp_path / right]
    assert source.scores == (tmp_path / "piece.mid",)


@pytest.mark.parametrize(
    "names",
    [
        ("snare_L.wav", ("snare_R.wav", 3.9)),
        ("piano left hand.wav", "piano right hand.wav"),
        ("peal.wav", "pear.wav"),
        ("one.L.wav", "two.R.wav"),
    ],
)
def test_what_only_looks_like_two_sides_stays_apart(tmp_path, names):
    assert len(found(tmp_path, *names).recordings) == 2


def test_each_side_keeps_its_place(tmp_path):
    left, right = (sound(compose(seed, chords=3))[:RATE] for seed in (1, 2))
    found(tmp_path, "a.l.wav", samples=left)
    (source,) = found(tmp_path, "a.r.wav", samples=right).recordings
    with open_recording(source) as audio:
        assert np.allclose(audio.read(0, audio.frames).T, [left, right], atol=1e-4)


@pytest.mark.parametrize(
    ("names", "takes"),
    [
        (["s.mid", "stems/a.wav", ("stems/b.wav", 5)], ["stems/a.wav stems/b.wav"]),
        (["s.mid", "horn/a.wav", "oboe/b.wav"], ["horn/a.wav oboe/b.wav"]),
        (
            ["x.mid", "y.mid", "x horn.wav", "x oboe.wav", "y horn.wav", "y oboe.wav"],
            ["x horn.wav x oboe.wav", "y horn.wav y oboe.wav"],
        ),
        (
            ["midi/x.mid", "midi/y.mid", "x/1.wav", "x/2.wav", "y/1.wav", "y/2.wav"],
            ["x/1.wav x/2.wav", "y/1.wav y/2.wav"],
        ),
        (
            ["s.mid", "1/a.wav", "1/b.wav", "2/a.wav", "2/b.wav"],
            ["1/a.wav 1/b.wav", "2/a.wav 2/b.wav"],
        ),
        (
            ["s.mid", "a1.wav", "b1.wav", ("a2.wav", 5), ("b2.wav", 5)],
            ["a1.wav b1.wav", "a2.wav b2.wav"],
        ),
        (["a/s.wav", "a/s.mid", "b/s.wav", "b/s.mid"], []),
        (["a.wav", "a.mid", ("b.wav", 5), ("c.wav", 6)], []),
        (["demo.mid", ("C4.wav", 1), ("D4.wav", 1)], []),
        (["a.wav", "b.wav"], []),
    ],
)
def test_which_files_are_tried_as_stems(tmp_path, names, takes):
    proposed = found(tmp_path, *names).takes
    assert [" ".join(track.name for track in take.tracks) for take in proposed] == takes
    assert len({take.name for take in proposed}) == len(takes)


def test_of_one_take_in_several_formats_the_lossless_is_used(tmp_path):
    sources = found(tmp_path, "a.flac", "a.mp3", "web/a.ogg", samples=sound(compose(1, chords=5)))
    assert [source.name for source in sources.recordings] == ["a.flac", "web/a.ogg"]
    assert len(sources.notices) == 2 and sources.passed_over == 1
    assert all("the same take as" in notice for notice in sources.notices)


def test_other_music_of_the_same_name_is_no_copy(tmp_path):
    found(tmp_path, "a.flac", samples=sound(compose(1, chords=9))[: 3 * RATE])
    sources = found(tmp_path, "a.wav", samples=sound(compose(2, chords=9))[: 3 * RATE])
    assert len(sources.recordings) == 2 and sources.notices == []


def test_files_that_are_passed_over_are_counted(tmp_path):
    names = ("a.wav", "b.jpg", "c.JPG", "d.xyz", ".DS_Store", "instruments.txt", "old.smalti")
    sources = found(tmp_path, *names)
    assert sources.passed_over == 3
    assert sources.notices == [
        "3 files were passed over as neither recordings nor scores: 2 .jpg, 1 .xyz"
    ]
    (tmp_path / "a.wav").unlink()
    with pytest.raises(SmaltiError, match="no recordings\n3 files were passed over"):
        found(tmp_path)


@pytest.mark.parametrize(
    ("name", "head", "is_recording"),
    [
        ("a.MXF", b"", True),
        ("clip", b"\x06\x0e\x2b\x34\x02\x05", True),
        ("a.ts", (b"G" + bytes(187)) * 20, True),
        ("a.ts", b"Greeting.show();" * 200, False),
        ("a.lrv", b"\0\0\0\x18ftypmp41", True),
        ("a.heic", b"\0\0\0\x18ftypheic", False),
    ],
)
def test_a_camera_file_is_known_by_its_suffix_or_its_content(tmp_path, name, head, is_recording):
    (tmp_path / name).write_bytes(head)
    assert len(found(tmp_path, "b.wav").recordings) == 1 + is_recording
