"""Make a Score from key strokes and controls, whichever format they were read from."""

import dataclasses
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Table
from smalti.score.limits import check_notes, check_seconds
from smalti.score.model import CHANNELS, DRUM_CHANNEL, SCORE_NOTE, Event, Route, Score
from smalti.score.timeline import Timeline

SUSTAIN, SOSTENUTO, ALL_SOUND_OFF, RESET_CONTROLLERS = 64, 66, 120, 121


class PlacedMessage(NamedTuple):
    """A message at a position. `order` ranks the messages that share one."""

    position: float
    order: float
    message: bytes
    route: Route = Route()

    @property
    def channel(self) -> int:
        """Counted on through the ports: the first channel of port 1 is 16."""
        return CHANNELS * self.route.port + (self.message[0] & 15)

    def release(self, position: float, order: float) -> "PlacedMessage":
        """The note-off for this note-on."""
        return PlacedMessage(position, order, note_off(self.message), Route(port=self.route.port))


class Stroke(NamedTuple):
    down: PlacedMessage
    up: PlacedMessage
    part: int
    written_end: float | None = None  # where its written value ends, if the key is up before that


def note_order(stroke: Stroke) -> tuple[float, int, int, float]:
    """Sorts strokes as the rows of `Score.notes`."""
    return stroke.down.position, stroke.down.message[1], stroke.part, stroke.down.order


def note_off(note_on: bytes) -> bytes:
    return bytes((0x80 | note_on[0] & 15, note_on[1], 64))


def assemble(
    strokes: Sequence[Stroke],
    controls: Sequence[PlacedMessage],
    timeline: Timeline,
    parts: Sequence[str],
    programs: Sequence[int | None],
    end: float,
    managers: Mapping[int, int],
    played: Sequence[Stroke] | None = None,
) -> Score:
    """`managers` gives, for some channels, another channel whose pedals hold their notes too.

    `played` takes the place of `strokes` in the events.
    """
    check_notes(len(strokes))
    end = max([end, *(stroke.up.position for stroke in strokes)])
    seconds = float(timeline.seconds(np.array([end]))[0])
    check_seconds(seconds)
    controls = _with_pedals_lifted(sorted(controls), end)
    events, routes = _events(strokes if played is None else played, controls, timeline)
    lasting = sorted(filter(_lasts, strokes), key=note_order)
    notes = _tabulate(lasting, _sound_ends(lasting, controls, managers), timeline)
    return Score(notes, events, tuple(parts), seconds, tuple(programs), routes)


def with_drums(
    score: Score, hits: Sequence[Stroke], controls: Sequence[PlacedMessage], timeline: Timeline
) -> Score:
    """`hits` and `controls` may be of any channel and port."""
    if not hits:
        return score
    check_notes(len(score.notes) + len(hits))
    hits = [
        Stroke(_on_drum_channel(hit.down), _on_drum_channel(hit.up), -1, hit.written_end)
        for hit in hits
    ]
    hits.sort(key=note_order)
    ends = [hit.up.position for hit in hits]
    end = max([*ends, *(control.position for control in controls)])
    controls = _with_pedals_lifted(sorted(map(_on_drum_channel, controls)), end)
    events, _ = _events(hits, controls, timeline)
    seconds = max(score.seconds, events[-1].time)
    check_seconds(seconds)
    drums = _tabulate(hits, ends, timeline)
    return dataclasses.replace(score, seconds=seconds, drums=drums, drum_events=events)


def _on_drum_channel(placed: PlacedMessage) -> PlacedMessage:
    status = placed.message[0] & 0xF0 | DRUM_CHANNEL
    return PlacedMessage(placed.position, placed.order, bytes((status, *placed.message[1:])))


def _lasts(stroke: Stroke) -> bool:
    return stroke.up.position > stroke.down.position


def _events(
    strokes: Sequence[Stroke], controls: Sequence[PlacedMessage], timeline: Timeline
) -> tuple[tuple[Event, ...], tuple[Route, ...]]:
    strokes = _without_doubles(strokes)
    downs = [s.down._replace(route=Route(s.part, s.down.route.port)) for s in strokes]
    messages = _playable(sorted([*controls, *downs, *(stroke.up for stroke in strokes)]))
    times = timeline.seconds(np.array([placed.position for placed in messages], float)).tolist()
    events = tuple(map(Event, times, (placed.message for placed in messages)))
    return events, tuple(placed.route for placed in messages)


