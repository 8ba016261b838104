"""From written pitches to sounding keys, and to the neighbours that an ornament takes."""

from typing import NamedTuple
from xml.etree.ElementTree import Element

from smalti.score.limits import Unreadable
from smalti.score.musicxml.document import number

_DEGREES = {step: degree for degree, step in enumerate("CDEFGAB")}
_SEMITONES = (0, 2, 4, 5, 7, 9, 11)
_SHARPS = "FCGDAEB"


class Pitch(NamedTuple):
    staff: str
    degree: int  # lines and spaces above the lowest C
    alter: float


class Pitches:
    """Keeps one part's transpositions, key signatures and accidentals."""

    def __init__(self) -> None:
        # These two are by staff, with None for all of them.
        self._shifts: dict[str | None, int] = {}
        self._signatures: dict[str | None, dict[int, float]] = {}
        self._accidentals: dict[tuple[str, int], tuple[int, float]] = {}  # when, and which

    def start_bar(self) -> None:
        self._accidentals.clear()

    def read_attributes(self, attributes: Element) -> None:
        for transpose in attributes.findall("transpose"):
            octaves = number(transpose.findtext("octave-change"))
            if (staff := transpose.get("number")) is None:
                self._shifts.clear()
            self._shifts[staff] = round(number(transpose.findtext("chromatic")) + 12 * octaves)
        for key in attributes.findall("key"):
            if (staff := key.get("number")) is None:
                self._signatures.clear()
            self._signatures[staff] = _signature(key)

    def read(self, pitch: Element, staff: str, at: int) -> Pitch:
        if (step := (pitch.findtext("step") or "").strip().upper()) not in _DEGREES:
            raise Unreadable(f"it has {step[:20]!r} where a note name from A to G belongs")
        degree = 7 * (round(number(pitch.findtext("octave"), 4)) + 1) + _DEGREES[step]
        alter = number(pitch.findtext("alter"))
        self._accidentals[staff, degree] = at, alter
        return Pitch(staff, degree, alter)

    def key(self, pitch: Pitch) -> int:
        octave, step = divmod(pitch.degree, 7)
        shift = self._shifts.get(pitch.staff, self._shifts.get(None, 0))
        return round(12 * octave + _SEMITONES[step] + pitch.alter) + shift

    def neighbour(self, pitch: Pitch, direction: int, at: int, alter: float | None = None) -> int:
        """The key a step up or down: by `alter`, or else the bar's accidentals or the signature."""
        degree = pitch.degree + direction
        if alter is not None:
            return self.key(Pitch(pitch.staff, degree, alter))
        signature = self._signatures.get(pitch.staff, self._signatures.get(None, {}))
        since, alter = self._accidentals.get((pitch.staff, degree), (at + 1, 0))
        alter = alter if since <= at else signature.get(degree % 7, 0)
        key = self.key(pitch)
        distance = direction * (self.key(Pitch(pitch.staff, degree, alter)) - key)
        return key + direction * min(max(distance, 1), 2)  # no player trills a unison or a third


def _signature(key: Element) -> dict[int, float]:
    fifths = min(max(round(number(key.findtext("fifths"))), -7), 7)
    steps = _SHARPS[:fifths] if fifths >= 0 else _SHARPS[fifths:]
    signature = {_DEGREES[step]: 1.0 if fifths > 0 else -1.0 for step in steps}
    for name, alter in zip(key.findall("key-step"), key.findall("key-alter"), strict=False):
        if (step := (name.text or "").strip()) in _DEGREES:
            signature[_DEGREES[step]] = number(alter.text)
    return signature
