"""Harmonic fields (Einbond, Trapani and Schwarz, 2012): grains, each tuned to a pitch of a list."""

from collections.abc import Sequence
from functools import partial

from smalti.corpus.tables import DESCRIPTORS
from smalti.daemon.engine.midi.events import Note
from smalti.daemon.engine.mixer.layout import FOREVER, Curve
from smalti.daemon.engine.mixer.sending import AmpEnvelope
from smalti.daemon.engine.planning.sources import Rendition, gain_for, held_source, speed_for
from smalti.daemon.engine.players.base import LayerContext, Player, dynamic_of
from smalti.daemon.engine.selection.catalog import Sound
from smalti.daemon.engine.selection.chooser import Chooser

_UNKEYED_DYNAMIC = 0.8
_HANN_POWER = 0.375
_CLOUD_GAIN = 1.6  # a cloud stands for a chord


class GrainPlayer(Player):
    def __init__(self, context: LayerContext) -> None:
        super().__init__(context)
        self._chooser = Chooser(context.catalog, context.settings, context.rng)
        self._rng = context.rng
        self._notes: list[Note] = []
        self._grains: list[tuple[int, int]] = []  # each voice, and the frame of its end
        self._unplayed: list[int] = []  # places in the field, for drawing without replacement
        self._targets = self._read_targets()
        self._awake = False
        self._latest = -FOREVER

    def play(self, frame: int, started: Sequence[Note], ended: Sequence[Note]) -> None:
        self._notes = [note for note in self._notes if note not in ended] + list(started)
        self._awake |= bool(started)
        self._unplayed = self._unplayed if self.settings.grains.field else []
        if started and self.settings.grains.trigger != "always":
            self.tick(frame)
        elif not self._notes and not self._running():
            self._release(frame)
        self._schedule(frame)

    def tick(self, frame: int) -> None:
        self._grain(frame)
        grains = self.settings.grains
        gap = (1 + grains.scatter * self._rng.uniform(-0.9, 0.9)) / grains.rate
        self._latest = frame
        self.due = frame + max(round(gap * self.rate), 1) if self._running() else FOREVER

    def refresh(self, frame: int) -> None:
        super().refresh(frame)
        self._chooser.refresh()
        targets, self._targets = self._targets, self._read_targets()
        self._awake = True
        if self.settings.grains.trigger == "move" and targets != self._targets:
            self.due = max(frame, self._latest + round(self.rate / self.settings.grains.rate))
        self._schedule(frame)

    def wake(self, frame: int) -> None:
        self._awake = True
        self._schedule(frame)

    def rest(self, frame: int) -> None:
        self._awake = False
        if not self._notes:
            self._release(frame)

    def _running(self) -> bool:
        trigger = self.settings.grains.trigger
        return trigger != "move" and (bool(self._notes) or (trigger == "always" and self._awake))

    def _schedule(self, frame: int) -> None:
        if self._running():
            longest = round(2 * self.rate / self.settings.grains.rate)
            self.due = frame if self.due == FOREVER else min(self.due, frame + longest)
        elif self.settings.grains.trigger != "move":
            self.due = FOREVER

    def _release(self, frame: int) -> None:
        for voice, end in self._grains:
            if end > frame:
                self.mixer.release(
                    frame, voice, min(self.settings.release, (end - frame) / self.rate)
                )
        self._grains, self.due = [], FOREVER

    def _read_targets(self) -> list[float | None]:
        return [getattr(self.settings, name).target for name in DESCRIPTORS]

    def _grain(self, frame: int) -> None:
        grains, transpose = self.settings.grains, self.settings.transpose
        field = [pitch + transpose for pitch in grains.field] or [*map(self.pitch_of, self._notes)]
        number, place = self._choose(field)
        if number < 0:
            return
        self._chooser.use([number])
        sound = self.catalog.sound(number)
        pitch = field[place] if place is not None and sound.pitch else None
        shift = transpose if pitch is None else pitch - sound.pitch
        keyed = place is not None and not grains.field
        note = self._notes[place or 0] if keyed else next(reversed(self._notes), None)
        time = self._start(frame, sound, shift, note)
        self.report(
            frame,
            tuple(field),
            pitch,
            "grain",
            (sound.recording, time),
            shift,
            sound.unit,
            sound.instrument,
        )

    def _choose(self, field: list[float]) -> tuple[int, int | None]:
        """A sound, and the place in the field of the pitch that it is to have."""
        grains, latest = self.settings.grains, next(reversed(self._notes), None)
        nearest = partial(self._chooser.nearest, instrument=self.context.instrument_for(latest))
        if not field or self.catalog.mostly_unpitched or grains.order == "nearest":
            number = nearest(None, grains.scatter)
            if not field or number < 0:
                return number, None
            own = float(self.catalog.sounds["pitch"][number])
            place = min(range(len(field)), key=lambda n: abs(field[n] - own))
            if not own or abs(field[place] - own) <= self.settings.max_transposition:
                return number, place
        elif grains.order == "random":
            place = self._rng.randrange(len(field))
        else:
            if not self._unplayed or max(self._unplayed) >= len(field):
                self._unplayed = self._rng.sample(range(len(field)), len(field))
            place = self._unplayed.pop()
        number = nearest(field[place], grains.scatter)
        if number < 0 and self.settings.beyond_limit == "nearest":
            number = nearest(field[place], anyhow=True)
        return number, place

    def _start(self, frame: int, sound: Sound, shift: float, note: Note | None) -> float:
        grains, speed = self.settings.grains, speed_for(self.playback, sound.clip, shift)
        spare = max(sound.sustain_end - sound.onset - grains.seconds * speed, 0.0)
        time = sound.onset + (0 if sound.decay else spare * grains.scatter * self._rng.random())
        overlap = grains.rate * grains.seconds * _HANN_POWER if self._running() else 1.0
        dynamic = dynamic_of(note) if note else _UNKEYED_DYNAMIC
        gain = gain_for(self.playback, dynamic, sound.loudness)
        gain *= _CLOUD_GAIN / max(overlap, 1.0) ** 0.5
        source = held_source(
            self.playback, Rendition(sound, time, shift, gain, dynamic, evened=0.0)
        )
        half = grains.seconds / 2
        envelope = AmpEnvelope(half, Curve.HANN, hold_seconds=half, release_seconds=half)
        voice = self.start_voice(
            frame, source, envelope, note, sound.sound_set, instrument=sound.instrument
        )
        self._grains = [grain for grain in self._grains if grain[1] > frame]
        self._grains.append((voice.id, frame + round(grains.seconds * self.rate)))
        return time