def _without_doubles(strokes: Sequence[Stroke]) -> Sequence[Stroke]:
    """A note of no length is a trigger, unless a real one of its key begins with it."""
    if all(map(_lasts, strokes)):
        return strokes

    def start(stroke: Stroke) -> tuple[float, int, int]:
        return stroke.down.position, stroke.down.channel, stroke.down.message[1]

    real = {start(stroke) for stroke in strokes if _lasts(stroke)}
    return [stroke for stroke in strokes if _lasts(stroke) or start(stroke) not in real]


def _tabulate(strokes: Sequence[Stroke], ends: Sequence[float], timeline: Timeline) -> Table:
    rows = [(s.down.position, s.up.position, *s.down.message, s.part) for s in strokes]
    down, up, status, key, velocity, part = np.array(rows, float).reshape(-1, 6).T
    notes = np.zeros(len(strokes), SCORE_NOTE)
    notes["onset"], notes["release"] = timeline.seconds(down), timeline.seconds(up)
    notes["offset"] = timeline.seconds(np.array(ends, float))
    notes["key"], notes["velocity"], notes["part"] = key, velocity, part
    notes["channel"] = status % 16
    notes["beat"] = timeline.beats(down)
    written_ends = np.array([s.written_end or s.up.position for s in strokes], float)
    notes["beats"] = timeline.beats(written_ends) - notes["beat"]
    notes["bar_beat"], notes["bar_beats"] = timeline.bars(down)
    return notes


def _playable(messages: Sequence[PlacedMessage]) -> list[PlacedMessage]:
    """Where notes of one key overlap, strike it anew for each and release it after the last."""
    playable = []
    held: Counter[tuple[int, int]] = Counter()
    struck: dict[tuple[int, int], float] = {}
    for placed in messages:
        kind, key = placed.message[0] >> 4, (placed.channel, placed.message[1])
        if kind == 0x9:
            held[key] += 1
            if held[key] > 1:
                if struck[key] == placed.position:
                    continue
                playable.append(placed.release(placed.position, placed.order))
            struck[key] = placed.position
        elif kind == 0x8:
            held[key] -= 1
            if held[key]:
                continue
        playable.append(placed)
    return playable


def _with_pedals_lifted(controls: list[PlacedMessage], end: float) -> list[PlacedMessage]:
    last = {(c.channel, c.message[1]): c for c in controls if c.message[0] >> 4 == 0xB}
    lifts = (
        PlacedMessage(end, np.inf, c.message[:2] + b"\0", c.route)
        for c in last.values()
        if c.message[1] in (SUSTAIN, SOSTENUTO) and c.message[2] > 0
    )
    return [*controls, *lifts]


class _Pedal:
    """The times for which one pedal of one channel is down."""

    def __init__(self) -> None:
        self.presses: list[PlacedMessage] = []
        self.lifts: list[PlacedMessage] = []

    def move(self, placed: PlacedMessage, down: bool) -> None:
        if down == (len(self.presses) == len(self.lifts)):
            (self.presses if down else self.lifts).append(placed)

    def holds_until(self, stroke: Stroke, only_caught_keys: bool) -> float:
        last = bisect_left(self.presses, stroke.up) - 1
        if last < 0 or (only_caught_keys and self.presses[last] < stroke.down):
            return 0.0
        return self.lifts[last].position


def _sound_ends(
    strokes: Sequence[Stroke], controls: Sequence[PlacedMessage], managers: Mapping[int, int]
) -> list[float]:
    """A pedal holds a note until it is lifted, or the key is struck again."""
    pedals: dict[tuple[int, int], _Pedal] = defaultdict(_Pedal)
    silences: dict[int, list[PlacedMessage]] = defaultdict(list)
    for placed in (placed for placed in controls if placed.message[0] >> 4 == 0xB):
        _, controller, value = placed.message
        if controller in (SUSTAIN, SOSTENUTO):
            pedals[placed.channel, controller].move(placed, value >= 64)
        elif controller == RESET_CONTROLLERS:
            for pedal in (SUSTAIN, SOSTENUTO):
                pedals[placed.channel, pedal].move(placed, False)
        elif controller == ALL_SOUND_OFF:
            silences[placed.channel].append(placed)
    ends = []
    next_strike: dict[tuple[int, int], float] = {}
    for stroke in reversed(strokes):
        channel = stroke.down.channel
        key = channel, stroke.down.message[1]
        held = max(
            pedals[source, pedal].holds_until(stroke, pedal == SOSTENUTO)
            for source in {channel, managers.get(channel, channel)}
            for pedal in (SUSTAIN, SOSTENUTO)
        )
        if (cut := bisect_left(silences[channel], stroke.down)) < len(silences[channel]):
            held = min(held, silences[channel][cut].position)
        ends.append(max(stroke.up.position, min(held, next_strike.get(key, np.inf))))
        next_strike[key] = stroke.down.position
    return ends[::-1]
