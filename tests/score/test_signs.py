"""What is played but not written out. A quarter note lasts half a second."""

import numpy as np
import pytest

from tests.support.musicxml import (
    backup,
    document,
    level,
    note,
    ornament,
    rest,
    signed,
    slur,
    wedge,
    words,
)
from tests.support.scores import played, read

CHORD = "<chord/>"


def score_of(*bars, **options):
    return read(document(*bars, **options).encode())


def strokes(score):
    """The start, end, key and velocity of each note in the events."""
    found, held = [], {}
    for time, (status, key, *value) in score.events:
        if status >> 4 == 9:
            found.append(held.setdefault(key, [round(time, 3), None, key, *value]))
        elif status >> 4 == 8:
            held.pop(key)[1] = round(time, 3)
    return [tuple(stroke) for stroke in found]


def struck(*bars, **options):
    return [key for _, _, key, _ in strokes(score_of(*bars, **options))]


def tremolo(step, count, duration, kind="single", extra=""):
    return ornament(step, f'<tremolo type="{kind}">{count}</tremolo>', duration, extra)


def tuplet(actual, normal):
    notes = f"<actual-notes>{actual}</actual-notes><normal-notes>{normal}</normal-notes>"
    return f"<time-modification>{notes}</time-modification>"


@pytest.mark.parametrize(
    ("music", "keys", "seconds"),
    [
        (tremolo("D", 2, 2), [62] * 8, 0.125),
        (tremolo("D", 1, 0.5, extra="<type>eighth</type>"), [62] * 2, 0.125),
        (tremolo("D", 1, 1, extra=tuplet(3, 2)), [62] * 3, 1 / 6),
        (tremolo("D", 8, 1), [62] * 8, 0.0625),
        (
            tremolo("D", 1, 1, "start", tuplet(2, 1)) + tremolo("A", 1, 1, "stop"),
            [62, 69] * 2,
            0.25,
        ),
        (tremolo("D", 1, 1, "start"), [62] * 2, 0.25),
        (tremolo("D", 1, 1, extra='<tie type="start"/>') + tremolo("D", 1, 1), [62] * 4, 0.25),
        (tremolo("D", 1, 1, extra="<notations><fermata/></notations>"), [62] * 4, 0.25),
    ],
    ids=["half", "beamed", "triplet", "too fast", "two notes", "half a pair", "tied", "fermata"],
)
def test_tremolos(music, keys, seconds):
    score = score_of(music)
    assert score.notes["key"].tolist() == struck(music) == keys
    assert score.notes["onset"] == pytest.approx(seconds * np.arange(len(keys)))


def test_a_sign_on_one_note_is_for_its_whole_chord():
    assert struck(tremolo("C", 1, 1) + note("E", 1, CHORD)) == [60, 64, 60, 64]
    short = signed("C", "<articulations><staccato/><accent/></articulations>")
    assert strokes(score_of(short + note("E", 1, CHORD))) == [(0, 0.25, 60, 96), (0, 0.25, 64, 96)]


@pytest.mark.parametrize(
    ("signs", "keys"),
    [
        ("<trill-mark/>", [69, 70, 69, 70, 69, 70, 69]),
        ("<trill-mark/><accidental-mark>natural</accidental-mark>", [69, 71] * 3 + [69]),
        ('<trill-mark start-note="upper"/>', [70, 69] * 4),
        ("<mordent/>", [69, 67, 69]),
        ('<inverted-mordent long="yes"/>', [69, 70, 69, 70, 69]),
        ("<turn/>", [70, 69, 67, 69]),
        ('<turn/><accidental-mark placement="below">sharp</accidental-mark>', [70, 69, 68, 69]),
        ("<inverted-turn/>", [67, 69, 70, 69]),
        ("<delayed-turn/>", [69, 70, 69, 67, 69]),
    ],
)
def test_an_ornament_is_played_out_in_its_key_and_the_notes_keep_what_is_written(signs, keys):
    score = score_of(ornament("A", signs), attributes="<key><fifths>-1</fifths></key>")
    starts, ends, heard, _ = zip(*strokes(score), strict=True)
    assert list(heard) == keys == score.played["key"].tolist()
    assert (0, *ends) == (*starts, 0.5)
    assert played(score) == [(0, 0.5, 69)]


def test_an_ornament_minds_the_bar_s_accidentals_and_the_transposition():
    sharp, mordent = note("F").replace("<alter>0", "<alter>1"), ornament("G", "<mordent/>")
    assert struck(sharp + mordent, mordent) == [66, 67, 66, 67, 67, 65, 67]
    assert struck(mordent, attributes="<transpose><chromatic>-2</chromatic></transpose>") == [
        65,
        63,
        65,
    ]


