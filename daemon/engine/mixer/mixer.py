"""The control side of the mixer: it sends timed commands and reads counters.

One thread at a time may send. Any thread may read.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from smalti.base.arrays import Array, Samples
from smalti.daemon.engine.mixer.commands import Command, CommandType
from smalti.daemon.engine.mixer.layout import (
    COMMANDS,
    EVERY_CHANNEL,
    FOREVER,
    PLAIN_STRIP,
    RESERVED_STRIPS,
    STRIPS,
    Curve,
)
from smalti.daemon.engine.mixer.native import system_clock
from smalti.daemon.engine.mixer.output import OUTPUT
from smalti.daemon.engine.mixer.process import observe, process, publish, ticks
from smalti.daemon.engine.mixer.resample import design_filters
from smalti.daemon.engine.mixer.reverb import reverb_delays
from smalti.daemon.engine.mixer.source import VoiceSource
from smalti.daemon.engine.mixer.state import COMMANDS_READ, COMMANDS_WRITTEN, FRAME, STATE

POLYPHONY = 96


class AmpEnvelope(NamedTuple):
    """With no `hold_seconds`, a voice sounds until it is released."""

    attack_seconds: float
    curve: Curve = Curve.POWER
    hold_seconds: float | None = None  # from its start to its release
    release_seconds: float = 0.0
    taper_db: float = 0.0  # by which it fades toward the end of `taper_seconds`
    taper_seconds: float = 1.0


class Routing(NamedTuple):
    """A voice obeys the product of two strips: its channel's and its layer's."""

    channel: int
    strip: int
    output: int = 0  # a stereo pair, from 0; past the last they begin again


class Adjustment(NamedTuple):
    """How a voice differs from its source."""

    gain: float = 1.0
    ratio: float = 1.0  # of speed
    tilt: float = 0.0  # dB of treble


_PLAIN = Adjustment()


class Mixer:
    """Commands take effect at their frames, in the order sent, once `flush` has been called."""

    def __init__(
        self, rate: int, seed: int = 0, polyphony: int = POLYPHONY, outputs: int = 1
    ) -> None:
        self.rate, self.outputs = rate, outputs
        self._memory, self._outputs = np.zeros(1, STATE), np.zeros(outputs, OUTPUT)
        for memory in (self._memory, self._outputs):
            memory.view(np.uint8).fill(0)  # maps every page now, and not in the callback
        self.address: int = self._memory.ctypes.data
        self.state = state = self._memory[0]
        state["rate"], state["polyphony"], state["random"] = rate, polyphony, seed % 2**64
        state["master"] = state["master_target"] = self._outputs["limiter_gain"] = 1
        state["outputs"], state["output_count"] = self._outputs.ctypes.data, outputs
        state["clock"], state["ticks_per_second"] = system_clock()
        state["strips"][:] = (1, 1, 1, 1, 0, 0)
        self._outputs["reverb"]["delays"] = reverb_delays(rate)
        design_filters(state["bands"], state["filters"])
        # Called when the ring of commands is full. If it makes no room, the command is lost.
        self.when_full: Callable[[], None] = lambda: None
        self.commands_lost = 0
        self.latest_frame = 0  # of any command so far
        self._commands = state["commands"]
        self._written = self._read = 0
        self._voice_ids = itertools.count(1)
        self._strips = itertools.cycle(range(PLAIN_STRIP + 1, STRIPS - RESERVED_STRIPS))
        self._clock_scratch = np.zeros(2, np.int64)

    def new_strip(self) -> int:
        return next(self._strips)

    def start(
        self,
        frame: int,
        source: VoiceSource,
        routing: Routing,
        envelope: AmpEnvelope,
        adjustment: Adjustment = _PLAIN,
        glide: tuple[float, float] = (0.0, 0.0),
    ) -> int:
        """Begin a voice and return its id. `glide` is semitones to travel, and in how long."""
        voice, hold = next(self._voice_ids), envelope.hold_seconds
        command = Command(
            frame,
            CommandType.START,
            voice,
            routing.channel,
            routing.strip,
            routing.output % self.outputs,
            fade_frames=round(envelope.attack_seconds * self.rate),
            hold_frames=FOREVER if hold is None else round(hold * self.rate),
            release_frames=round(envelope.release_seconds * self.rate),
            curve=envelope.curve,
            taper_frames=max(envelope.taper_seconds * self.rate, 1.0),
            taper_db=envelope.taper_db,
            glide=glide[0],
            glide_frames=glide[1] * self.rate,
            gain=adjustment.gain,
            tilt=adjustment.tilt,
            source=source,
        )
        self._send(command)
        return voice

    def move(self, frame: int, voice: int, source: VoiceSource, seconds: float) -> None:
        """Cross-fade a voice, in phase, to other audio of the same pitch."""
        frames = seconds * self.rate
        self._send(Command(frame, CommandType.MOVE, voice, fade_frames=frames, source=source))

    def continue_into(self, frame: int, voice: int, source: VoiceSource, seconds: float) -> None:
        """Have a voice cross-fade to other audio when it reaches the end of its loop."""
        frames = seconds * self.rate
        self._send(Command(frame, CommandType.CONTINUE, voice, fade_frames=frames, source=source))

    def adjust(self, frame: int, voice: int, adjustment: Adjustment) -> None:
        gain, ratio, tilt = adjustment
        self._send(Command(frame, CommandType.ADJUST, voice, gain=gain, ratio=ratio, tilt=tilt))

    def damp(self, frame: int, voice: int, seconds: float, gain: float = 1.0) -> None:
        """Turn a voice down by `gain`, and have it fall 60 dB in this time, come what may."""
        frames, curve = seconds * self.rate, Curve.EXPONENTIAL
        self._send(
            Command(frame, CommandType.DAMP, voice, release_frames=frames, curve=curve, gain=gain)
        )

    def reroute(self, frame: int, channel: int, strip: int) -> None:
        """The voices that a channel has now are to obey another strip in its place."""
        self._send(Command(frame, CommandType.REROUTE, channel=channel, strip=strip))

    def release(self, frame: int, voice: int, seconds: float, curve: Curve = Curve.NATURAL) -> None:
        frames = seconds * self.rate
        self._send(Command(frame, CommandType.RELEASE, voice, release_frames=frames, curve=curve))

    def set_strip(
        self,
        frame: int,
        strip: int,
        gains: tuple[float, float, float],
        ratio: float = 1.0,
        vibrato: float = 0.0,
        tilt: float = 0.0,
    ) -> None:
        """`gains` are left, right and reverb send."""
        left, right, send = gains
        command = Command(
            frame,
            CommandType.STRIP,
            strip=strip,
            ratio=ratio,
            left=left,
            right=right,
            send=send,
            vibrato=vibrato,
            tilt=tilt,
        )
        self._send(command)

    def silence(self, frame: int, channel: int = EVERY_CHANNEL) -> None:
        """Cut one channel's voices, or all, and the reverb's tail."""
        self._send(Command(frame, CommandType.SILENCE, channel=channel))

    def set_reverb(self, frame: int, seconds: float, damping: float) -> None:
        self._send(Command(frame, CommandType.REVERB, reverb_seconds=seconds, damping=damping))

    def fade_master(self, frame: int, gain: float, seconds: float) -> None:
        self._send(Command(frame, CommandType.MASTER, gain=gain, fade_frames=seconds * self.rate))

    def flush(self) -> None:
        publish(self.address + COMMANDS_WRITTEN, self._written)

    def render(self, frames: int) -> Samples:
        """The next block, where no device is calling for it: frames by two for each output."""
        block = np.empty((frames, 2 * self.outputs), np.float32)
        process(self.address, block.ctypes.data, block.ctypes.data + 4, block.shape[1], frames)
        return block

    @property
    def frame(self) -> int:
        """The first frame that has not been mixed."""
        return observe(self.address + FRAME)

    @property
    def silent(self) -> bool:
        return (
            not self.state["voices_sounding"] and self._outputs["reverb"]["awake_frames"].max() <= 0
        )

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

    def _send(self, command: Command) -> None:
        self.latest_frame = command.frame
        if self._written - self._read == COMMANDS and not self._make_room():
            self.commands_lost += 1
            return
        self._commands[self._written % COMMANDS] = command
        self._written += 1

    def _make_room(self) -> bool:
        if self._written - observe(self.address + COMMANDS_READ) == COMMANDS:
            self.flush()
            self.when_full()
        self._read = observe(self.address + COMMANDS_READ)
        return self._written - self._read < COMMANDS


def load_percentile(loads: Array, percent: float) -> float:
    """From a histogram of callbacks, the share of the period that `percent` of them keep within."""
    if not loads.any():
        return 0.0
    return float(np.searchsorted(loads.cumsum(), loads.sum() * percent / 100) + 1) / 200
