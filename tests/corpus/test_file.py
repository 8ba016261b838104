"""The corpus file: what goes in comes out, and nothing damaged gets through."""

import errno
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from smalti.base.atomic import remove_drafts, replacing
from smalti.base.errors import SmaltiError
from smalti.corpus.container import ContainerWriter, read_container
from smalti.corpus.corpus import Corpus
from smalti.corpus.summary import summarize
from smalti.corpus.tables import MEMBER, NOTE, UNIT, Recording
from smalti.corpus.writer import write_corpus
from smalti.dsp.pitch import class_set

SOUND = (np.random.default_rng(0).integers(-30000, 30000, (2000, 2)) / 32768).astype(np.float32)
CHORDS = ([60, 64, 67], [48, 62], [72, 76, 79])
seeded = settings(derandomize=True, deadline=None, max_examples=300)


def write(path):
    with write_corpus(path) as writer:
        for number, keys in enumerate(CHORDS):
            notes, units = np.zeros(len(keys), NOTE), np.zeros(1, UNIT)
            writer.add_clip(SOUND, 8000)
            notes["clip"] = [writer.add_clip(SOUND[:100, 0] / key, 8000, 0.1) for key in keys]
            notes["key"] = keys
            units["classes"], units["members"], units["end"] = class_set(keys), len(keys), 6
            members = np.array([(0, note) for note in range(len(keys))], MEMBER)
            recording = Recording(f"é{number}.wav", "ab"[number % 2], "scored")
            writer.add_recording(recording, {"notes": notes, "units": units, "members": members})
    return path


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return write(tmp_path_factory.mktemp("corpus") / "whole.smalti")


def beside(whole, data):
    path = whole.with_name("other.smalti")
    path.unlink(missing_ok=True)  # an earlier example may still have it mapped
    path.write_bytes(data)
    return path


def test_sound_notes_and_partitions_come_back(whole):
    corpus = Corpus(whole)
    assert np.array_equal(corpus.read(corpus.recording_clips[2]), SOUND)
    assert [corpus.notes["key"][corpus.notes_of(n)].tolist() for n in range(3)] == list(CHORDS)
    assert corpus.read(corpus.notes["clip"][-1])[:, 0] == pytest.approx(
        SOUND[:100, 0] / 79, abs=1e-6
    )
    assert corpus.partition(class_set([0, 4, 7])).tolist() == [0, 2]
    assert corpus.envelope_of(0) == pytest.approx(np.sqrt(np.mean(SOUND**2)), rel=0.05)


@pytest.mark.parametrize("cuts", [[], [1, 700, 1024]])
def test_the_envelope_follows_the_level_however_the_audio_is_cut_into_blocks(tmp_path, cuts):
    sound = np.repeat(np.float32([[0.5, -0.5], [0.1, 0.1]]), [4096, 4100], axis=0)
    with write_corpus(tmp_path / "x.smalti") as writer:
        writer.add_long_clip(np.split(sound, cuts), 8000, 0.5)
        writer.add_recording(Recording("x", "x", "unpitched"), {})
    envelope = Corpus(tmp_path / "x.smalti").envelope_of(0)
    assert [*envelope[:6], *envelope[10:]] == pytest.approx([0.5] * 6 + [0.1] * 7, rel=1e-4)


def test_a_copy_has_the_same_bytes(whole, tmp_path):
    corpus = Corpus(whole)
    with write_corpus(tmp_path / "copy.smalti") as writer:
        for number, recording in enumerate(corpus.recordings):
            writer.copy_clips(corpus, number)
            writer.add_recording(recording, corpus.tables_of(number))
    assert (tmp_path / "copy.smalti").read_bytes() == whole.read_bytes()


def test_summary(whole):
    summary = summarize(Corpus(whole))
    assert (summary.units, summary.minutes, summary.pitch_class_sets) == (3, 0.3, 2)
    assert (summary.pitch_range, summary.gaps) == ((48, 79), [(49, 59), (68, 71), (73, 75)])
    assert [(s.name, s.pitch_range) for s in summary.sound_sets] == [
        ("a", (60, 79)),
        ("b", (48, 62)),
    ]


