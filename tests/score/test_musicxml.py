import io
import re
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from smalti.base.errors import SmaltiError
from tests.support.musicxml import (
    BACKWARD,
    FORWARD,
    backup,
    document,
    ending,
    level,
    meter,
    note,
    ornament,
    rest,
    signed,
    slur,
    wedge,
    words,
)
from tests.support.scores import assert_playable_or_refused, played, read, seeded


def zipped(data, name="score.xml"):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("META-INF/container.xml", f'<c><rootfile full-path="{name}"/></c>')
        archive.writestr(name, data)
    return buffer.getvalue()


def keys(*bars, **options):
    return read(document(*bars, **options).encode()).notes["key"].tolist()


TEXT = document(note("C") + note("D"))
SAME = {
    "plain": TEXT.encode(),
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.encode("utf-16"),
    "Windows": TEXT.replace("\n", "\r\n").encode("cp1252"),
    "blank first line": f"\n{TEXT}".encode(),
    "namespace": TEXT.replace("<score-partwise>", '<score-partwise xmlns="urn:x">').encode(),
    "mxl": zipped(TEXT),
}


@pytest.mark.parametrize("form", SAME)
def test_files_as_people_have_them(form):
    score = read(SAME[form])
    assert played(score) == [(0, 0.5, 60), (0.5, 1, 62)] and score.parts == ("Flûte",)


def test_chords_voices_rests_ties_and_tempo():
    upper = note("E", 1) + note("G", 1, "<chord/>") + "<note><rest/><duration>1</duration></note>"
    lower = "<backup><duration>2</duration></backup>" + note("C", 2, '<tie type="start"/>')
    score = read(document('<sound tempo="60"/>' + upper + lower, note("C", 1)).encode())
    assert played(score) == [(0, 3, 60), (0, 1, 64), (0, 1, 67)]


def test_a_clarinet_sounds_a_tone_lower():
    assert keys(note("D"), attributes="<transpose><chromatic>-2</chromatic></transpose>") == [60]


def test_percussion_is_kept_as_drums():
    score = read(document(note("F"), attributes="<clef><sign>percussion</sign></clef>").encode())
    assert score.drums["key"].tolist() == [36] and not len(score.notes) and not score.events
    assert [message.hex() for _, message in score.drum_events] == ["992450", "892440"]


def drums(header, *notes):
    music = "".join(f"<note>{inner}<duration>1</duration></note>" for inner in notes)
    return read(document(music).replace("<part-name>Flûte</part-name>", header).encode())


def test_a_drum_is_known_by_its_midi_key_its_name_or_its_place():
    header = (
        '<part-name>Drum Set</part-name><score-instrument id="a"/><score-instrument id="b">'
        "<instrument-name>Cowbell</instrument-name></score-instrument>"
        '<midi-instrument id="a"><midi-unpitched>40</midi-unpitched></midi-instrument>'
    )
    place = "<display-step>G</display-step><display-octave>5</display-octave>"
    hits = [f'<unpitched/><instrument id="{name}"/>' for name in "ab"]
    score = drums(header, *hits, f"<unpitched>{place}</unpitched><notehead>x</notehead>")
    assert score.drums["key"].tolist() == [39, 56, 42] and not score.parts
    assert drums("<part-name>Triangle</part-name>", "<unpitched/>").drums["key"].tolist() == [81]
    assert not len(drums("<part-name>Narrator</part-name>", "<unpitched/>").drums)


def test_parts_beyond_the_fifteenth_go_to_further_ports():
    parts = "".join(f'<part id="{n}"><measure>{note("C")}</measure></part>' for n in range(32))
    score = read(f"<score-partwise>{parts}</score-partwise>".encode())
    pairs = zip(score.events, score.routes, strict=True)
    used = {r.part: (r.port, e.message[0] & 15) for e, r in pairs if e.message[0] >> 4 == 9}
    assert len(set(used.values())) == 32 and (used[14], used[15], used[31]) == (
        (0, 15),
        (1, 0),
        (2, 1),
    )


def test_a_broken_chord_tied_into_a_chord_is_struck_once():
    start, stop = '<tie type="start"/>', '<tie type="stop"/>'
    bars = (
        note("D", 1, start) + note("F", 1, start),
        note("D", 2, stop) + note("F", 2, "<chord/>" + stop),
    )
    assert played(read(document(*bars).encode())) == [(0, 2, 62), (0.5, 2, 65)]


def test_a_tie_with_no_end_nearby_holds_nothing():
    start, stop = note("D", 1, '<tie type="start"/>'), note("D", 1, '<tie type="stop"/>')
    assert keys(start + note("E"), note("D")) == [62, 64, 62]
    assert keys(start, note("E"), note("E"), stop) == [62, 64, 64, 62]


@pytest.mark.parametrize(
    ("bar", "beats"),
    [
        (note("C", 3) + backup(3) + rest(3) + rest(3), 3),
        (note("C", 3) + backup(3) + note("E") + rest(5), 3),
        (note("C", 2) + backup(2) + rest(6), 3),
        (rest(3) + backup(3) + rest(8), 3),
        (rest(4).replace("<rest", '<rest measure="yes"'), 3),
        (note("C", 7) + rest(1) + backup(8) + rest(3), 8),
    ],
    ids=["silent voice", "after a note", "short voice", "all silent", "whole rest", "cadenza"],
)
def test_notes_may_lengthen_a_bar_but_surplus_rests_do_not(bar, beats):
    score = read(document(note("G", 3), bar, note("A"), attributes=meter(3)).encode())
    assert score.notes["beat"][-1] == pytest.approx(3 + beats)


