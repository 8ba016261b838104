"""`smalti identify`"""

import json

import pytest
from click.testing import CliRunner

from smalti.base.errors import SmaltiError
from smalti.cli.identify import command
from smalti.score import write_midi
from tests.support.music import compose, perform, write_take


@pytest.fixture(scope="module")
def top(tmp_path_factory):
    top = tmp_path_factory.mktemp("identify")
    for folder in ("scores", "takes", "empty"):
        (top / folder).mkdir()
    for seed in range(3):
        write_midi(top / f"scores/{seed}.mid", compose(seed, chords=20))
        write_take(top / f"takes/{seed + 1}.wav", perform(compose(seed + 1, chords=20)))
    (top / "scores/broken.mid").write_text("no music")
    (top / "takes/broken.wav").write_text("no sound")
    return top


def identify(*arguments):
    return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)


def test_json_lists_every_score_best_first_and_faults_go_apart(top):
    result = identify(top / "takes/2.wav", top / "scores", "--json")
    rows = json.loads(result.stdout)
    assert len(rows) == 3
    assert rows[0]["score"] == str(top / "scores/2.mid")
    assert rows[0]["confidence"] > 0.5 > rows[1]["confidence"]
    assert "broken.mid" in result.stderr


def test_a_score_finds_its_recording(top):
    result = identify(top / "scores/2.mid", top / "takes")
    assert result.stdout.splitlines()[0].endswith("2.wav")
    assert "No recording" not in result.stdout
    assert "broken.wav" in result.stderr


def test_it_says_when_nothing_matches(top):
    assert "No score here is a match" in identify(top / "takes/3.wav", top / "scores").stdout


@pytest.mark.parametrize(
    ("query", "folder", "cause"),
    [
        ("takes/1.wav", "empty", "empty: holds no score"),
        ("takes/1.wav", "missing", "missing: "),
        ("missing.wav", "scores", "missing.wav: "),
        ("scores/broken.mid", "takes", "broken.mid: "),
        ("takes", "scores", "is a folder"),
    ],
)
def test_bad_input_is_named(top, query, folder, cause):
    with pytest.raises(SmaltiError, match=cause):
        identify(top / query, top / folder)
