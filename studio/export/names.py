"""File names that every system and every player accepts."""

import re
import unicodedata
from collections.abc import Iterable

_MAX_LETTERS = 40  # a name is in each sample's path twice, and Windows allows 260 letters in all
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


def file_stems(names: Iterable[str]) -> list[str]:
    """Plain letters, digits and spaces. No two are alike, even on a disk that ignores case."""
    stems: dict[str, str] = {}
    for number, name in enumerate(names, 1):
        letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
        words = re.findall(r"[A-Za-z0-9]+(?:-[A-Za-z0-9]+)*", "".join(letters))
        stem = " ".join(words)[:_MAX_LETTERS].strip() or f"Instrument {number}"
        while stem.lower() in stems or _WINDOWS_DEVICE.fullmatch(stem):
            stem += f" {number}"
        stems[stem.lower()] = stem
    return list(stems.values())
