"""Index pitched libraries, and listen to which of their files are played."""

import numpy as np
import pytest

from smalti.corpus.corpus import Corpus
from tests.support.libraries import library, marks, tone, write_sound
from tests.support.sines import (
    DRY,
    between,
    click_decibels,
    decibels,
    keys,
    levels,
    notes,
    pitches,
    play,
)


def heard(corpus, velocities, key=60, before=(), preset=DRY, **options):
    """The marks of a key that is struck once a second."""
    strikes = [notes(n + 0.1, n + 0.6, key, velocity=v) for n, v in enumerate(velocities)]
    audio = play(corpus, [*before, *(cue for own in strikes for cue in own)], preset, **options)
    return [marks(audio, n + 0.2, n + 0.5, key) for n in range(len(velocities))]


def names(corpus):
    return [instrument.name for instrument in Corpus(corpus).instruments]


def test_a_map_gives_layers_and_round_robins_whatever_the_names(tmp_path):
    sfz = """<global> key=60 <group> hivel=39 <region> sample=c.wav <group> lovel=40
    <region> sample=b.wav seq_position=1 <region> sample=a.wav seq_position=2"""
    files = {"a.wav": tone(60, 2), "b.wav": tone(60, 3), "c.wav": tone(60, 4, level=0.4)}
    corpus, _ = library(tmp_path, files | {"Reed.sfz": sfz})
    assert names(corpus) == ["Reed"]
    soft, *loud = heard(corpus, [39, 40, 127, 40, 90])
    assert soft == [4]
    assert loud in ([[2], [3]] * 2, [[3], [2]] * 2)


def test_a_maps_tuning_is_kept(tmp_path):
    sfz = "<region> sample=a.wav lokey=50 hikey=70 pitch_keycenter=60 tune=-20"
    corpus, _ = library(tmp_path, {"a.wav": tone(60.3, 2), "Reed.sfz": sfz})
    audio = play(corpus, notes(0, 0.6, 62))
    assert pitches(audio, 0.1, 0.5)[0] == pytest.approx(62.1, abs=0.02)


@pytest.mark.parametrize("pattern", ["Reed_C4_v{}.wav", "layer {}/Reed C4.wav", "Reed C4 {}.wav"])
def test_one_velocity_stays_on_one_layer(tmp_path, pattern):
    files = {pattern.format(n - 1): tone(60, n, level=0.03 * 2**n / 2) for n in (2, 3, 4)}
    corpus, _ = library(tmp_path, files)
    assert heard(corpus, [20, 20, 72, 72, 120, 120]) == [[2], [2], [3], [3], [4], [4]]


RELEASES = "<global> key=60 <region> sample=a.wav <region> sample=b.wav trigger=release"


@pytest.mark.parametrize(
    ("note", "release", "more"),
    [
        ("Reed C4.wav", "Reed C4_rel.wav", {}),
        ("Reed C4.wav", "Releases/Reed C4.wav", {}),
        ("a.wav", "b.wav", {"Reed.sfz": RELEASES}),
    ],
)
def test_a_release_sample_sounds_only_at_key_up(tmp_path, note, release, more):
    files = {note: tone(60, 2), release: tone(60, 5, decay=20)}
    corpus, _ = library(tmp_path, files | more)
    audio = play(
        corpus, [cue for n in range(4) for cue in notes(2 * n, 2 * n + 0.5, 60)], seconds=8
    )
    assert [marks(audio, 2 * n + 0.1, 2 * n + 0.45, 60) for n in range(4)] == [[2]] * 4
    assert [marks(audio, 2 * n + 0.8, 2 * n + 1.0, 60) for n in range(4)] == [[5]] * 4


@pytest.mark.parametrize("is_mapped", [False, True])
def test_a_loop_holds_a_note_that_would_die_away(tmp_path, is_mapped):
    sound = np.concatenate([tone(69, 2, 1.0)[:24_000], tone(69, 2, 2.5, decay=30)[1200:]])
    sfz = "<region> sample=A4.wav key=69 loop_mode=loop_continuous loop_start=9600 loop_end=19199"
    write_sound(tmp_path / "library/A4.wav", sound, None if is_mapped else (0.2, 0.4))
    corpus, _ = library(tmp_path, {"Reed.sfz": sfz} if is_mapped else {})
    held = between(play(corpus, notes(0, 6, 69)), 0.1, 5.9)
    assert np.ptp(levels(held)) < 1
    assert click_decibels(held) < -70


def test_a_cue_after_the_loop_marks_the_release(tmp_path):
    sound = np.concatenate([tone(69, 2, 1.0)[:36_000], tone(69, 3, 1.5, decay=15)])
    write_sound(tmp_path / "library/A4.wav", sound, (0.2, 0.6), cue=0.75)
    audio = play(library(tmp_path, {})[0], notes(0, 3, 69), seconds=4)
    assert (marks(audio, 2.5, 3, 69), marks(audio, 3.3, 3.8, 69)) == ([2], [3])
    assert decibels(between(audio, 3.3, 3.8)) > decibels(between(audio, 2.5, 3)) - 20


@pytest.fixture(scope="module", params=["names", "map"])
def violin(request, tmp_path_factory):
    sfz = """<global> key=60 sw_default=24 <region> sample=a.wav sw_last=24 sw_label=sustain
    <region> sample=b.wav sw_last=25 sw_label=pizzicato"""
    long, short = tone(60, 2), tone(60, 3, decay=25)
    files = {"a.wav": long, "b.wav": short, "library.sfz": sfz}
    if request.param == "names":
        files = {"sus/Violin C4.wav": long, "pizz/Violin C4.wav": short}
    return library(tmp_path_factory.mktemp("violin"), files)[0]


def test_articulations_are_instruments_and_not_takes(violin):
    assert sorted(names(violin)) == ["library pizzicato", "library sustain"]
    assert heard(violin, [90] * 3) == [[2]] * 3
    assert heard(violin, [90] * 3, preset=DRY + '[[layer]]\ninstrument = "pizz"') == [[3]] * 3


@pytest.mark.parametrize("live", [True, False])
def test_a_key_switch_is_silent_and_chooses_an_articulation(violin, live):
    switches = notes(0.9, 1.0, 25) + notes(2.9, 3.0, 24)
    assert heard(violin, [90] * 4, before=switches, live=live) == [[2], [3], [3], [2]]
    assert not keys(play(violin, notes(0, 0.5, 25), live=live), 0, 0.5)


def test_microphones_are_not_takes_of_one_another(tmp_path):
    files = {"Room/Harp C4.wav": tone(60, 3), "Close/Harp C4.wav": tone(60, 2)}
    corpus, _ = library(tmp_path, files)
    assert names(corpus) == ["library close", "library room"]
    assert heard(corpus, [90] * 4) == [[2]] * 4


def test_a_changed_map_changes_the_corpus(tmp_path):
    sfz = "<global> key=60 <region> sample={}.wav hivel=63 <region> sample={}.wav lovel=64"
    files = {"a.wav": tone(60, 2), "b.wav": tone(60, 3)}
    corpus, _ = library(tmp_path, files | {"Reed.sfz": sfz.format("a", "b")})
    assert heard(corpus, [30, 100]) == [[2], [3]]
    library(tmp_path, {"Reed.sfz": sfz.format("b", "a")})
    assert heard(corpus, [30, 100]) == [[3], [2]]
