"""The order of play. A form is written as bars between slashes, which are called a, b, c..."""

import re
from string import ascii_lowercase

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.musicxml import BACKWARD, FORWARD, bracket, direction, document, meter, words
from tests.support.scores import read, seeded

MARKS = {
    "|:": FORWARD,
    ":|": BACKWARD,
    ":|3": BACKWARD.replace("2", "3"),
    "|]": "<barline><bar-style>light-heavy</bar-style></barline>",
    "||": "<barline><bar-style>light-light</bar-style></barline>",
    "]": bracket("", "stop"),
    "time": f"<attributes>{meter(4)}</attributes>",
    "key": "<attributes><key><fifths>0</fifths></key></attributes>",
    "segno": direction("<segno/>"),
    "coda": direction("<coda/>"),
    "dacapo": '<sound dacapo="yes"/>',
    "#1": "",  # the bars are counted from 1 again
}


def mark(name):
    if name.startswith("["):
        return bracket(name[1:], "start")
    return MARKS.get(name, words(name.replace("_", " ")))


def perform(form):
    """The bars in the order of play, and the remarks."""
    bars, numbers = [], []
    for place, marks in enumerate(bar.split() for bar in form.split("/")):
        pitch = f"<pitch><step>C</step><alter>{place}</alter><octave>4</octave></pitch>"
        bars.append("".join(map(mark, marks)) + f"<note>{pitch}<duration>4</duration></note>")
        numbers.append(1 if "#1" in marks or not numbers else numbers[-1] + 1)
    score = read(document(*bars, numbers=numbers).encode())
    return "".join(ascii_lowercase[key - 60] for key in score.notes["key"]), score.remarks


FORMS = {
    "three times": ("/ |: :|3 /", "abbbc"),
    "no forward signs": ("/ :| / / :|", "ababcdcd"),
    "nested": ("|: / |: :| / :|", "abbcabbc"),
    "short bracket": ("/ [1 ] / :| / [2 ] /", "abcade"),
    "unclosed brackets": ("/ [1 / :| / [2 / / :|", "abcadefef"),
    "long bracket": ("/ [1 :| / ] /", "abacd"),
    "first lacks its start": ("/ ] :| / [2 ] /", "abacd"),
    "no first bracket": ("/ :| / [2 ] /", "ababcd"),
    "no second bracket": ("/ [1 ] :| /", "abac"),
    "short and alone": ("/ [1 ] / :| /", "abcad"),
    "no repeat sign": ("/ [1 ] / [2 ] /", "abacd"),
    "first alone": ("/ [1 ] /", "abc"),
    "second alone": ("/ [2 ] /", "abc"),
    "both called first": ("/ [1 ] :| / [1 ] /", "abacd"),
    "numbered backwards": ("/ [2 ] / [1 ] /", "abcd"),
    "no numbers": ("/ [ ] :| / [ ]", "abac"),
    "a range": ("/ [1-3 ] :| / [4 ]", "abababac"),
    "in turn": ("/ [1,3 ] :| / [2 ] :| / [4 ]", "abacabad"),
    "verses to the end": ("/ [1,2,3 ] :|", "ababab"),
    "verses from a segno": ("/ segno / [1,2 ] / [3 ]", "abcbcbd"),
    "second opens a repeat": ("/ [1 ] :| / [2 |: ] / :|", "abacdcd"),
    "renumbered": ("/ / #1 Fine / D.C. / #1 /", "abcdcef"),
    "final lines": ("/ |] / Fine / D.C. |] / /", "abcdcef"),
    "titles": ("/ :| / time II._Scherzo Fine / dacapo / Finale / :|", "ababcdcefef"),
    "two minuets": ("Fine / D.C. / #1 Fine / D.C.", "abacdc"),
    "a repeat stays in its movement": ("|: / / #1 / :|", "abcdcd"),
    "a trio is no movement": ("/ / #1 / |] / #1 time Trio / Menuetto_D.C. / #1", "abcdefcdg"),
    "nor is one without a name": ("/ Fine |] / #1 time / D.C.", "abcdab"),
    "a trio in a new key": (":| / key |: :| M.D.C.", "aabba"),
    "an introduction is no movement": ("|| / time Allegro Fine / D.C.", "abcab"),
    "rondo": ("Fine |] / D.C. |] / D.C.", "abaca"),
    "last endings only": ("/ [1 ] :| / [2 ] Fine / D.C.", "abacdac"),
    "fine in the first ending": ("/ [1 ] Fine :| / [2 ] / D.C.", "abacdab"),
    "an ending for the fine": ("/ [1 ] :| / [2 ] / [3 ] Fine / D.C.", "abacead"),
    "with repeats": (":| Fine / D.C._con_ripetizione", "aabaa"),
    "a jump for a repeat sign": ("/ segno / [1 ] D.S. / [2 ]", "abcbd"),
    "coda": ("/ segno / To_Coda / D.S._al_Coda / coda", "abcdbce"),
    "two coda symbols": ("coda / D.C._al_Coda / coda", "abac"),
    "coda with no symbol": ("To_Coda / D.C. / /", "abacd"),
    "the coda is the second jump's": ("segno To_Coda / D.S. / D.S. / coda", "ababcad"),
    "words a bar early": ("Fine ////////  D.C. / :|", "abcdefghij" * 2 + "a"),
    "a mention": ("/ tacet_on_D.C. /", "abc"),
}


@pytest.mark.parametrize("name", FORMS)
def test_forms(name):
    form, order = FORMS[name]
    assert perform(form) == (order, ())


def test_a_remark_names_the_bars_that_are_never_reached():
    order, remarks = perform("/ / #1 To_Coda / D.C. / / / coda")
    assert order == "abcdcg"
    assert remarks == ("the repeats and jumps never lead to bars 3 to 4 of movement 2",)


def test_a_segno_is_not_sought_in_a_movement_that_is_over():
    order, remarks = perform("segno Fine / D.S. / #1 / D.S.")
    assert order == "abacd"
    assert remarks == ("the D.S. in bar 2 of movement 2 is not taken: it has no segno",)


NAMES = [name for name in MARKS if name != "#1"]
NAMES += [
    "[1",
    "[2",
    "[3",
    "[1,2",
    "[",
    "D.C.",
    "D.S.",
    "Fine",
    "To_Coda",
    "Trio",
    "II.",
    ":|",
    "]",
]


@seeded
@given(st.lists(st.lists(st.sampled_from(NAMES), max_size=3), min_size=1, max_size=14))
def test_whatever_the_marks_each_bar_is_played_or_named_in_a_remark(bars):
    order, remarks = perform("/".join(map(" ".join, bars)))
    named = set()
    for remark in remarks:
        listed = remark.partition("never lead to")[2].partition(" of movement")[0]
        for first, last in re.findall(r"(\d+)(?: to (\d+))?", listed):
            named.update(ascii_lowercase[int(first) - 1 : int(last or first)])
    assert named == set(ascii_lowercase[: len(bars)]) - set(order)
    assert not named or any({"dacapo", "D.C.", "D.S."} & set(marks) for marks in bars)
