"""From a folder to a corpus, and the same again after something has changed or gone wrong."""

import errno
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

from smalti.base.errors import SmaltiError
from smalti.corpus.container import ContainerWriter
from smalti.corpus.corpus import Corpus
from smalti.indexer import index
from smalti.indexer.pipeline.shards import shards_folder
from smalti.studio.demo.tunes import LAMENT, MORNING
from tests.support.folders import write_note, write_phrase

pytestmark = pytest.mark.usefixtures("worked")


@pytest.fixture
def folder(tmp_path):
    for name, pitch in (("a", 60), ("b", 62), ("c", 64)):
        write_note(tmp_path / "in" / f"{name}.wav", pitch)
    return tmp_path / "in"


@pytest.fixture
def output(tmp_path):
    return tmp_path / "out.smalti"


def keys_in(path):
    corpus = Corpus(path)
    return {corpus.recordings[n["recording"]].name: int(n["key"]) for n in corpus.notes}


def beside(output):
    return sorted(path.name for path in output.parent.iterdir())


def test_each_file_of_an_untidy_folder_is_taken_for_what_it_is(tmp_path, output):
    top = tmp_path / "in"
    written = write_phrase(MORNING, top / "Fru\u0308h lied.wav", top / "FR\u00dcH LIED.MID")
    write_note(top / "bank" / "wrong suffix.mp3", 57.3)
    hits = np.random.default_rng(0).normal(0, 0.2, (6, 8000)) * np.exp(-np.arange(8000) / 900)
    soundfile.write(top / "hits.flac", hits.ravel(), 16_000)
    soundfile.write(top / "silence.wav", np.zeros(8000), 8000)
    for name in ("broken.wav", "._hits.flac", ".DS_Store", "cover.jpg", "parts.pdf"):
        (top / name).write_bytes(b"\0\5\26\7" * 100)

    summary = index(top, output)
    assert {r.name: (r.kind, r.sound_set) for r in summary.corpus.recordings} == {
        "Fr\u00fch lied.wav": ("scored", "in"),
        "hits.flac": ("unpitched", "in"),
        "bank/wrong suffix.mp3": ("note", "bank"),
    }
    broken, silence = summary.faults
    assert "broken.wav: not audio" in broken and silence.endswith("silence.wav: it is silent")
    corpus = Corpus(output)
    notes = corpus.notes[corpus.notes["recording"] == 0]
    assert sorted(notes["key"]) == sorted(written["key"])
    assert corpus.notes["key"][corpus.notes_of(0)].tolist() == written["key"][:4].tolist()
    assert (corpus.read(0) == soundfile.read(top / "Fru\u0308h lied.wav")[0]).all()
    assert beside(output) == ["in", "out.smalti"]


def test_a_wrong_score_is_refused_until_a_folder_of_scores_has_the_right_one(folder, output):
    write_phrase(LAMENT, folder / "song.wav")
    write_phrase(MORNING, score=folder / "song.mid")
    (fault,) = index(folder, output).faults
    assert "song.wav: skipped with its score" in fault and "song.mid" in fault

    scores = folder.parent / "scores"
    for number, tune in enumerate((MORNING, LAMENT)):
        write_phrase(tune, score=scores / f"{number}.mid")
    summary = index(folder, output, scores)
    assert "paired by its content with 1.mid" in summary.corpus.recordings[-1].remarks
    assert (summary.reused, summary.faults) == (3, [])
    (scores / "0.mid").unlink()
    assert index(folder, output, scores).reused == 4
    write_phrase(MORNING, score=scores / "1.mid")
    assert len(index(folder, output, scores).faults) == 1


