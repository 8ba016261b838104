"""Give the players their names, and then those that the user prefers."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from smalti.base.errors import SmaltiError
from smalti.corpus.instruments import find_instrument
from smalti.corpus.tables import Instrument
from smalti.indexer.instruments.matching import Player, usual_identity
from smalti.indexer.instruments.parts import RecordedPart
from smalti.indexer.instruments.renames import Rename
from smalti.score.programs import program_name


@dataclass(eq=False)
class Member:
    """An instrument with what belongs to it: parts of some recordings, and all of others."""

    instrument: Instrument
    sound_set: str
    parts: list[RecordedPart] = field(default_factory=list)
    samples: list[int] = field(default_factory=list)

    @property
    def recordings(self) -> list[int]:
        return sorted({*self.samples, *(part.recording for part in self.parts)})


def member_of(player: Player) -> Member:
    """Named as most of its notes are, by a score's words or else by its program."""
    identity = usual_identity(player)
    agreeing = [part for part in player if part.identity == identity]
    names = [part.name for part in agreeing if part.is_named]
    program = next((part.program for part in agreeing if part.program is not None), None)
    name = max(names, key=len) if names else "" if program is None else program_name(program)
    struck = 2 * sum(part.struck for part in player) > len(player)
    return Member(
        Instrument(name, struck, program, sorted(set(names))), player[0].sound_set, player
    )


def make_distinct(members: Sequence[Member]) -> None:
    """Number those with no name, and tell namesakes apart by their folders or by a count."""
    for number, member in enumerate(members, 1):
        member.instrument.name = member.instrument.name or f"Instrument {number}"
    namesakes = Counter(member.instrument.name.casefold() for member in members)
    neighbours = Counter((m.instrument.name.casefold(), m.sound_set) for m in members)
    taken: set[str] = set()
    for member in members:
        name, count = member.instrument.name, 1
        if namesakes[name.casefold()] > neighbours[name.casefold(), member.sound_set]:
            name = member.instrument.name = f"{name} ({member.sound_set})"
        while member.instrument.name.casefold() in taken or (
            count > 1 and namesakes[member.instrument.name.casefold()]
        ):
            count += 1
            member.instrument.name = f"{name} {count}"
        taken.add(member.instrument.name.casefold())


def renamed(
    members: list[Member], renames: Sequence[Rename], paths: Sequence[Path], faults: list[str]
) -> list[Member]:
    """Those that come to have one name are merged. `paths` are the recordings'."""
    new_names = {}
    for rename in renames:
        near = [
            m
            for m in members
            if any(paths[r].is_relative_to(rename.file.parent) for r in m.recordings)
        ]
        try:
            if rename.old.isdecimal():
                near = members  # numbers are those that `smalti info` shows
            number = find_instrument([member.instrument for member in near], rename.old)
            if number < 0:
                raise SmaltiError("instruments are numbered from 1")
            new_names[near[number]] = rename.new
        except SmaltiError as error:
            faults.append(str(rename.fault(str(error))))
    merged: dict[str, Member] = {}
    for member in members:
        instrument = member.instrument
        if member in new_names:
            instrument.part_names = sorted({*instrument.part_names, instrument.name})
            instrument.name = new_names[member]
        first = merged.setdefault(instrument.name.casefold(), member)
        if first is not member:
            first.parts, first.samples = first.parts + member.parts, first.samples + member.samples
            first.instrument.part_names += instrument.part_names
    return list(merged.values())
