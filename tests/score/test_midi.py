import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from smalti.base.errors import SmaltiError
from smalti.score import read_score, write_midi
from smalti.score.model import SCORE_NOTE
from tests.support.scores import assert_playable_or_refused, played, read, seeded
from tests.support.shared_data import DATA, needs_data

END = "00 ff2f00"
C, D = "00 903c50 60 803c00", "00 903e50 60 803e00"  # a beat each
TWO_NOTES = [(0, 0.5, 60), (0.5, 1, 62)]


def chunk(name, body):
    return name + struct.pack(">I", len(body)) + body


def midi(*tracks, kind=1, division=96):
    header = chunk(b"MThd", struct.pack(">HHh", kind, len(tracks), division))
    return header + b"".join(chunk(b"MTrk", bytes.fromhex(track + END)) for track in tracks)


CLEAN = midi(C + D)
SAME = {
    "type 0": midi(C + D, kind=0),
    "type 2": midi(C, D, kind=2),
    "rmi": chunk(b"RIFF", b"RMID" + chunk(b"data", CLEAN) + chunk(b"LIST", b"INFO")),
    "unknown chunk": CLEAN[:14] + chunk(b"XFIH", b"MTrk junk") + CLEAN[14:],
    "SMPTE": midi(C + D, division=-(24 << 8) + 8),
    "high resolution": midi("00 903c50 81ff7f 3c00 00 3e50 81ff7f 3e00", division=32767),
    "running status": midi("00 903c50 00 ff010141 60 3c00 00 f0027ef7 00 3e50 60 3e00"),
    "bad key signature": midi("00 ff59024009" + C + D),
    "bad data byte": midi("00 b007ff" + C + D),
    "drums": midi(C + D, "00 992450 60 892400"),
    "never released": midi(C + "00 903e50 60 ff0100"),
    "stray release": midi("00 803e00" + C + D),
    "no end mark": CLEAN[:-4],
    "wrong length": CLEAN[:18] + b"\0\0\xff\xff" + CLEAN[22:],
    "padding": CLEAN + b"\x1a" * 30,
    "Shift JIS": midi("00 ff0304 83738341" + C + D),
}


@pytest.mark.parametrize("form", SAME)
def test_files_as_people_have_them(form):
    assert played(read(SAME[form])) == TWO_NOTES


def test_tempo_may_be_in_any_track():
    assert played(read(midi(C + D, "60 ff5103 0f4240"))) == [(0, 0.5, 60), (0.5, 1.5, 62)]


def test_the_pedal_holds_a_note_until_it_is_lifted_or_struck_again():
    score = read(midi("00 b0407f" + C + D + C + "60 b04000"))
    assert played(score) == [(0, 1, 60), (0.5, 2, 62), (1, 2, 60)]
    assert score.notes["release"].tolist() == [0.5, 1, 1.5]


def test_overlapping_notes_of_one_key_both_sound():
    score = read(midi("00 903c50 60 903c50 60 803c00 60 803c00"))
    assert played(score) == [(0, 1, 60), (0.5, 1.5, 60)]
    assert [(time, message[0]) for time, message in score.events][-1] == (1.5, 0x80)


def sent(score):
    pairs = zip(score.events, score.routes, strict=True)
    return [(time, message.hex(), route.port) for (time, message), route in pairs]


PORT_1 = "00 ff210101"


@pytest.mark.parametrize(
    ("first", "second"), [("", PORT_1), ("00 ff090141", "00 ff090142")], ids=["number", "name"]
)
def test_one_key_on_two_ports_is_two_notes(first, second):
    score = read(midi(first + "00 903c50 8140 803c00", second + "30 903c50 30 803c00"))
    assert sent(score) == [
        (0, "903c50", 0),
        (0.25, "903c50", 1),
        (0.5, "803c00", 1),
        (1, "803c00", 0),
    ]


def test_pedals_programs_and_all_notes_off_keep_to_their_port():
    score = read(midi(C + D, "00 c028 00 b0407f" + PORT_1 + "30 b07b00 00 904350 30 804300"))
    assert played(score) == [(0, 0.5, 60), (0.25, 1, 67), (0.5, 1, 62)]
    assert score.programs == (None, 40)
    assert sent(score)[-1] == (1, "b04000", 1)


def test_a_track_may_change_port_and_a_set_up_track_follows_the_music():
    score = read(midi("00 b00764", PORT_1 + C + "00 ff210102" + D))
    assert [port for *_, port in sent(score)] == [1, 1, 1, 2, 2]


