"""What a mosaic chose, as notes that musicians can play (Einbond, Trapani and Schwarz, 2012)."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from smalti.corpus.corpus import Corpus
from smalti.daemon.engine.players.base import OFF_DB
from smalti.daemon.mosaic.tile import MatchStep, Tile
from smalti.dsp.levels import from_decibels
from smalti.dsp.pitch import key_name
from smalti.score.model import DRUM_CHANNEL

NOTES_HEAD = (
    *("onset", "duration", "layer", "sound_set", "note", "cents", "pitch", "loudness_db"),
    *("recording", "source_time", "shift"),
)

_SHORTEST_SECONDS = 0.045
_SAME_NOTE_SEMITONES = 0.6
_RECENT = 24  # tiles, whose median is the pitch that a note has come to
_DIED_DB = 30.0  # under a note's peak
_ECHO_DB = 40.0  # under the loudest note, a pitch is only the room
_RINGING_DB, _RINGING_SECONDS = 22.0, 0.2  # so far under the note before, and so soon after it
_UNPITCHED_KEY = 60
_TICKS_IN_BEAT, _TICKS_IN_SECOND = 960, 1920
_BEND_SEMITONES = 2
_CHANNELS = [channel for channel in range(16) if channel != DRUM_CHANNEL]


class PartNote(NamedTuple):
    onset: float
    offset: float
    layer: int
    sound_set: str
    pitch: float  # 0 for a stroke that has none
    loudness: float
    recording: str  # the one that gave most of it
    source_time: float
    shift: float


class Transcriber:
    """Gathers each layer's tiles into notes. One ends at an onset, a new pitch, or a silence."""

    def __init__(self, corpora: Sequence[Corpus]) -> None:
        self._corpora = corpora
        self._runs: dict[int, list[tuple[MatchStep, Tile]]] = defaultdict(list)
        self._peaks: dict[int, float] = {}
        self._latest: dict[int, PartNote] = {}
        self._notes: list[PartNote] = []

    def add(self, layer: int, step: MatchStep) -> None:
        run = self._runs[layer]
        tile = step.tile if step.tile and min(step.tile.trims_db) > OFF_DB else None
        if run and (tile is None or self._ends(layer, step, tile)):
            self._close(layer)
        if tile:
            self._peaks[layer] = max(self._peaks[layer], step.loudness) if run else step.loudness
            run.append((step, tile))

    def finish(self) -> list[PartNote]:
        for layer in self._runs:
            self._close(layer)
        loudest = max((note.loudness for note in self._notes), default=0.0)
        return sorted(note for note in self._notes if note.loudness > loudest - _ECHO_DB)

    def _ends(self, layer: int, step: MatchStep, tile: Tile) -> bool:
        run = self._runs[layer]
        if step.onset or step.loudness < self._peaks[layer] - _DIED_DB:
            return True
        pitch, recent = _pitch(step, tile), [p for pair in run[-_RECENT:] if (p := _pitch(*pair))]
        if not recent:  # a pitch that comes soon after the onset is that note's own
            return bool(pitch) and step.time - run[0][0].time > _SHORTEST_SECONDS
        if not pitch:
            return not any(_pitch(*pair) for pair in run[-2:])
        return abs(pitch - statistics.median(recent)) > _SAME_NOTE_SEMITONES

    def _close(self, layer: int) -> None:
        run, corpus = self._runs[layer], self._corpora[layer - 1]
        if not run:
            return
        (first, _), (last, _) = run[0], run[-1]
        onset, offset = max(first.time - first.hop / 2, 0.0), last.time + last.hop / 2
        pitches = [pitch for pair in run if (pitch := _pitch(*pair))]
        pitch = statistics.median(pitches) if 2 * len(pitches) >= len(run) else 0.0
        if offset - onset >= _SHORTEST_SECONDS and (pitch or first.onset):
            clip = Counter(tile.clip for _, tile in run).most_common(1)[0][0]
            tile = next(tile for _, tile in run if tile.clip == clip)
            source = corpus.recordings[corpus.clips["recording"][clip]]
            heard = (onset, offset, layer, source.sound_set, pitch)
            loudness = self._peaks[layer] + sum(tile.trims_db)
            note = PartNote(*heard, loudness, source.name, max(tile.time, 0.0), tile.shift)
            if first.onset or not _rings_on(self._latest.get(layer), note):
                self._notes.append(note)
                self._latest[layer] = note
        run.clear()


def _rings_on(before: PartNote | None, note: PartNote) -> bool:
    """Whether what seems a note is the room's memory of the one before."""
    return (
        before is not None
        and note.onset - before.offset < _RINGING_SECONDS
        and note.loudness < before.loudness - _RINGING_DB
    )


def _pitch(step: MatchStep, tile: Tile) -> float:
    """What the tile sounds, where the target has a pitch too."""
    return tile.pitch if step.pitch else 0.0


def note_row(note: PartNote) -> list[object]:
    key = round(note.pitch)
    named = (key_name(key), round(100 * (note.pitch - key)), note.pitch) if key else (None,) * 3
    return [note.onset, note.offset - note.onset, note.layer, note.sound_set, *named, *note[5:]]


def write_parts(path: Path, notes: Sequence[PartNote]) -> None:
    """A track for each sound set. Each layer of it has a channel, as a bend moves all of one."""
    import mido  # pretty_midi allows one channel to a track, and would sort the RPN out of order

    file = mido.MidiFile(ticks_per_beat=_TICKS_IN_BEAT, charset="utf-8")
    parts = sorted({(note.sound_set, note.layer) for note in notes})
    channels = {part: _CHANNELS[n % len(_CHANNELS)] for n, part in enumerate(parts)}
    loudest = max((note.loudness for note in notes), default=0.0)
    for sound_set in sorted({note.sound_set for note in notes}):
        name = sound_set.encode(errors="replace").decode()
        track, now = file.add_track(name), 0
        events = [
            (0, 0, bytes([0xB0 | channel, number, value]))
            for (owner, _), channel in channels.items()
            if owner == sound_set
            for number, value in ((101, 0), (100, 0), (6, _BEND_SEMITONES), (38, 0))
        ]
        for note in notes:
            if note.sound_set == sound_set:
                events += _events(note, channels[sound_set, note.layer], loudest)
        for tick, _, message in sorted(events, key=lambda event: event[:2]):
            track.append(mido.Message.from_bytes(message, time=tick - now))
            now = tick
    first = file.tracks[0] if file.tracks else file.add_track()
    first.insert(0, mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(120)))
    file.save(path)


def _events(note: PartNote, channel: int, loudest: float) -> Iterator[tuple[int, int, bytes]]:
    """Each has its tick and its rank within that tick."""
    pitch = min(max(note.pitch or _UNPITCHED_KEY, 0), 127)
    key, down, up = round(pitch), *(round(t * _TICKS_IN_SECOND) for t in (note.onset, note.offset))
    bend = 8192 + round(8192 * (pitch - key) / _BEND_SEMITONES)
    velocity = max(round(112 * from_decibels((note.loudness - loudest) / 2)), 1)
    yield down, 2, bytes([0xE0 | channel, bend & 127, bend >> 7])
    yield down, 3, bytes([0x90 | channel, key, velocity])
    yield up, 1, bytes([0x80 | channel, key, 64])
