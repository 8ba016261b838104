"""Scala scales (.scl) and keyboard maps (.kbm)."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from smalti.base.errors import FileError, SmaltiError
from smalti.base.text import printable, read_text
from smalti.dsp.pitch import from_hertz

MAX_DEGREES = 10_000

_PITCH = re.compile(r"([-+]?[0-9]*\.[0-9]*)|([0-9]{1,200})(?:\s*/\s*([0-9]{1,200}))?")


@dataclass(frozen=True)
class KeyboardMap:
    degrees: tuple[int | None, ...] = ()  # empty maps each key to the next degree
    first: int = 0
    last: int = 127
    middle: int = 60  # the key of degree 0
    reference: int = 60
    reference_pitch: float = 60.0
    octave_degree: int = 0  # how far the pattern moves each time; 0 for the scale's own period


def key_pitches(scale: Path | None, keyboard_map: Path | None) -> list[float | None]:
    """Each key's pitch as a fractional MIDI number, or None where the map leaves it out."""
    steps = read_scale(scale) if scale else [float(step) for step in range(1, 13)]
    mapping = read_keyboard_map(keyboard_map) if keyboard_map else KeyboardMap()

    def height(degree: int) -> float:
        periods, step = divmod(degree, len(steps))
        return periods * steps[-1] + (steps[step - 1] if step else 0.0)

    def above_middle(key: int) -> float | None:
        if not mapping.degrees:
            return height(key - mapping.middle)
        patterns, place = divmod(key - mapping.middle, len(mapping.degrees))
        degree = mapping.degrees[place]
        pattern = height(mapping.octave_degree or len(steps))
        return None if degree is None else patterns * pattern + height(degree)

    reference = above_middle(mapping.reference)
    if reference is None:
        raise FileError(str(keyboard_map), f"its reference key, {mapping.reference}, is unmapped")
    heights = (above_middle(k) if mapping.first <= k <= mapping.last else None for k in range(128))
    return [None if h is None else mapping.reference_pitch + h - reference for h in heights]


def read_scale(path: Path) -> list[float]:
    """Semitones above degree 0 of each further degree. The last is the period."""
    lines = _Lines(path, described=True)
    count = lines.whole("the number of notes", 1, MAX_DEGREES)
    return [lines.pitch(f"note {note + 1} of {count}") for note in range(count)]


def read_keyboard_map(path: Path) -> KeyboardMap:
    lines = _Lines(path)
    size = lines.whole("the size of the map", 0, MAX_DEGREES)
    roles = ("first", "last", "middle", "reference")
    first, last, middle, reference = (lines.whole(f"the {role} key", 0, 127) for role in roles)
    pitch = float(from_hertz(lines.hertz("the reference frequency")))
    octave_degree = lines.whole("the degree of the octave", 0, MAX_DEGREES)
    degrees = tuple(lines.degree() for _ in range(size))
    return KeyboardMap(degrees, first, last, middle, reference, pitch, octave_degree)


class _Lines:
    """The values of a Scala file in turn. Each may be followed by any words."""

    def __init__(self, path: Path, described: bool = False) -> None:
        self._path, self._number, self._text = path, 0, ""
        numbered = enumerate((line.strip() for line in read_text(path).split("\n")), 1)
        lines = [(number, line) for number, line in numbered if not line.startswith("!")]
        filled = [(number, line) for number, line in lines if line]
        # A description may be blank, and then the count comes first.
        blank = described and filled and not lines[0][1] and re.match(r"\d+\s*(!|$)", filled[0][1])
        self._lines = iter(filled[1:] if described and not blank else filled)

    def whole(self, what: str, low: int, high: int) -> int:
        match = re.match(r"[0-9]{1,9}(?![0-9./,])", self._next(what))
        if match is None or not low <= int(match[0]) <= high:
            raise self._fault(f"{what} must be a whole number from {low} to {high}")
        return int(match[0])

    def hertz(self, what: str) -> float:
        match = re.match(r"[0-9]+\.?[0-9]*", self._next(what))
        if match is None or not 0 < float(match[0]) < 100_000:
            raise self._fault(f"{what} must be in hertz, such as 440.0")
        return float(match[0])

    def pitch(self, what: str) -> float:
        match = _PITCH.match(self._next(what))
        if match and not self._text[match.end() :].startswith(("/", ".")):
            cents, above, below = match.groups()
            if cents and cents.strip("+-.") and abs(float(cents)) < 1e5:
                return float(cents) / 100
            if above and int(above) and int(below or 1):
                return 12 * (math.log2(int(above)) - math.log2(int(below or 1)))
        raise self._fault(f"{what} must be cents, such as 701.955, or a ratio, such as 3/2")

    def degree(self) -> int | None:
        """Keys after the end of the file are unmapped."""
        self._number, self._text = next(self._lines, (0, "x"))
        match = re.match(r"[xX]|-?[0-9]{1,6}(?![0-9./,])", self._text)
        if match is None:
            raise self._fault("a key must map to a scale degree, or to x")
        return None if match[0] in "xX" else int(match[0])

    def _next(self, what: str) -> str:
        self._number, self._text = next(self._lines, (0, ""))
        if not self._text:
            raise FileError(self._path, f"it ends before {what}")
        if re.match(r"-?[0-9]+,[0-9]", self._text):
            raise self._fault("write decimals with a point, not a comma")
        return self._text

    def _fault(self, cause: str) -> SmaltiError:
        return FileError(self._path, f"line {self._number}, {printable(self._text[:40])}: {cause}")