def test_drums_are_kept_apart_on_channel_ten():
    score = read(midi(C, PORT_1 + "00 b00078 00 902650 60 802600", "60 992450 00 892400"))
    assert played(score) == [(0, 0.5, 60)] and len(score.events) == 2 and len(score.parts) == 1
    assert score.drums[["onset", "key", "channel"]].tolist() == [(0, 38, 9), (0.5, 36, 9)]
    assert [m.hex() for _, m in score.drum_events] == ["992650", "892600", "992450", "892400"]


def test_one_kit_keeps_its_controllers():
    score = read(midi("00 b90740 00 992450 60 892400"))
    assert score.drum_events[0].message.hex() == "b90740" and not score.events


def test_a_note_of_no_length_is_played_unless_it_doubles_another():
    score = read(midi("00 902450 00 802400 00 903c50 00 803c00" + C))
    assert [message for _, message, _ in sent(score)] == ["902450", "802400", "903c50", "803c00"]
    assert played(score) == [(0, 0.5, 60)]


def test_a_tiny_file_that_lasts_a_year_is_refused():
    with pytest.raises(SmaltiError, match="limit for a score is 12"):
        read(midi("00 903c50 ffffff7f 803c00", division=4))


@seeded
@given(st.lists(st.tuples(st.integers(0, 200), st.binary(max_size=4)), max_size=5))
def test_any_damage_leaves_a_playable_score_or_one_line(edits):
    data = midi("00 ff5103 07a120 00 ff5804 03021808 00 b0407f" + C + D + C, D + "00 b07b00" + D)
    for place, patch in edits:
        place %= len(data)
        data = data[:place] + patch + data[place + 1 :]
    assert_playable_or_refused(data)


MESSAGES = st.sampled_from(
    [
        "903c50",
        "903c00",
        "803c00",
        "913c50",
        "813c00",
        "b0407f",
        "b04000",
        "b0427f",
        "b07800",
        "b07b00",
        "993c50",
        "893c00",
        "ff210100",
        "ff210101",
    ]
)


@seeded
@given(st.lists(st.lists(st.tuples(st.sampled_from(["00", "30"]), MESSAGES)), max_size=3))
def test_every_note_is_released_whatever_the_keys_and_pedals_do(tracks):
    assert_playable_or_refused(midi(*("".join(map("".join, track)) for track in tracks)))


@seeded
@given(
    st.dictionaries(
        st.integers(0, 127), st.tuples(st.floats(0, 99), st.floats(0.01, 9)), min_size=1
    )
)
def test_what_is_written_is_read_back(tmp_path_factory, spans):
    notes = np.zeros(len(spans), SCORE_NOTE)
    notes["key"], notes["velocity"], notes["channel"] = sorted(spans), 70, 9
    notes["onset"], notes["offset"] = np.cumsum([spans[key] for key in sorted(spans)], axis=1).T
    write_midi(path := tmp_path_factory.getbasetemp() / "written.mid", notes)
    back = np.sort(read_score(path).notes, order="key")
    for column in ("key", "velocity", "onset", "offset"):
        assert back[column] == pytest.approx(notes[column], abs=1e-3)


SCALE = [60, 62, 64, 65, 67, 69, 71, 72]
BOTH_SCALES = [key + step for key in SCALE for step in (0, 1)]
CHORDS = [
    60,
    64,
    67,
    62,
    65,
    69,
    64,
    67,
    71,
    65,
    69,
    72,
    67,
    71,
    74,
    69,
    72,
    76,
    71,
    74,
    77,
    72,
    76,
    79,
]


@needs_data
@pytest.mark.parametrize(
    ("pattern", "keys", "seconds"),
    [
        ("c-major-scale", SCALE, 4),
        ("non-midi-track", SCALE, 4),
        ("running-status-metaevent", SCALE, 4),
        ("vlq-*", SCALE, 4),
        ("2-tracks-type-[01]", BOTH_SCALES, 4.5),
        ("2-tracks-type-2", BOTH_SCALES[::2] + BOTH_SCALES[1::2], 9),
        ("multichannel-chords-*", CHORDS, 4),
        ("silence-*", [], 5),
        ("track-length", [60], 1.5),
    ],
)
def test_the_format_s_corners_read_as_their_text_says(pattern, keys, seconds):
    scores = [read_score(path) for path in (DATA / "midi-files").glob(f"test-{pattern}.mid")]
    assert scores and all((s.notes["key"].tolist(), s.seconds) == (keys, seconds) for s in scores)


@needs_data
@pytest.mark.parametrize("name", ["empty", "empty-file", "not-a-midi-file"])
def test_empty_and_foreign_files_are_refused_by_name(name):
    with pytest.raises(SmaltiError, match=rf"test-{name}\.mid: .*(empty|not a MIDI)"):
        read_score(DATA / "midi-files" / f"test-{name}.mid")
