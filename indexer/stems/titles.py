"""What the names of a take's files say of who plays on each."""

import re
from collections.abc import Sequence
from pathlib import Path

from smalti.score.model import Score
from smalti.score.part_names import family_of_program, read_part_name, words_of

_SEPARATORS = re.compile(r"[\s_.()\[\]-]+")


def track_titles(paths: Sequence[Path], piece: str) -> list[str]:
    """Such as "Violin 2" for "Song_03_Violin 2.wav". Empty where neither file nor folder says."""
    names = _telling([path.stem for path in paths], piece)
    if len({path.parent for path in paths}) == 1:
        return names
    folders = _telling([path.absolute().parent.name for path in paths], piece)
    return [max(pair, key=_worth) for pair in zip(names, folders, strict=True)]


def names_part(title: str, score: Score, part: int) -> bool:
    own, written = read_part_name(title), read_part_name(score.parts[part])
    if own.family and not written.identity and score.programs:
        return own.family == family_of_program(score.programs[part])
    return bool(own.identity) and own.identity == written.identity


def part_name(title: str, score: Score, part: int) -> str:
    """The score's name for a part, unless that says less than the title of its track."""
    written = score.parts[part]
    is_one_for_all = len(score.parts) > 1 and len(set(score.parts)) == 1
    worth = 0 if is_one_for_all else _worth(written)
    if len(set(score.programs)) > 1 and score.programs[part] is not None:
        worth = max(worth, 1)  # its program will name it
    return title if _worth(title) > worth else written


def _worth(name: str) -> int:
    """2 for the name of an instrument, 1 for another word, and 0 for such as "Track 3"."""
    read = read_part_name(name)
    return bool(read.family) + bool(read.identity)


def _telling(names: Sequence[str], piece: str) -> list[str]:
    """Each without the piece's name, a track number, and words that all of them have."""
    title = words_of(piece)
    lists = [_without(title, [*filter(None, _SEPARATORS.split(name))]) for name in names]
    common = set.intersection(*({word.casefold() for word in words} for words in lists))
    common = {word for word in common if not read_part_name(word).family}
    kept = (" ".join(word for word in words if word.casefold() not in common) for words in lists)
    titles = (re.sub(r"^(\d+( |$)|0\d+)+", "", text) for text in kept)
    return [text[:1].upper() + text[1:] if _worth(text) else "" for text in titles]


def _without(title: list[str], words: list[str]) -> list[str]:
    for first, stop in ((a, b) for a in range(len(words)) for b in range(len(words), a, -1)):
        if words_of(" ".join(words[first:stop])) == title:
            return words[:first] + words[stop:]
    return words
