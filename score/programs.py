"""General MIDI programs, numbered from 0: which one a part has, and what it is called."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from smalti.score.assembly import PlacedMessage

PROGRAM_COUNT = 128


def program_name(program: int) -> str:
    """Program 0 is "Acoustic Grand Piano". Raises ValueError outside 0 to 127."""
    import pretty_midi  # slow to import, and playing does without it

    return str(pretty_midi.program_to_instrument_name(program))


class _Change(NamedTuple):
    tick: float
    track: int
    program: int


class ProgramChanges:
    """Those of a MIDI file. An MPE zone's are all filed under the channel that manages it."""

    def __init__(
        self, messages: Iterable[tuple[PlacedMessage, int]], managers: Mapping[int, int]
    ) -> None:
        """`messages` are in time order, each with its track."""
        self._changes: dict[int, list[_Change]] = defaultdict(list)
        for placed, track in messages:
            if placed.message[0] >> 4 == 0xC:
                self._changes[managers.get(placed.channel, placed.channel)].append(
                    _Change(placed.position, track, placed.message[1])
                )

    def at(self, tick: float, track: int, channel: int) -> int | None:
        """The program in force at `tick`, or else the first to be set after it.

        A track's own changes overrule the others', since large scores reuse channels.
        """
        changes = self._changes[channel]
        changes = [change for change in changes if change.track == track] or changes
        in_force = [change for change in changes if change.tick <= tick] or changes[:1]
        return in_force[-1].program if in_force else None
