from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from smalti.indexer.banks.labels import layer_number, marked_dynamic, stated_pitches


def stated(folder, stem, data=b""):
    path = Path(folder, f"{stem}.wav")
    path.write_bytes(data)
    return stated_pitches(path)


@pytest.mark.parametrize(
    ("stem", "key"),
    [
        *((name, 61) for name in ("C#4", "Db4", "Cs4", "db4", "DB4", "C♯4", "D♭4", "C-sharp4")),
        ("voice_c6", 84),
        ("bb3", 58),
        ("b3", 59),
        ("Cb4", 59),
        ("A-1", 9),
        ("PianoA0v12", 21),
        ("Piano.ff.Eb5.stereo", 75),
        ("Bb clarinet As3_rr2", 58),
        ("voices_aa2_F#5", 78),
    ],
)
def test_note_names(tmp_path, stem, key):
    assert stated(tmp_path, stem).items() >= {"name 0": key}.items()
    assert "name 1" not in stated(tmp_path, stem)


@pytest.mark.parametrize("stem", ["take2", "take 60", "bass", "vel100", "mic2", "A440", "rr64"])
def test_what_is_not_a_pitch(tmp_path, stem):
    assert stated(tmp_path, stem) == {}


def test_dynamics():
    assert marked_dynamic("sax_pp_C4") < marked_dynamic("sax mf 03") < marked_dynamic("Sax-LOUD")
    assert marked_dynamic("piano_f4") is None
    assert layer_number("A0v12") == 12


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.text("AbBCfs#♭-_ 0149٣²v", max_size=12), st.binary(max_size=40))
def test_any_name_and_header_give_only_pitches_near_the_keyboard(tmp_path_factory, stem, body):
    header = b"RIFF\0\0\0\0WAVEsmpl" + body
    pitches = stated(tmp_path_factory.getbasetemp(), f"x {stem}", header).values()
    assert all(-14 < pitch < 140 for pitch in pitches)