@seeded
@given(st.data())
def test_a_file_cut_off_anywhere_is_refused(whole, data):
    length = data.draw(st.integers(1, whole.stat().st_size - 1))
    with pytest.raises(SmaltiError, match=r"other\.smalti: .*cut off"):
        Corpus(beside(whole, whole.read_bytes()[:length]))


@seeded
@given(st.data())
def test_a_changed_byte_is_refused_unless_it_is_padding(whole, data):
    changed = bytearray(whole.read_bytes())
    place = data.draw(st.integers(0, 39) | st.integers(0, len(changed) - 1))
    changed[place] ^= data.draw(st.integers(1, 255))
    try:
        corpus = Corpus(beside(whole, changed))
    except SmaltiError as error:
        assert "other.smalti: " in str(error)
    else:
        original = Corpus(whole)
        assert corpus.recordings == original.recordings
        assert all(a.tobytes() == corpus.arrays[n].tobytes() for n, a in original.arrays.items())


def test_a_newer_file_and_a_foreign_one_say_so(whole):
    data = whole.read_bytes()
    with pytest.raises(SmaltiError, match="newer than this smalti"):
        Corpus(beside(whole, data[:8] + struct.pack("<Q", 99) + data[16:]))
    with pytest.raises(SmaltiError, match="not a smalti corpus"):
        Corpus(beside(whole, b"RIFF" + data[4:]))


@pytest.mark.parametrize(
    ("table", "column", "value"),
    [
        ("clips", "frames", 1 << 40),
        ("clips", "first_sample", -1),
        ("clips", "channels", 3),
        ("clips", "rate", 0),
        ("clips", "scale", np.nan),
        ("notes", "clip", 999),
        ("notes", "key", 128),
        ("notes", "onset", np.inf),
        ("units", "members", 99),
        ("units", "classes", 4096),
        ("units", "recording", 3),
        ("members", "note", -1),
    ],
)
def test_tables_that_point_astray_are_refused_despite_their_checksums(
    whole, tmp_path, table, column, value
):
    arrays, about = read_container(whole)
    arrays[table] = arrays[table].copy()
    arrays[table][column][-1] = value
    with (tmp_path / "astray.smalti").open("wb") as file:
        writer = ContainerWriter(file)
        for name, array in arrays.items():
            writer.append(name, array)
        writer.finish(about)
    with pytest.raises(SmaltiError, match=f"table of {table} is out of range"):
        Corpus(tmp_path / "astray.smalti")


def test_a_full_disk_leaves_the_old_corpus_whole(tmp_path):
    path = write(tmp_path / "old.smalti")
    before = path.read_bytes()
    with pytest.raises(SmaltiError, match=r"old\.smalti: no space"), write_corpus(path) as writer:
        writer.add_clip(SOUND, 8000)
        raise OSError(errno.ENOSPC, "No space left on device")
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]


def test_replacing_writes_through_a_link(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "real")
    with replacing(tmp_path / "link") as draft:
        draft.write_text("new")
    assert (tmp_path / "link").is_symlink() and (tmp_path / "real").read_text() == "new"


def test_only_a_corpus_s_own_drafts_are_removed(tmp_path):
    for name in (".a.12.draft.smalti", ".ab.12.draft.smalti", "a.smalti"):
        (tmp_path / name).touch()
    remove_drafts(tmp_path / "a.smalti")
    assert sorted(path.name for path in tmp_path.iterdir()) == [".ab.12.draft.smalti", "a.smalti"]


def test_opening_a_corpus_does_not_use_the_parser_that_threads_cannot_share(tmp_path, monkeypatch):
    table = np.ones(3, [("recording", "<i4"), ("row", "<f4", 16), ("grid", "<i2", (2, 3))])
    with (path := tmp_path / "shapes").open("wb") as file:
        writer = ContainerWriter(file)
        writer.append("table", table)
        writer.finish({})
    with monkeypatch.context() as patch:
        patch.delattr("ast.parse")
        arrays, _ = read_container(path)
    assert arrays["table"].dtype == table.dtype and arrays["table"].tobytes() == table.tobytes()
