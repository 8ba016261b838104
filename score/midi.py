"""What a MIDI file's tracks mean: notes, parts, tempo and meter."""

from bisect import bisect_left
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from itertools import accumulate, chain
from typing import NamedTuple

from smalti.score.assembly import (
    ALL_SOUND_OFF,
    PlacedMessage,
    Stroke,
    assemble,
    note_off,
    with_drums,
)
from smalti.score.channels import drum_channels, mpe_managers
from smalti.score.limits import check_notes
from smalti.score.model import CHANNELS, Route, Score
from smalti.score.ports import message_ports
from smalti.score.programs import ProgramChanges
from smalti.score.smf import MidiFile, Track, is_strike, parse_midi
from smalti.score.timeline import Pace, Timeline, TimeSignature

_TRACK_NAME, _TEMPO, _TIME_SIGNATURE = 0x03, 0x51, 0x58
_DEFAULT_TEMPO = 500_000  # microseconds in a quarter note
_RELEASES_ALL = (ALL_SOUND_OFF, 123, 124, 125, 126, 127)  # All Notes Off, and the changes of mode


class _MidiPart(NamedTuple):
    """One channel of one track, or one MPE zone of it."""

    track: int
    channel: int
    first_tick: float


def read_midi(data: bytes) -> Score:
    file = parse_midi(data)
    check_notes(sum(is_strike(message) for track in file.tracks for _, message in track.messages))
    lengths = [track.end if file.sequential else 0 for track in file.tracks]
    starts = [0, *accumulate(lengths)][:-1]
    ends = [start + track.end for start, track in zip(starts, file.tracks, strict=True)]
    merged = _merge(file.tracks, starts)
    managers, drums = _channel_uses([placed for placed, _ in merged])

    controls = []
    keys: dict[tuple[int, int], list[tuple[PlacedMessage, int]]] = defaultdict(list)
    for placed, track in merged:
        if placed.message[0] < 0xA0:
            keys[placed.channel, placed.message[1]].append((placed, track))
        else:
            controls.append(placed)

    beat = 1 / _pace(file.division, 0, _DEFAULT_TEMPO).beats
    releases = _releases_of_all(controls)
    strokes: list[Stroke] = []
    hits: list[Stroke] = []
    for (channel, _), placed_messages in keys.items():
        paired = _cut_short(_pair(placed_messages, ends, beat), releases[channel])
        (hits if channel in drums else strokes).extend(paired)
    strokes, parts = _number_parts(strokes, managers)
    names = [_name(file.tracks[part.track]) or f"Part {n}" for n, part in enumerate(parts, 1)]
    changes = ProgramChanges(merged, managers)
    programs = [changes.at(part.first_tick, part.track, part.channel) for part in parts]
    pitched = [c for c in controls if c.message[0] == 0xF0 or c.channel not in drums]
    timeline = _timeline(file, starts)
    score = assemble(strokes, pitched, timeline, names, programs, max(ends), managers)
    return with_drums(score, hits, _kit_controls(controls, hits), timeline)


def _merge(tracks: Sequence[Track], starts: Sequence[int]) -> list[tuple[PlacedMessage, int]]:
    """All the messages in time order, each with its track."""
    ports = message_ports(tracks)
    routes = {port: Route(port=port) for port in set(chain(*ports))}
    merged = [
        (starts[number] + tick, number, message, routes[port])
        for number, track in enumerate(tracks)
        for (tick, message), port in zip(track.messages, ports[number], strict=True)
    ]
    merged.sort(key=lambda entry: entry[0])
    return [
        (PlacedMessage(tick, order, message, route), track)
        for order, (tick, track, message, route) in enumerate(merged)
    ]


def _channel_uses(messages: Sequence[PlacedMessage]) -> tuple[dict[int, int], set[int]]:
    """The managers of MPE channels, and the drum channels, counted on through the ports."""
    by_port = defaultdict(list)
    for placed in messages:
        by_port[placed.route.port].append(placed.message)
    managers: dict[int, int] = {}
    drums: set[int] = set()
    for port, own in by_port.items():
        first = CHANNELS * port
        managers |= {first + member: first + lead for member, lead in mpe_managers(own).items()}
        drums |= {first + channel for channel in drum_channels(own)}
    return managers, drums - managers.keys()


def _kit_controls(controls: Sequence[PlacedMessage], hits: Sequence[Stroke]) -> list[PlacedMessage]:
    """Several kits must share channel 10, where one's volume would be the others'. So none has."""
    kits = {hit.down.channel for hit in hits}
    return [c for c in controls if c.message[0] < 0xF0 and kits == {c.channel}]