def test_only_what_changed_is_redone_and_the_result_is_that_of_a_fresh_run(folder, output, worked):
    index(folder, output)
    worked.clear()
    dates = (folder / "b.wav").stat()
    os.utime(write_note(folder / "b.wav", 63), ns=(dates.st_atime_ns, dates.st_mtime_ns))
    write_note(folder / "d.wav", 65)
    (folder / "c.wav").unlink()
    (folder / "a.wav").touch()
    assert index(folder, output).reused == 1 and sorted(worked) == ["b.wav", "d.wav"]
    assert keys_in(output) == {"a.wav": 60, "b.wav": 63, "d.wav": 65}
    index(folder, output.with_name("fresh.smalti"))
    assert output.read_bytes() == output.with_name("fresh.smalti").read_bytes()


def test_with_nothing_changed_the_corpus_is_not_written(folder, output):
    index(folder, output)
    before = output.stat()
    assert index(folder, output).reused == 3
    assert (output.stat().st_ino, output.stat().st_mtime_ns) == (before.st_ino, before.st_mtime_ns)


def test_a_moved_or_copied_recording_is_not_redone(folder, output, worked):
    index(folder, output)
    worked.clear()
    (folder / "soft").mkdir()
    shutil.move(folder / "a.wav", folder / "soft")
    shutil.copy(folder / "b.wav", folder / "soft")
    index(folder, output)
    assert keys_in(output) == {"b.wav": 62, "c.wav": 64, "soft/a.wav": 60, "soft/b.wav": 62}
    assert worked == [] and Corpus(output).sound_sets == ["in", "soft"]


@pytest.mark.skipif(not Path("/proc/self/maps").exists(), reason="needs Linux to show mappings")
def test_the_old_corpus_is_let_go_before_it_is_replaced_as_windows_requires(
    folder, output, monkeypatch
):
    index(folder / "a.wav", output)
    replace, mapped = Path.replace, []

    def replace_and_look(draft, target):
        mapped.append(str(target) in Path("/proc/self/maps").read_text())
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", replace_and_look)
    assert index(folder, output).reused == 1 and mapped == [False] * 3


def test_a_damaged_corpus_is_made_again(folder, output):
    index(folder, output)
    whole = output.read_bytes()
    output.write_bytes(whole[:1000] + b"damage" + whole[1006:])
    assert index(folder, output).reused == 0 and output.read_bytes() == whole


@pytest.mark.parametrize("room", [1, 2], ids=["in a shard", "while joining"])
def test_a_full_disk_costs_neither_the_old_corpus_nor_the_work_done(
    folder, output, monkeypatch, room
):
    index(folder / "a.wav", output)
    old, finish, finished = output.read_bytes(), ContainerWriter.finish, []

    def finish_until_full(writer, about):
        finished.extend(about["recordings"])
        if len(finished) > room:
            raise OSError(errno.ENOSPC, "No space left on device")
        finish(writer, about)

    with monkeypatch.context() as patch, pytest.raises(SmaltiError, match=r"out\.smalti: no space"):
        patch.setattr(ContainerWriter, "finish", finish_until_full)
        index(folder, output)
    assert output.read_bytes() == old
    assert index(folder, output).reused == 1 + room
    assert len(keys_in(output)) == 3 and beside(output) == ["in", "out.smalti"]


def test_with_nothing_usable_the_old_corpus_stays(folder, output):
    index(folder, output)
    old = output.read_bytes()
    (folder / "a.wav").write_bytes(b"")
    with pytest.raises(SmaltiError, match=r"a\.wav: the file is empty\n.*not written"):
        index(folder / "a.wav", output)
    with pytest.raises(SmaltiError, match="missing: no such file"):
        index(folder / "missing", output)
    assert output.read_bytes() == old and beside(output) == ["in", "out.smalti"]


def test_a_file_that_is_not_a_corpus_is_never_replaced(folder):
    before = (folder / "a.wav").read_bytes()
    with pytest.raises(SmaltiError, match="exists and is not a corpus"):
        index(folder, folder / "a.wav")
    assert (folder / "a.wav").read_bytes() == before


def test_two_runs_cannot_write_one_corpus(folder, output):
    with shards_folder(output), pytest.raises(SmaltiError, match="another `smalti index`"):
        index(folder, output)
