import io
import re
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from smalti.base.errors import SmaltiError
from tests.support.scores import assert_playable_or_refused, played, read, seeded

FORWARD = '<barline><repeat direction="forward"/></barline>'
BACKWARD = '<barline><repeat direction="backward" times="2"/></barline>'


def note(step, duration=1, extra=""):
    pitch = f"<pitch><step>{step}</step><alter>0</alter><octave>4</octave></pitch>"
    return f"<note>{extra}{pitch}<duration>{duration}</duration></note>"


def ending(number, music):
    start, stop = (
        f'<barline><ending number="{number}" type="{t}"/></barline>' for t in ("start", "stop")
    )
    return start + music + stop


def words(text):
    return f"<direction><direction-type><words>{text}</words></direction-type></direction>"


def level(sign):
    return f"<direction><direction-type><dynamics><{sign}/></dynamics></direction-type></direction>"


def document(*bars, attributes=""):
    opening = f"<attributes><divisions>1</divisions>{attributes}</attributes>"
    measures = "".join(f"<measure>{bar}</measure>\n" for bar in (opening + bars[0], *bars[1:]))
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<score-partwise><part-list><score-part id="P">'
        f'<part-name>Flûte</part-name></score-part></part-list><part id="P">{measures}</part>'
        "</score-partwise>"
    )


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
    "<backup><duration>3</duration></backup>",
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
