"""The music of the demo, as lead sheets.

A melody is key names and a harmony is chord symbols. Each lasts a beat, or as many as follow its
colon. `|` is a bar line, and `||` ends a phrase.
"""

from collections.abc import Iterator
from typing import NamedTuple


class Tune(NamedTuple):
    name: str
    tempo: float  # beats a minute
    bar_beats: int
    melody: str
    harmony: str


class Entry(NamedTuple):
    symbol: str
    beat: float
    beats: float


def entries(line: str) -> Iterator[Entry]:
    beat = 0.0
    for word in line.replace("|", " ").split():
        symbol, _, beats = word.partition(":")
        yield Entry(symbol, beat, float(beats or 1))
        beat += float(beats or 1)


def phrase_edges(tune: Tune) -> list[float]:
    """The beat on which each phrase begins, and then the one on which the last ends."""
    edges = [0.0]
    for phrase in tune.melody.split("||"):
        edges.append(edges[-1] + sum(entry.beats for entry in entries(phrase)))
    return edges


MORNING = Tune(
    "Morning",
    tempo=80,
    bar_beats=4,
    melody="""E5 G5 F5:.5 E5:.5 D5 | C5:1.5 D5:.5 E5:2 | F5 A5 G5 E5 | E5 D5:.5 C5:.5 D5:2 ||
        E5 G5 C6:1.5 B5:.5 | A5 G5 F5 E5 | F5 D5 E5 D5 | C5:4""",
    harmony="""C:2 Dm7 G/B | Am:2 Em/G:2 | F/A F C/E Am | Am7 D7/F# Gsus4 G ||
        C Em/B Am Am7/G | F C/E Dm A7/C# | Dm Bb C/G G7 | F/C:2 C:2""",
)

LAMENT = Tune(
    "Lament",
    tempo=72,
    bar_beats=3,
    melody="""A4 D5 F5 | E5:2 A5 | A5:1.5 G5:.5 F#5 | G5:2 D5 | E5:3 ||
        C5 F5 G5 | A5:1.5 G5:.5 F5 | Bb5 G5 F5 | F5:2 E5 | D5:3""",
    harmony="""Dm:3 | A/C#:3 | D7/C:3 | G/B:2 Gm/Bb | Asus4:1.5 A:1.5 ||
        F/A:2 C/E | F:2 Bbmaj7 | Gm:2 G#dim7 | Dm/A:2 A7 | Gm/D D:2""",
)

EVENSONG = Tune(
    "Evensong",
    tempo=76,
    bar_beats=4,
    melody="""Bb4:1.5 C5:.5 Bb4 G4 | Ab4 C5 Eb5:2 | D5:1.5 C5:.5 Bb4 D5 | C5:2 Bb4:2 ||
        Eb5:1.5 F5:.5 G5 Eb5 | F5:1.5 Eb5:.5 D5 B4 | C5 Eb5:2 D5 | Eb5:4""",
    harmony="""Eb:2 Ebmaj7 Eb7/Db | Ab/C:2 Abm/B:2 | Gm/Bb:2 Gm:2 | Cm7 F7 Bb:2 ||
        Cm:2 Eb/Bb Abmaj7 | Dm7b5:2 G7:2 | Ab Am7b5 Bbsus4 Bb7 | Eb:4""",
)

ROUND_DANCE = Tune(
    "Round dance",
    tempo=100,
    bar_beats=3,
    melody="""A4 C5 E5 | F5:1.5 E5:.5 D5 | B4 D5 F5 | E5:1.5 D5:.5 C5 |
        A4 C5 E5 | D5:1.5 C5:.5 B4 | B4:2 D5 | C5:3 ||
        E5 G5 A5 | A5:1.5 G5:.5 F5 | E5 C5 B4 | A4:3""",
    harmony="""Am:3 | Dm7:3 | G7:3 | Cmaj7:3 | Fmaj7:3 | Bm7b5:3 | Esus4:2 E7 | Am:3 ||
        A7/C#:3 | Dm:3 | Am/E:2 E7 | Am:3""",
)

# What the quartet records: each tune as written, and again so many semitones away.
PROGRAMME = ((MORNING, -3), (LAMENT, -3), (EVENSONG, 4), (ROUND_DANCE, -4))

# What is played on the corpus: the solos, and then all four. The quartet recorded neither.
SOLOS = Tune(
    "Solos",
    tempo=96,
    bar_beats=3,
    melody="""B2 D3 G3 | F#3:1.5 E3:.5 D3 || G3 B3 E4 | D4:1.5 C4:.5 B3 ||
        E4 G4 C5 | B4:1.5 A4:.5 G4 || F#5 A5 C6 | B5:1.5 A5:.5 F#5 | D5:3""",
    harmony="",
)

TESSERAE = Tune(
    "Tesserae",
    tempo=88,
    bar_beats=3,
    melody="""B4 D5 G5 | F#5:1.5 E5:.5 D5 | E5 G5 B5 | A5:1.5 G5:.5 E5 |
        D5 G5 B4 | C5 E5:1.5 D5:.5 | B4:1.5 C5:.5 C#5 | D5:3 ||
        B4 F#5 A5 | G5:1.5 F#5:.5 E5 | D5 G5 B5 | C6:1.5 B5:.5 A5:.5 G5:.5 |
        G5:1.5 F5:.5 Eb5 | D5 B4 G5 | E5 G5 F#5 | G5:6""",
    harmony="""G:3 | D/F#:3 | Em:2 G/D | Am/C:3 | G/B:3 | Am7:3 | G/B:2 A7 | Dsus4 D:2 ||
        B7/D#:3 | Em:3 | G/B:2 G7 | C/E:3 | Cm/Eb:2 Cm | G/D:2 Em | Am7:2 D7 | C/G:2 G:4""",
)