def test_a_whole_rest_does_not_fill_out_an_upbeat():
    bars = note("G") + backup(1) + rest(3), note("C", 3)
    notes = read(document(*bars, attributes=meter(3)).encode()).notes
    assert notes["beat"] == pytest.approx([0, 1]) and notes["bar_beat"] == pytest.approx([2, 0])


def test_a_bar_repeat_sign_plays_the_bar_before():
    sign = '<attributes><measure-style><measure-repeat type="{}"/></measure-style></attributes>'
    bars = note("C", 4), sign.format("start") + rest(4), "", sign.format("stop") + rest(4)
    assert keys(*bars) == [60, 60, 60]


def test_repeats_and_endings_are_played_out():
    bars = (note("C"), FORWARD + note("D"), ending(1, note("E") + BACKWARD), ending(2, note("F")))
    assert keys(*bars) == [60, 62, 64, 62, 65]


def test_da_capo_al_fine_takes_no_repeat():
    bars = (note("C") + BACKWARD + words("Fine"), note("D") + words("D.C. al Fine"))
    assert keys(*bars) == [60, 60, 62, 60]


def test_dynamics_become_velocities():
    score = read(document(level("pp") + note("C") + level("ff") + note("C")).encode())
    assert score.notes["velocity"].tolist() == [33, 112]


def test_a_grace_note_takes_its_time_from_the_note_before():
    score = read(document(note("C") + note("E", 0, "<grace/>") + note("D")).encode())
    assert played(score) == [(0, 0.438, 60), (0.438, 0.5, 64), (0.5, 1, 62)]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: zipped(b" " * (129 << 20)), "more than 128 MB"),
        (lambda: zipped(TEXT)[:-30], "cut off or damaged"),
        (lambda: TEXT[:-20].encode(), "cut off or damaged"),
        (lambda: b'<!DOCTYPE s [<!ENTITY a "aaaa">]><score-partwise/>', "entities"),
        (lambda: document(note("C") + BACKWARD.replace("2", "999999")).encode(), "limit"),
        (lambda: document(note("C", "99999999")).encode(), "limit"),
        (lambda: document(ornament("C", "<trill-mark/>", 80_000)).encode(), "500,000 notes"),
        (lambda: document(*[words("D.C.") + note("C")] * 501).encode(), "more than 500 D.C."),
        (lambda: document(note("H")).encode(), "'H' where a note name"),
        (lambda: b"<html></html>", "not a MIDI or MusicXML file"),
    ],
)
def test_refusals_give_their_cause(make, cause):
    with pytest.raises(SmaltiError, match=cause):
        read(make())


PIECES = [
    *(note("C"), note("D", 2, '<tie type="start"/>'), note("D"), note("E", 1, "<chord/>")),
    *(note("F", 0, "<grace/>"), FORWARD, BACKWARD, ending(1, note("G")), ending(2, note("A"))),
    *(words("D.C."), words("D.S."), words("Fine"), words("To Coda"), "<segno/>", "<coda/>"),
    *(level("p"), level("sfz"), '<sound tempo="90" damper-pedal="yes"/>'),
    '<direction><direction-type><wedge type="crescendo"/></direction-type></direction>',
    *(backup(3), rest(5), wedge("diminuendo"), wedge("stop"), note("B", 4), slur("C", "start")),
    *(slur("D", "stop"), signed("E", "<fermata/><arpeggiate/>"), ornament("A", "<turn/>")),
    *(ornament("G", '<trill-mark/><wavy-line type="start"/>'), ornament("B", "<delayed-turn/>")),
    *(ornament("C", f'<tremolo type="{kind}">2</tremolo>') for kind in ("single", "start", "stop")),
    signed("C", "<articulations><staccato/></articulations>"),
    note("D", 1, '<tie type="stop"/>'),
    "<note><unpitched/><duration>1</duration></note>",
    "<attributes><clef><sign>percussion</sign></clef></attributes>",
    "<attributes><time><beats>3</beats><beat-type>4</beat-type></time></attributes>",
]
BARS = st.lists(st.lists(st.sampled_from(PIECES), max_size=5).map("".join), min_size=1, max_size=6)
NUMBERS = st.lists(st.sampled_from([None] * 12 + ["0", "-1", "0.001", "1e9", "nan", "", "x"]))


@seeded
@given(BARS, NUMBERS)
def test_any_notation_gives_a_playable_score_or_one_line(bars, numbers):
    def replaced(match):
        number = numbers.pop() if numbers else None
        return match[0] if number is None else number

    text = re.sub(r'(?<=[>"])\d+(?=[<"])', replaced, document(*bars))
    assert_playable_or_refused(text.encode())


@seeded
@given(st.integers(0, len(SAME["mxl"]) - 1), st.integers(1, 255))
def test_a_damaged_archive_is_read_or_refused_in_one_line(place, flip):
    data = bytearray(SAME["mxl"])
    data[place] ^= flip
    assert_playable_or_refused(bytes(data))
