import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from smalti.base.errors import SmaltiError
from smalti.daemon.engine.midi.scala import key_pitches, read_scale
from tests.support.shared_data import DATA, needs_data
from tests.support.sines import CHORDS, DRY, keys, notes, pitches, play

TRIAD = "! triad.scl\nA just triad\n 3\n!\n 5/4 third\n 701.955\n 2\n"
WHITE_KEYS = "12\n0\n127\n60\n60\n261.6256\n3\n0\nx\n1\nx\n2\n"


def write(folder, name, text, encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def test_with_no_map_key_60_is_degree_0(tmp_path):
    tuned = key_pitches(write(tmp_path, "a.scl", TRIAD), None)
    assert tuned[59:64] == pytest.approx([55.0196, 60, 63.8631, 67.0196, 72], abs=1e-3)


def test_a_map_places_degrees_and_silences_keys(tmp_path, sines):
    files = {"tuning": write(tmp_path, "a.scl", TRIAD)}
    files["keyboard_map"] = write(tmp_path, "a.kbm", WHITE_KEYS)
    audio = play(sines, notes(0, 1, 61, 62, 76), **files)
    assert pitches(audio, 0.1, 0.9) == pytest.approx([63.863, 79.02], abs=0.01)


def test_a_recorded_chord_is_retuned_note_by_note(tmp_path, sines):
    steps = [f"{100.0 * n}" for n in range(1, 13)]
    steps[3] = "5/4"
    write(tmp_path, "just.scl", "\n".join(["Just third", "12", *steps]))
    audio = play(sines, notes(0, 1, *CHORDS[0]), 'tuning = "just.scl"\n' + DRY)
    assert pitches(audio, 0.1, 0.9) == pytest.approx([48, 60, 63.863, 67], abs=0.035)


def test_concert_pitch(sines):
    assert keys(play(sines, notes(0, 1, 69), "concert_pitch = 415\n" + DRY), 0.1, 0.9) == [68]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_files_as_editors_save_them(tmp_path, encoding, ending):
    text = TRIAD.replace("just", "juste é").replace("\n", ending)
    saved = read_scale(write(tmp_path, "b.scl", text, encoding))
    assert saved == read_scale(write(tmp_path, "a.scl", TRIAD))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "it ends before the number of notes"),
        ("x\n3\n5/4\n", "it ends before note 2 of 3"),
        ("x\n1\n701,955\n", "line 3, 701,955: write decimals with a point"),
        ("x\n1\n3/0\n", "must be cents"),
        ("x\n1\n-3/2\n", "must be cents"),
        ("x\n99999999\n", "from 1 to 10000"),
    ],
)
def test_a_fault_names_the_file_and_the_cause(tmp_path, text, cause):
    with pytest.raises(SmaltiError, match=f"a.scl: .*{cause}"):
        read_scale(write(tmp_path, "a.scl", text))


@given(lines=st.lists(st.text("0123./-x! ", max_size=5), max_size=12))
def test_any_text_gives_128_keys_or_a_plain_error(tmp_path, lines):
    text = "\n".join(lines)
    scale, mapping = write(tmp_path, "a.scl", "x\n2\n" + text), write(tmp_path, "a.kbm", text)
    for files in ((scale, None), (None, mapping)):
        with contextlib.suppress(SmaltiError):
            assert len(key_pitches(*files)) == 128


@needs_data
def test_real_scales_open():
    scales = sorted((DATA / "tunings").glob("*.scl"))
    opened = 0
    for scale in scales:
        with contextlib.suppress(SmaltiError):
            opened += key_pitches(scale, None)[60] == 60
    assert opened == len(scales)
