"""The players of one recording: its score's parts, with the staves of a keyboard put together."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.corpus.tables import Recording
from smalti.indexer.instruments.profile import Profile
from smalti.score.part_names import family_of_program, read_part_name, without_staff

_STRUCK_PROGRAMS = frozenset(
    [*range(16), *range(24, 40), 45, 46, 47, *range(104, 109), *range(112, 120)]
)
_KEYBOARDS = ("piano", "electric piano", "harpsichord", "celesta", "organ", "accordion", "harp")
_TWO_INSTRUMENTS_DB, _ENOUGH_NOTES = 7.0, 6.0
_TITLE_WORDS = 3


@dataclass(eq=False)
class RecordedPart:
    recording: int
    sound_set: str
    numbers: list[int]  # in its score
    rows: Array  # of its recording's notes
    name: str  # as it is written
    program: int | None
    struck: bool
    profile: Profile
    track: object = None  # the stem that holds it, if it has one of its own
    is_named: bool = False  # its name says who it is

    @property
    def identity(self) -> str:
        """The same for parts that their scores give as the same instrument; or "" if unsaid."""
        if self.is_named:
            return read_part_name(self.name).identity
        return (
            "" if self.program is None else f"{family_of_program(self.program) or self.program} 1"
        )


def parts_of(number: int, recording: Recording, tables: Mapping[str, Table]) -> list[RecordedPart]:
    notes, traits = tables["notes"], tables["traits"]
    written, parts = dict(enumerate(recording.facts.get("parts", ()))), list[RecordedPart]()
    for own in np.unique(traits["part"]).tolist():
        rows, about = np.flatnonzero(traits["part"] == own), written.get(own, {})
        struck = bool(np.mean(notes["decay"][rows] > 0) > 0.5)
        name, program = without_staff(about.get("name", "")), about.get("program")
        profile = Profile.of_notes(notes[rows], traits[rows])
        part = RecordedPart(
            number, recording.sound_set, [own], rows, name, program, struck, profile
        )
        part.track = about.get("track")
        if whole := next((other for other in parts if _are_staves(other, part)), None):
            whole.numbers.append(own)
            whole.rows, whole.profile = np.union1d(whole.rows, rows), whole.profile + profile
        else:
            parts.append(part)
    _weigh_labels(parts)
    return parts


def _are_staves(one: RecordedPart, other: RecordedPart) -> bool:
    names = [read_part_name(part.name) for part in (one, other)]
    if one.program != other.program or one.track != other.track:
        return False
    if names[0].family or names[1].family:
        is_keyboard = any(name.family in _KEYBOARDS for name in names)
        if not is_keyboard or (names[0].family and names[1].family):
            return is_keyboard and names[0].identity == names[1].identity
    elif family_of_program(one.program) in ("organ", "accordion"):
        return True
    distance, notes = one.profile.distance(other.profile)
    return one.struck and other.struck and (distance < _TWO_INSTRUMENTS_DB or notes < _ENOUGH_NOTES)


def _weigh_labels(parts: list[RecordedPart]) -> None:
    """Forget programs that the sound belies or that were left at one for all, and mere titles."""
    is_one_for_all = len({part.program for part in parts}) == 1
    for part in parts:
        if part.program is not None and (part.program in _STRUCK_PROGRAMS) != part.struck:
            part.program = None
    is_shared = is_one_for_all and sum(part.program is not None for part in parts) > 1
    for part in parts:
        part.program, name = None if is_shared else part.program, read_part_name(part.name)
        is_title = not name.family and len(name.identity.split()) >= _TITLE_WORDS
        part.is_named = bool(name.identity) and not (is_title and part.program is not None)
