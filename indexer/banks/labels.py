"""What a sample's name and header say of its pitch and dynamic. Any of it may mislead."""

import re
import unicodedata
from pathlib import Path, PurePosixPath

from smalti.dsp.pitch import parse_key
from smalti.indexer.banks.chunks import read_chunks

NAME, CHUNK, NUMBER = "name", "chunk", "number"

# A note name stands apart from the word before it, or begins with a capital as in PianoC4.
_NOTE_NAME = re.compile(
    r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-G]))([A-Ga-g])"
    r"(?:[-_ ]?((?i:sharp|flat))[-_ ]?|([#♯sSbB♭]))?(-[12]|\d)(?!\d)"
)
_MARKS = {"ppp": 0.1, "pp": 0.22, "p": 0.36, "mp": 0.48, "mf": 0.62, "f": 0.78, "ff": 0.92}
_MARKS |= {"fff": 1.0, "pianissimo": 0.22, "forte": 0.78, "fortissimo": 0.92, "quiet": 0.3}
_MARKS |= {"soft": 0.3, "med": 0.6, "medium": 0.6, "loud": 0.88, "hard": 0.88}
_LAYER = re.compile(r"(?<![a-z])(?:v|vl|vel|velocity|dyn|layer)[-_ ]?(\d{1,3})(?!\d)")
_COUNTER = re.compile(r"(?<![a-z])(?:take|rr|seq|var|mic)[-_ ]?\d+")


def stated_pitches(path: Path) -> dict[str, float]:
    """Each thing that may be a pitch, by its kind and its place from the end of the name."""
    stem = unicodedata.normalize("NFKC", path.stem)
    rest = _COUNTER.sub(" ", _LAYER.sub(" ", _NOTE_NAME.sub(" ", stem).lower()))
    found = {
        NAME: [_key(*match.groups("")) for match in _NOTE_NAME.finditer(stem)],
        CHUNK: [] if (pitch := read_chunks(path).pitch) is None else [pitch],
        NUMBER: [float(digits) for digits in re.findall(r"\d+", rest)],
    }
    stated = {
        f"{kind} {place}": pitch
        for kind, pitches in found.items()
        for place, pitch in enumerate(reversed(pitches))
    }
    if (leading := re.match(r"\d+", rest)) and len(found[NUMBER]) > 1:
        stated[f"{NUMBER} first"] = float(leading[0])
    return {label: pitch for label, pitch in stated.items() if pitch < 140}


def family(name: str) -> str:
    """What the names of one instrument's samples have in common."""
    return " ".join(word for word in _words(PurePosixPath(name).stem) if word not in _MARKS)


def marked_dynamic(text: str) -> float | None:
    """From 0 to 1, for a name with a word such as `pp` or `loud`."""
    return next((_MARKS[word] for word in reversed(_words(text)) if word in _MARKS), None)


def layer_number(text: str) -> int | None:
    layer = _LAYER.search(_NOTE_NAME.sub(" ", text).lower())
    return int(layer[1]) if layer else None


def plain_words(text: str) -> list[str]:
    """Apart where a capital begins one, and without pitches, dynamics or the numbers of takes."""
    apart = re.sub(
        r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", _NOTE_NAME.sub(" ", text)
    )
    words = _words(_COUNTER.sub(" ", _LAYER.sub(" ", apart.lower())))
    return [word for word in words if word not in _MARKS]


def names_a_note(text: str) -> bool:
    return bool(_NOTE_NAME.search(text))


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", _NOTE_NAME.sub(" ", text).lower())


def _key(letter: str, word: str, sign: str, octave: str) -> float:
    accidental = (word or sign).lower()
    step = -1 if accidental in ("flat", "b", "♭") else int(bool(accidental))
    return (parse_key(f"{letter}4") or 0) + step + 12.0 * (int(octave) - 4)
