"""What a sample's name and header say of its pitch and dynamic. Any of it may mislead."""

import re
import struct
import unicodedata
from pathlib import Path, PurePosixPath

from smalti.dsp.pitch import parse_key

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
_COUNTER = re.compile(r"(?<![a-z])(?:take|rr|mic)[-_ ]?\d+")
_MAX_CHUNKS = 100


def stated_pitches(path: Path) -> dict[str, float]:
    """Each thing that may be a pitch, by its kind and its place from the end of the name."""
    stem = unicodedata.normalize("NFKC", path.stem)
    rest = _COUNTER.sub(" ", _LAYER.sub(" ", _NOTE_NAME.sub(" ", stem).lower()))
    found = {
        NAME: [_key(*match.groups("")) for match in _NOTE_NAME.finditer(stem)],
        CHUNK: _sampler_pitch(path),
        NUMBER: [float(digits) for digits in re.findall(r"\d+", rest)],
    }
    return {
        f"{kind} {place}": pitch
        for kind, pitches in found.items()
        for place, pitch in enumerate(reversed(pitches))
        if pitch < 140
    }


def family(name: str) -> str:
    """What the names of one instrument's samples have in common."""
    return " ".join(word for word in _words(PurePosixPath(name).stem) if word not in _MARKS)


def marked_dynamic(text: str) -> float | None:
    """From 0 to 1, for a name with a word such as `pp` or `loud`."""
    return next((_MARKS[word] for word in reversed(_words(text)) if word in _MARKS), None)


def layer_number(text: str) -> int | None:
    layer = _LAYER.search(_NOTE_NAME.sub(" ", text).lower())
    return int(layer[1]) if layer else None


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", _NOTE_NAME.sub(" ", text).lower())


def _key(letter: str, word: str, sign: str, octave: str) -> float:
    accidental = (word or sign).lower()
    step = -1 if accidental in ("flat", "b", "♭") else int(bool(accidental))
    return (parse_key(f"{letter}4") or 0) + step + 12.0 * (int(octave) - 4)


def _sampler_pitch(path: Path) -> list[float]:
    """The unity note of a WAV file's `smpl` chunk, with its fraction of a semitone."""
    with path.open("rb") as file:
        if file.read(12)[8:] != b"WAVE":
            return []
        for _ in range(_MAX_CHUNKS):
            if len(header := file.read(8)) < 8:
                break
            size = int.from_bytes(header[4:], "little")
            if header[:4] == b"smpl" and size >= 20:
                key, fraction = struct.unpack("<12xII", file.read(20).ljust(20, b"\0"))
                return [key + fraction / 2**32] if 0 < key < 128 else []
            file.seek(size + size % 2, 1)
    return []
