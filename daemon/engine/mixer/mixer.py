"""The control side of the mixer: it sends timed commands and reads counters.

One thread at a time may send. Any thread may read.
"""

import itertools
from collections.abc import Callable

import numpy as np

from smalti.base.arrays import Array, Samples
from smalti.daemon.engine.mixer import layout
from smalti.daemon.engine.mixer.layout import COMMANDS, FOREVER, PLAIN_STRIP, CommandType, Curve
from smalti.daemon.engine.mixer.native import system_clock
from smalti.daemon.engine.mixer.process import observe, process, publish, ticks
from smalti.daemon.engine.mixer.resample import design_filters
from smalti.daemon.engine.mixer.reverb import reverb_delays
from smalti.daemon.engine.mixer.source import VoiceSource

POLYPHONY = 96
_NO_SOURCE = (0,) * len(VoiceSource._fields)
_NO_VALUES = (0.0,) * 8


class Mixer:
    """Commands take effect at their frames, in the order sent, once `flush` has been called."""

    def __init__(self, rate: int, seed: int = 0, polyphony: int = POLYPHONY) -> None:
        self.rate = rate
        self._memory = np.zeros(1, layout.STATE)
        self._memory.view(np.uint8).fill(0)  # maps every page now, and not in the callback
        self.address: int = self._memory.ctypes.data
        self.state = state = self._memory[0]
        state["rate"], state["polyphony"], state["random"] = rate, polyphony, seed % 2**64
        state["master"] = state["master_target"] = state["limiter_gain"] = 1
        state["clock"], state["ticks_per_second"] = system_clock()
        state["strips"][:] = (1, 1, 1, 1, 0)
        state["reverb"]["delays"] = reverb_delays(rate)
        design_filters(state["bands"], state["filters"])
        # Called when the ring of commands is full. If it makes no room, the command is lost.
        self.when_full: Callable[[], None] = lambda: None
        self.commands_lost = 0
        self.latest_frame = 0  # of any command so far
        self._commands = state["commands"]
        self._written = self._read = 0
        self._voice_ids = itertools.count(1)
        self._strips = itertools.cycle(range(PLAIN_STRIP + 1, layout.STRIPS))
        self._clock_scratch = np.zeros(2, np.int64)

    def new_strip(self) -> int:
        return next(self._strips)

    def start(
        self,
        frame: int,
        source: VoiceSource,
        channel: int,
        strip: int,
        rise: float,
        curve: Curve = Curve.POWER,
        *,
        hold: float | None = None,
        fall: float = 0.0,
        gain: float = 1.0,
    ) -> int:
        """Begin a voice and return its id. Given `hold`, it starts to fall after that long."""
        voice, rate = next(self._voice_ids), self.rate
        fall_at = FOREVER if hold is None else round(hold * rate)
        envelope = (round(rise * rate), curve, fall_at, round(fall * rate))
        self._send(frame, CommandType.START, voice, (channel, strip, *envelope, gain), source)
        return voice

    def move(self, frame: int, voice: int, source: VoiceSource, seconds: float) -> None:
        """Cross-fade a voice, in phase, to other audio of the same pitch."""
        self._send(frame, CommandType.MOVE, voice, (seconds * self.rate,), source)

    def adjust(self, frame: int, voice: int, gain: float, ratio: float) -> None:
        """Glide a voice to a multiple of its source's gain and speed."""
        self._send(frame, CommandType.ADJUST, voice, (gain, ratio))

    def release(self, frame: int, voice: int, seconds: float, curve: Curve = Curve.NATURAL) -> None:
        self._send(frame, CommandType.RELEASE, voice, (seconds * self.rate, curve))

    def set_strip(
        self,
        frame: int,
        strip: int,
        gains: tuple[float, float, float],
        ratio: float = 1.0,
        vibrato: float = 0.0,
    ) -> None:
        """`gains` are left, right and reverb send. A voice obeys the product of its two strips."""
        self._send(frame, CommandType.STRIP, strip, (*gains, ratio, vibrato))

    def silence(self, frame: int, channel: int = -1) -> None:
        """Cut one channel's voices, or all, and the reverb's tail."""
        self._send(frame, CommandType.SILENCE, channel, ())

    def set_reverb(self, frame: int, seconds: float, damping: float) -> None:
        self._send(frame, CommandType.REVERB, 0, (seconds, damping))

    def fade_master(self, frame: int, gain: float, seconds: float) -> None:
        self._send(frame, CommandType.MASTER, 0, (gain, seconds * self.rate))

    def flush(self) -> None:
        publish(self.address + layout.COMMANDS_WRITTEN, self._written)

    def render(self, frames: int) -> Samples:
        """The next block, where no device is calling for it."""
        block = np.empty((frames, 2), np.float32)
        process(self.address, block.ctypes.data, block.ctypes.data + 4, 2, frames)
        return block

    @property
    def frame(self) -> int:
        """The first frame that has not been mixed."""
        return observe(self.address + layout.FRAME)

    @property
    def silent(self) -> bool:
        return not self.state["voices_sounding"] and self.state["reverb"]["awake_frames"] <= 0

    def seconds_into_block(self) -> float:
        """The time since the latest callback began."""
        now = ticks(int(self.state["clock"]), self._clock_scratch.ctypes.data)
        return float((now - self.state["block_ticks"]) / self.state["ticks_per_second"])

    def tape(self, first: int, stop: int) -> Samples:
        """Recent output, up to `layout.TAPE_FRAMES` back."""
        recent: Samples = self.state["tape"].take(np.arange(first, stop), axis=0, mode="wrap")
        return recent

    def heard(self, first: int, stop: int) -> Samples:
        """Recent input, in mono, up to `layout.HEARD_FRAMES` before `frame`."""
        recent: Samples = self.state["heard"].take(np.arange(first, stop), mode="wrap")
        return recent

    def _send(
        self,
        frame: int,
        do: CommandType,
        target: int,
        values: tuple[float, ...],
        source: tuple[float, ...] = _NO_SOURCE,
    ) -> None:
        self.latest_frame = frame
        if self._written - self._read == COMMANDS and not self._make_room():
            self.commands_lost += 1
            return
        values += _NO_VALUES[len(values) :]
        self._commands[self._written % COMMANDS] = (frame, do, target, values, source)
        self._written += 1

    def _make_room(self) -> bool:
        if self._written - observe(self.address + layout.COMMANDS_READ) == COMMANDS:
            self.flush()
            self.when_full()
        self._read = observe(self.address + layout.COMMANDS_READ)
        return self._written - self._read < COMMANDS


def load_percentile(loads: Array, percent: float) -> float:
    """From a histogram of callbacks, the share of the period that `percent` of them keep within."""
    if not loads.any():
        return 0.0
    return float(np.searchsorted(loads.cumsum(), loads.sum() * percent / 100) + 1) / 200
