"""`smalti align`"""

import pytest
from click.testing import CliRunner
from matplotlib.image import imread

from scripts.benchmarks.align_cases import in_key
from scripts.benchmarks.align_takes import f_measure
from smalti.base.errors import SmaltiError
from smalti.cli.align import command
from smalti.score import read_score, write_midi
from tests.support.music import compose, perform, write_take


@pytest.fixture
def take(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    take = in_key(perform(compose(1, chords=20)), 2)
    write_take("song.wav", take)
    write_midi("song.mid", take.score)
    return take


def align(*arguments):
    return CliRunner().invoke(command, arguments, catch_exceptions=False).stdout


def test_it_writes_the_notes_as_played_and_draws_them(take):
    said = align("song.wav", "song.mid", "-o", "out.mid", "--plot", "out.png")
    assert "60 notes" in said
    assert "2 semitones above the score" in said
    assert f_measure(take.labels, read_score("out.mid").notes, 0.05) > 0.95
    red, _, blue, _ = imread("out.png").transpose(2, 0, 1)
    top_half = slice(len(red) // 2)
    assert ((red[top_half] > 0.9) & (blue[top_half] < 0.2)).sum() > 500  # the orange path


def test_a_wrong_score_writes_nothing(take, tmp_path):
    write_midi("other.mid", compose(2))
    with pytest.raises(SmaltiError, match=r"song\.wav: does not match its score"):
        align("song.wav", "other.mid", "-o", "out.mid")
    assert not (tmp_path / "out.mid").exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["-o", "song.mid"], "uses that file already"),
        (["-o", "nowhere/out.mid"], "folder does not exist"),
        (["-o", "out.mid", "--plot", "out.txt"], "must end in"),
        (["-o", "out.png", "--plot", "out.png"], "uses that file already"),
    ],
)
def test_a_bad_output_is_refused_with_nothing_changed(take, tmp_path, options, cause):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(SmaltiError, match=cause):
        align("song.wav", "song.mid", *options)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