def _pair(
    placed_messages: Sequence[tuple[PlacedMessage, int]], ends: Sequence[int], beat: float
) -> Iterator[Stroke]:
    """Match one key's strikes and releases, first with first. Each stroke's part is its track."""
    unreleased = sum(1 if is_strike(placed.message) else -1 for placed, _ in placed_messages)
    held: dict[int, deque[PlacedMessage]] = {}
    for index, (placed, track) in enumerate(placed_messages):
        if is_strike(placed.message):
            following = (
                placed_messages[index + 1][0] if index + 1 < len(placed_messages) else placed
            )
            let_go = following.position == placed.position and not is_strike(following.message)
            # Left waiting, a note with no release would take the next one's, and so on to the end.
            if unreleased > 0 and held.get(track) and not let_go:
                down = held[track].popleft()
                unreleased -= 1
                yield Stroke(down, down.release(placed.position, placed.order - 0.5), track)
            held.setdefault(track, deque()).append(placed)
        elif held:
            owner = track if track in held else next(iter(held))
            down = held[owner].popleft()
            if not held[owner]:
                del held[owner]
            up = (
                placed
                if placed.message[0] >> 4 == 0x8
                else placed._replace(message=note_off(placed.message))
            )
            yield Stroke(down, up, owner)
        else:
            unreleased += 1
    for track, downs in held.items():
        for down in downs:
            end = ends[track] if ends[track] > down.position else down.position + beat
            yield Stroke(down, down.release(end, -1), track)


def _releases_of_all(controls: Sequence[PlacedMessage]) -> dict[int, list[PlacedMessage]]:
    releases = defaultdict(list)
    for placed in controls:
        if placed.message[0] >> 4 == 0xB and placed.message[1] in _RELEASES_ALL:
            releases[placed.channel].append(placed)
    return releases


def _cut_short(strokes: Iterator[Stroke], releases: Sequence[PlacedMessage]) -> Iterator[Stroke]:
    for stroke in strokes:
        first = bisect_left(releases, (stroke.down.position + 1,))
        if first < len(releases) and (cut := releases[first]) < stroke.up:
            stroke = stroke._replace(
                up=stroke.up._replace(position=cut.position, order=cut.order - 0.5)
            )
        yield stroke


def _number_parts(
    strokes: Sequence[Stroke], managers: dict[int, int]
) -> tuple[list[Stroke], list[_MidiPart]]:
    """The strokes with the numbers of their parts in place of their tracks', and those parts."""
    owned: dict[tuple[int, int], list[Stroke]] = defaultdict(list)
    for stroke in strokes:
        channel = stroke.down.channel
        owned[stroke.part, managers.get(channel, channel)].append(stroke)
    numbered, parts = [], []
    for number, (owner, own) in enumerate(sorted(owned.items())):
        numbered += [Stroke(stroke.down, stroke.up, number) for stroke in own]
        parts.append(_MidiPart(*owner, min(stroke.down.position for stroke in own)))
    return numbered, parts


def _name(track: Track) -> str:
    """The format names no encoding, so text that is not UTF-8 is taken as Windows-1252."""
    data = next((data for _, kind, data in track.metas if kind == _TRACK_NAME), b"")
    try:
        text = data.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    return "".join(filter(str.isprintable, text)).strip()


def _timeline(file: MidiFile, starts: Sequence[int]) -> Timeline:
    paces, meters = [], []
    for number, (start, track) in enumerate(zip(starts, file.tracks, strict=True)):
        if number == 0 or file.sequential:
            paces.append(_pace(file.division, start, _DEFAULT_TEMPO))
            meters.append(TimeSignature(start, 4.0))
        for tick, kind, data in track.metas:
            if kind == _TEMPO and len(data) >= 3 and (tempo := int.from_bytes(data[:3])):
                paces.append(_pace(file.division, start + tick, tempo))
            elif kind == _TIME_SIGNATURE and len(data) >= 2 and data[0] and data[1] <= 7:
                meters.append(TimeSignature(start + tick, 4 * data[0] / 2 ** data[1]))
    return Timeline(paces, _with_pickup(meters, paces[0].beats))


def _pace(division: int, tick: int, tempo: int) -> Pace:
    if division > 0:
        return Pace(tick, tempo / 1e6 / division, 1 / division)
    frames = -(division >> 8)
    seconds = 1 / ((30_000 / 1001 if frames == 29 else frames) * (division & 0xFF))
    return Pace(tick, seconds, seconds / (tempo / 1e6))


def _with_pickup(meters: Sequence[TimeSignature], beats_in_tick: float) -> list[TimeSignature]:
    """Notation programs write a pickup as one short bar with a time signature of its own."""
    first, *rest = sorted({meter.position: meter for meter in meters}.values())
    if rest and abs(rest[0].position * beats_in_tick - first.beats) < 1e-6:
        first = TimeSignature(
            0, max(rest[0].beats, first.beats), max(rest[0].beats - first.beats, 0)
        )
    return [first, *rest]
