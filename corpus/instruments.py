"""Find the instrument that a user means."""

import re
from collections.abc import Sequence

from smalti.base.errors import SmaltiError
from smalti.base.text import printable
from smalti.corpus.tables import Instrument
from smalti.score.part_names import read_part_name, words_of

ANY_INSTRUMENT = -1
_MAX_LISTED = 40


def find_instrument(instruments: Sequence[Instrument], wanted: str) -> int:
    """By its number from 1, or its name in any case, language or part. "" and "0" are any."""
    wanted = wanted.strip()
    if not wanted or (wanted.isdecimal() and len(wanted) < 9 and int(wanted) <= len(instruments)):
        return int(wanted or 0) - 1
    found = []
    if not wanted.lstrip("-+").isdecimal():
        found = _named([each.name for each in instruments], wanted)
        found = found or [
            n for n, each in enumerate(instruments) if _named(each.part_names, wanted)
        ]
    # A library's name stands for its usual articulation.
    libraries = {instruments[number].library for number in found}
    if len(libraries) == 1 and 0 not in libraries:
        return min(found, key=lambda number: instruments[number].by_name)
    if not found:
        listed = _listed(instruments, range(len(instruments)))
        raise SmaltiError(printable(f'no instrument "{wanted:.60}". The corpus has: {listed}'))
    # "Violin" may stand for the first of Violin 1 and Violin 2.
    if len({re.sub(r"[\d\s]+$", "", instruments[number].name) for number in found}) > 1:
        listed = _listed(instruments, found)
        raise SmaltiError(printable(f'"{wanted:.60}" could be any of these instruments: {listed}'))
    return found[0]


def _named(names: list[str], wanted: str) -> list[int]:
    """The names that match in the strictest way that any does."""
    text, part = " ".join(words_of(wanted)), read_part_name(wanted)
    texts, parts = [" ".join(words_of(name)) for name in names], [*map(read_part_name, names)]
    is_family = [bool(part.family) and other.family == part.family for other in parts]
    ways = (
        [name == wanted for name in names],
        [bool(text) and other == text for other in texts],
        [same and other.desk == part.desk for same, other in zip(is_family, parts, strict=True)],
        [same and not part.desk for same in is_family],
        [bool(text) and f" {text}" in f" {other}" for other in texts],
        [bool(text) and text in other for other in texts],
    )
    return next(([n for n, fits in enumerate(way) if fits] for way in ways if any(way)), [])


def _listed(instruments: Sequence[Instrument], numbers: Sequence[int]) -> str:
    shown = ", ".join(f'{n + 1} "{instruments[n].name}"' for n in numbers[:_MAX_LISTED])
    return shown + (", and more that `smalti info` lists" if len(numbers) > _MAX_LISTED else "")
