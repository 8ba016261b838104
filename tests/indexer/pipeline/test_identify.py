"""Ranking scores for a recording, among rivals of the same key and style."""

import os

import pytest

from scripts.benchmarks.align_cases import moved, spliced
from smalti.indexer.align import align
from smalti.indexer.align.verdict import ACCEPT
from smalti.indexer.audio.decode import Audio
from smalti.indexer.pipeline.identify import rank_scores
from smalti.score import read_score, write_midi
from tests.support.music import compose, perform


@pytest.fixture(scope="module")
def scores(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scores")
    for seed in range(30):
        write_midi(folder / f"{seed:02}.mid", compose(seed))
    return sorted(folder.iterdir())


def heard(take):
    return Audio.from_array(take.samples, take.rate)


@pytest.mark.parametrize(("keys", "stretch"), [(0, 1), (5, 1), (-2, 0.5), (11, 2)])
def test_the_right_score_is_first_in_any_key_and_tempo(scores, keys, stretch):
    matches = rank_scores(heard(perform(moved(compose(17), stretch=stretch, keys=keys))), scores)
    confidences = [match.confidence for match in matches]
    assert matches[0].score == scores[17]
    assert confidences[0] > ACCEPT > confidences[1]
    assert confidences == sorted(confidences, reverse=True)
    assert sorted(match.score for match in matches) == scores


def test_an_excerpt_is_enough_and_align_is_as_sure(scores):
    audio = heard(spliced(perform(compose(8)), (0.3, 0.7)))
    best = rank_scores(audio, scores)[0]
    assert best.score == scores[8]
    assert best.confidence == align(audio, read_score(best.score)).confidence


def test_music_with_no_score_there_matches_none(scores):
    assert rank_scores(heard(perform(compose(99))), scores)[0].confidence < ACCEPT


def test_unusable_scores_are_named_and_passed_over(scores, tmp_path):
    bad = [tmp_path / name for name in ("broken.mid", "empty.mid", "gone.mid")]
    bad[0].write_text("no music")
    write_midi(bad[1], compose(0)[:0])
    faults = []
    matches = rank_scores(heard(perform(compose(0))), [*bad, scores[0]], faults.append)
    assert [match.score for match in matches] == [scores[0]]
    assert [str(fault).partition(": ")[0] for fault in faults] == list(map(str, bad))


def test_an_edited_score_is_read_again(tmp_path):
    audio, path = heard(perform(compose(1))), tmp_path / "song.mid"
    write_midi(path, compose(2))
    os.utime(path, (0, 0))
    assert rank_scores(audio, [path])[0].confidence < ACCEPT
    write_midi(path, compose(1))
    assert rank_scores(audio, [path])[0].confidence > ACCEPT
