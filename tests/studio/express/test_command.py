import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

from smalti.base.errors import SmaltiError
from smalti.cli.express import command
from smalti.corpus.solo import SLURRED
from smalti.score import read_score, write_midi
from smalti.studio.express.command import Request, express
from smalti.studio.express.labels import read_labels
from smalti.studio.express.model import write_model
from tests.support.musicxml import document, note, ornament, signed, slur, words
from tests.support.scores import midi_objects
from tests.support.sines import keys
from tests.support.soloist import score_of, solo_corpus, tune


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, model):
    monkeypatch.chdir(tmp_path)
    write_midi("tune.mid", tune(99, 14).notes)
    write_model(tmp_path / "saved.json", model)


def run(score, corpus, options=""):
    arguments = [score, str(corpus), "-o", "out.wav", *options.split()]
    return CliRunner().invoke(command, arguments, catch_exceptions=False)


def test_the_midi_is_on_the_clock_of_the_audio_and_the_labels_play_the_same(pool, tmp_path):
    options = "--midi out.mid --labels out.txt --plot out.png --explain --save-model m.json"
    assert "Learned from 240 notes" in run("tune.mid", pool.corpus.path, options).stdout
    audio, played = soundfile.read("out.wav")[0], read_score("out.mid").notes
    assert played["key"].tolist() == tune(99, 14).notes["key"].tolist()
    for row in played:
        assert keys(audio, row["onset"] + 0.03, row["offset"] - 0.05, 5) == [row["key"]]
    assert np.corrcoef(played["key"], played["velocity"])[0, 1] > 0.8
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    for score, options in (("out.txt", ""), ("tune.mid", "--model m.json")):
        run(score, pool.corpus.path, options)
        assert np.array_equal(soundfile.read("out.wav")[0], audio)


def test_written_slurs_staccatos_and_ornaments_are_played(pool, tmp_path):
    slurred = slur("C", "start") + note("D") + slur("E", "stop")
    short = signed("F", "<articulations><staccato/></articulations>")
    bars = slurred + short, ornament("G", "<inverted-mordent/>") + note("E") + words("D.S.")
    (tmp_path / "tune.xml").write_text(document(*bars), encoding="utf-8")
    for amount in (0, 1):
        told = run("tune.xml", pool.corpus.path, f"--amount {amount} --labels out.txt").stderr
        notes = read_labels(tmp_path / "out.txt")
        assert notes["key"].tolist() == [60, 62, 64, 65, 67, 69, 67, 64]
        assert np.flatnonzero(notes["legato"] >= SLURRED).tolist() == [0, 1, 4, 5]
        assert notes["onset"][4] - notes["offset"][3] > 0.15
        assert "tune.xml: the D.S. in bar 2 is not taken" in told


def test_tempo_and_transposition(pool):
    run("tune.mid", pool.corpus.path, "--amount 0 --tempo 200 --transpose -2 --midi out.mid")
    played, written = read_score("out.mid").notes, tune(99, 14).notes
    assert played["onset"] == pytest.approx(written["beat"] * 0.3, abs=0.002)
    assert (played["key"] == written["key"] - 2).all()


def test_the_top_line_is_played_unless_a_part_is_chosen(pool):
    low, high = score_of([60, 62, 60]).notes, score_of([67, 69, 71]).notes
    high["part"] = high["channel"] = 1
    write_midi("duet.mid", np.concatenate([low, high]))
    assert "top line" in run("duet.mid", pool.corpus.path, "--amount 0 --midi out.mid").stderr
    assert read_score("out.mid").notes["key"].tolist() == [67, 69, 71]
    assert not run("duet.mid", pool.corpus.path, "--amount 0 --midi out.mid --part 1").stderr
    assert read_score("out.mid").notes["key"].tolist() == [60, 62, 60]
    with pytest.raises(SmaltiError, match=r"'oboe' does not name one of its parts, which are 1"):
        run("duet.mid", pool.corpus.path, "--part oboe")


def test_a_small_corpus_says_what_it_needs_and_can_borrow_a_model(tmp_path):
    small = solo_corpus(tmp_path / "small.smalti", 2, sets=("alto", "tenor"))
    with pytest.raises(SmaltiError, match="has 40 solo notes with a score, and learning needs 150"):
        run("tune.mid", small, "--set alto")
    assert not (tmp_path / "out.wav").exists()
    assert (
        "--set chooses from 'alto', 'tenor'" in run("tune.mid", small, "--model saved.json").stderr
    )
    assert soundfile.info("out.wav").duration > 7


def test_a_corpus_of_chords_is_refused(sines):
    with pytest.raises(SmaltiError, match="no recording of one line"):
        run("tune.mid", sines)


def test_a_melody_out_of_range_is_remarked(pool):
    assert "far outside" in run("tune.mid", pool.corpus.path, "--amount 0 --transpose 24").stderr


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--midi tune.mid", "uses that file already"),
        ("--midi nowhere/out.mid", "folder does not exist"),
        ("--plot out.doc", "must end in"),
        ("--labels out.mid", "name a .txt"),
        ("--set oboe", "no solos in 'oboe'"),
    ],
)
def test_a_bad_option_is_refused_before_anything_is_written(pool, tmp_path, options, cause):
    with pytest.raises(SmaltiError, match=cause):
        run("tune.mid", pool.corpus.path, options)
    assert not (tmp_path / "out.wav").exists()


def test_nan_is_not_an_amount(pool):
    assert run("tune.mid", pool.corpus.path, "--amount nan").exit_code == 2


def test_a_midi_object_is_performed_as_its_file(pool, tmp_path):
    sounds = []
    for source in ("tune.mid", *midi_objects("tune.mid")):
        express(Request(source, pool.corpus.path, tmp_path / "out.wav", amount=0), print)
        sounds.append(soundfile.read("out.wav")[0])
    assert sounds[0].any() and all(np.array_equal(sound, sounds[0]) for sound in sounds)
