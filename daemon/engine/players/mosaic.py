"""Audio mosaics (Sturm, 2004): the target is a sound, and frames of the corpus follow it."""

import contextlib
import threading
import weakref
from collections import deque
from collections.abc import Sequence

import numpy as np

from smalti.base.arrays import Array
from smalti.base.errors import SmaltiError
from smalti.corpus.tables import ENVELOPE_HOP
from smalti.daemon.engine.midi.channel import balance
from smalti.daemon.engine.midi.events import Note
from smalti.daemon.engine.mixer.layout import CHUNK, FOREVER
from smalti.daemon.engine.mixer.mixer import Mixer
from smalti.daemon.engine.mixer.sending import AmpEnvelope
from smalti.daemon.engine.mixer.source import VoiceSource
from smalti.daemon.engine.players.base import LayerContext, Player, fader_gain
from smalti.daemon.mosaic.tile import MatchStep, Tile
from smalti.daemon.mosaic.worker import Worker

_LEAST_DELAY_SECONDS = 0.005
_STALE_SECONDS = 0.1  # input that has waited this long is not worth answering
_MIN_ATTACK_SECONDS = 0.002

# Convolved audio, each with the frame by which it has been played. It must outlive its player.
_lent: weakref.WeakKeyDictionary[Mixer, deque[tuple[int, Array, Array]]] = (
    weakref.WeakKeyDictionary()
)


class TilePlayer(Player):
    """Sounds tiles. Keys mean nothing to it, and no MIDI channel's volume or bend touches it."""

    def __init__(self, context: LayerContext) -> None:
        super().__init__(context)
        self.origin = 0  # the mixer's frame at time 0 of the tiles' clock
        self._channel, self._pan = context.mixer.new_strip(), float("nan")
        self._lent = _lent.setdefault(context.mixer, deque())

    def play(self, frame: int, started: Sequence[Note], ended: Sequence[Note]) -> None:
        pass

    @property
    def keyless_channel(self) -> int:
        return self._channel

    def frame_of(self, time: float) -> int:
        return self.origin + round(time * self.rate)

    def sound(self, frame: int, step: MatchStep, tile: Tile) -> None:
        """A tile that is late loses its beginning, and stays in phase with its neighbours."""
        late = (frame - self.origin) / self.rate - tile.start
        gain = tile.gain * fader_gain(tile.trims_db[0]) * fader_gain(tile.trims_db[1])
        if late > tile.hold or not gain:
            return
        if tile.pan != self._pan:
            self._pan = tile.pan
            self.mixer.set_strip(frame, self._channel, (*balance(tile.pan), 1.0))
        attack_seconds = max(tile.rise - late, min(tile.rise, _MIN_ATTACK_SECONDS))
        envelope = AmpEnvelope(attack_seconds, tile.curve, tile.hold - late, tile.fall)
        self.start_voice(frame, self._source(frame, tile, late, gain), envelope)
        place = (int(self.catalog.corpus.clips["recording"][tile.clip]), tile.time)
        wanted = (step.pitch,) if step.pitch else ()
        self.report(frame, wanted, tile.pitch or None, "tile", place, tile.shift)

    def _source(self, frame: int, tile: Tile, late: float, gain: float) -> VoiceSource:
        seconds = tile.hold + tile.fall
        earliest = min(tile.time, tile.time + seconds * tile.speed)
        source = self.clips.source(tile.clip, earliest, tile.speed, gain)
        _, rate, *_, start = self.catalog.corpus.clips[tile.clip].item()
        if tile.audio is None:
            position = (tile.time - start + late * tile.speed) * rate
            return source._replace(position=round(position, 3), bias=0.0)  # as it was analysed

        scale = max(float(abs(tile.audio).max()), 1e-9) / 32767
        audio = np.rint(tile.audio / scale).astype(np.int16)
        levels = np.full(len(audio) // ENVELOPE_HOP + 1, tile.audio.std(), np.float32)
        while self._lent and self._lent[0][0] < self.mixer.frame:
            self._lent.popleft()
        self._lent.append((frame + round((seconds + 1) * self.rate), audio, levels))
        stored = (audio.ctypes.data, levels.ctypes.data, len(audio), 1, scale, 0.0)
        return VoiceSource(*stored, late * abs(tile.speed) * rate, abs(source.step), gain)


class MosaicPlayer(TilePlayer):
    """Follows the audio input. Each period it hands on what was heard, and takes back tiles."""

    listens = True

    def __init__(self, context: LayerContext) -> None:
        super().__init__(context)
        self._seed = context.rng.getrandbits(64)
        self._worker: Worker | None = None
        self._waiting: deque[tuple[MatchStep, Tile]] = deque()
        self._sent, self._poll_due = 0, FOREVER
        self._changed = self._restart = False
        self._start_worker()

    def wake(self, frame: int) -> None:
        self._waiting.clear()
        self._restart = True
        self.due = self._poll_due = frame

    def refresh(self, frame: int) -> None:
        self._changed = True

    def tick(self, frame: int) -> None:
        if self._poll_due <= frame:
            heard, period = self.mixer.frame, int(self.mixer.state["block_frames"]) or CHUNK
            try:
                self._exchange(heard, period)
            except (EOFError, OSError):
                self._worker = None
                threading.Thread(target=self._restart_worker, daemon=True).start()
            self._poll_due = max(heard + period, frame + period // 2)
        while self._waiting and self.frame_of(self._waiting[0][1].start) <= frame:
            self.sound(frame, *self._waiting.popleft())
        soonest = self.frame_of(self._waiting[0][1].start) if self._waiting else FOREVER
        self.due = min(self._poll_due, soonest)

    def _exchange(self, heard: int, period: int) -> None:
        if (worker := self._worker) is None:
            return
        steps = worker.answer()
        if not self._restart:
            self._waiting += ((step, step.tile) for step in steps if step.tile)
        if worker.busy or heard <= self._sent:
            return
        if self._restart:
            # One period for a frame's end to be heard, and one for its answer to come.
            self._sent = max(heard - period, 0)
            self.origin = self._sent + max(2 * period, round(_LEAST_DELAY_SECONDS * self.rate))
        elif heard - self._sent > period + _STALE_SECONDS * self.rate:
            self.origin += heard - period - self._sent
            self._sent = heard - period
            self._waiting.clear()
        layer = self.settings if self._changed else None
        worker.ask(self.mixer.heard(self._sent, heard), layer, self._restart)
        self._sent, self._changed, self._restart = heard, False, False

    def _start_worker(self) -> None:
        worker = Worker(self.catalog.corpus, self.settings, self.rate, self._seed)
        self._restart, self._worker = True, worker

    def _restart_worker(self) -> None:
        with contextlib.suppress(SmaltiError):
            self._start_worker()