def test_a_trill_lasts_through_a_tie_and_along_its_line():
    tied = ornament("C", "<trill-mark/>", 1, '<tie type="start"/>') + note("C")
    assert struck(tied) == [60, 62] * 6 + [60]
    start = ornament("C", '<trill-mark/><wavy-line type="start"/>')
    line = start + note("E") + ornament("G", '<wavy-line type="stop"/>') + note("B")
    assert set(struck(line)) == {60, 62, 64, 65, 67, 69, 71}
    assert struck(line.replace("<trill-mark/>", "")) == [60, 64, 67, 71]


@pytest.mark.parametrize(("way", "keys"), [("up", [60, 64, 67]), ("down", [67, 64, 60])])
def test_a_rolled_chord(way, keys):
    roll = signed("E", f'<arpeggiate direction="{way}"/>')
    score = score_of(roll + note("C", 1, CHORD) + note("G", 1, CHORD))
    assert [s[:3] for s in strokes(score)] == [(n * 0.04, 0.5, k) for n, k in enumerate(keys)]
    assert not score.notes["onset"].any()


@pytest.mark.parametrize(
    ("signs", "seconds"),
    [
        ("<staccato/>", 0.25),
        ("<staccatissimo/>", 0.15),
        ("<staccato/><tenuto/>", 0.375),
        ("<tenuto/>", 0.5),
    ],
)
def test_a_short_note_keeps_its_written_value(signs, seconds):
    score = score_of(signed("C", f"<articulations>{signs}</articulations>"))
    assert played(score) == [strokes(score)[0][:3]] == [(0, seconds, 60)]
    assert score.notes["beats"] == pytest.approx([1])


def test_all_the_voices_wait_once_for_a_fermata():
    upper = signed("G", "<fermata/>", 2) + note("A")
    lower = backup(3) + note("C") + signed("D", "<fermata/>") + note("E")
    score = score_of(upper + lower)
    assert played(score) == [(0, 0.5, 60), (0, 1.5, 67), (0.5, 1.5, 62), (1.5, 2, 64), (1.5, 2, 69)]
    assert score.notes["beat"] == pytest.approx([0, 0, 1, 2, 2])


def gaps(score):
    starts, ends, *_ = np.array(strokes(score)).T
    return (starts[1:] - ends[:-1]).round(3).tolist()


def test_slurred_notes_touch_and_the_others_leave_a_gap():
    score = score_of(note("C") + slur("D", "start") + note("E"), slur("F", "stop") + note("G"))
    assert gaps(score) == [0.04, 0, 0, 0.04]
    assert (score.notes["release"][:-1] == score.notes["onset"][1:]).all()


def test_a_part_with_no_whole_slur_is_left_as_written():
    assert gaps(score_of(note("C") + slur("D", "start") + note("E"))) == [0, 0]


def test_a_slur_keeps_to_its_voice():
    lower = backup(2) + note("C", 1, "<voice>2</voice>") + note("D", 1, "<voice>2</voice>")
    score = score_of(slur("G", "start") + slur("A", "stop") + lower)
    assert [stroke[1:3] for stroke in strokes(score)[:2]] == [(0.46, 60), (0.5, 67)]


@pytest.mark.parametrize("sign", [wedge("crescendo"), words("poco a poco cresc.")])
def test_a_hairpin_leads_to_the_next_marking(sign):
    score = score_of(level("p") + sign + note("C") * 4, level("f") + note("C"))
    assert [velocity for *_, velocity in strokes(score)] == [49, 61, 73, 84, 96]


def loudness(score, time):
    """As the velocity that would give it at full expression."""
    expression = [127] + [m[2] for at, m in score.events if m[:2] == b"\xb0\x0b" and at <= time]
    velocity = [stroke[3] for stroke in strokes(score) if stroke[0] <= time][-1]
    return velocity * (expression[-1] / 127) ** (2 / 1.4)


@pytest.mark.parametrize(
    ("first", "kind", "last", "levels"),
    [("p", "crescendo", "f", [49, 72, 95, 96, 96]), ("f", "diminuendo", "p", [96, 72, 50, 49, 49])],
)
def test_a_held_note_swells(first, kind, last, levels):
    bars = level(first) + wedge(kind) + note("C", 4) + wedge("stop"), level(last) + note("D")
    score = score_of(*bars, rest(4), note("E"))
    assert [loudness(score, time) for time in (0, 1, 1.99, 2, 4.5)] == pytest.approx(levels, abs=2)
    piano = read(document(*bars).replace("Flûte", "Piano").encode())
    assert len(piano.events) == 4
