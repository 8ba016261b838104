import os
import unicodedata

import pytest

from smalti.indexer.pipeline.discover import find_files, pair_by_name


def sources(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    return pair_by_name(find_files([folder]))


def pairs(folder, *names):
    found = sources(folder, *names)
    return {s.name: [score.relative_to(folder).as_posix() for score in s.scores] for s in found}


@pytest.mark.parametrize(
    ("recording", "score"),
    [
        ("song.wav", "Song.MID"),
        ("Op. 10 no. 3.FLAC", "op. 10 no. 3.mxl"),
        (unicodedata.normalize("NFD", "Étude.m4a"), "étude.kar"),
        ("audio/deep/a.mp3", "midi/a.rmi"),
    ],
)
def test_names_pair_however_they_are_spelled(tmp_path, recording, score):
    assert pairs(tmp_path, recording, score) == {unicodedata.normalize("NFC", recording): [score]}


def test_the_same_name_in_two_folders(tmp_path):
    assert pairs(tmp_path, "a/1.wav", "a/1.mid", "b/1.wav", "b/1.mid", "c/1.wav") == {
        "a/1.wav": ["a/1.mid"],
        "b/1.wav": ["b/1.mid"],
        "c/1.wav": [],
    }


def test_parallel_trees_pair_by_their_folders(tmp_path):
    found = pairs(tmp_path, "wav/x/1.wav", "wav/y/1.wav", "mid/x/1.mid", "mid/y/1.mid")
    assert found == {"wav/x/1.wav": ["mid/x/1.mid"], "wav/y/1.wav": ["mid/y/1.mid"]}


def test_litter_is_passed_over(tmp_path):
    litter = ("._a.wav", "._a.mid", ".DS_Store", "a.jpg", "a.pdf", "a.xml", "__MACOSX/a.wav")
    assert pairs(tmp_path, "a.wav", *litter) == {"a.wav": []}


def test_each_folder_is_a_sound_set_with_a_name_of_its_own(tmp_path):
    found = sources(tmp_path, "flute/a.wav", "oboe/soft/a.wav", "sax/soft/a.wav")
    assert [source.sound_set for source in found] == ["flute", "oboe/soft", "sax/soft"]


def test_a_named_recording_finds_its_score_and_is_listed_once(tmp_path):
    sources(tmp_path, "a.wav", "a.mid")
    (source,) = pair_by_name(find_files([tmp_path / "a.wav", tmp_path / "a.wav"]))
    assert source.scores == (tmp_path / "a.mid",)


def test_a_link_back_up_is_no_loop(tmp_path):
    (tmp_path / "up").symlink_to(tmp_path)
    assert pairs(tmp_path, "a.wav") == {"a.wav": []}


def test_a_name_cannot_command_the_terminal(tmp_path):
    (source,) = sources(tmp_path, os.fsdecode(b"a\x1b[2J.wav"))
    assert source.name == "a\ufffd[2J.wav"
