"""The control side of the mixer: it sends timed commands and reads counters.

One thread at a time may send. Any thread may read.
"""

import itertools
import struct
from collections.abc import Callable

import numpy as np

from smalti.base.arrays import Array, Samples
from smalti.base.native.arguments import Field
from smalti.daemon.engine.mixer.commands import COMMAND, Command, CommandType
from smalti.daemon.engine.mixer.compiled import observe, process, publish, ticks, timed_process
from smalti.daemon.engine.mixer.layout import (
    COMMANDS,
    EVERY_CHANNEL,
    PLAIN_STRIP,
    RESERVED_STRIPS,
    STRIPS,
    Curve,
)
from smalti.daemon.engine.mixer.output import OUTPUT
from smalti.daemon.engine.mixer.resample import design_filters
from smalti.daemon.engine.mixer.reverb import reverb_delays
from smalti.daemon.engine.mixer.sending import (
    Adjustment,
    AmpEnvelope,
    Routing,
    crossing_command,
    start_command,
)
from smalti.daemon.engine.mixer.source import VoiceSource
from smalti.daemon.engine.mixer.state import COMMANDS_READ, COMMANDS_WRITTEN, COUNTERS, FRAME, STATE
from smalti.daemon.engine.mixer.system import system_clock

POLYPHONY = 96

_PLAIN = Adjustment()
_SOURCE_WORDS = struct.Struct(Field(VoiceSource).codes)
_COMMAND_WORDS = struct.Struct(Field(Command).codes[: -_SOURCE_WORDS.size // 8])  # up to its source
_QUEUED, _LOST, _LAST_VOICE = range(len(COUNTERS), len(COUNTERS) + 3)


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
        state["timed_process"] = timed_process.address
        state["strips"][:] = (1, 1, 1, 1, 0, 0)
        self._outputs["reverb"]["delays"] = reverb_delays(rate)
        design_filters(state["bands"], state["filters"])
        # Called when the ring of commands is full. If it makes no room, the command is lost.
        self.when_full: Callable[[], None] = lambda: None
        self.latest_frame = 0  # of any command so far
        # These are many times quicker to reach than the fields of a record.
        self._words = self._memory.view(np.int64).data
        self._ring = state["commands"].view(np.uint8).data
        self._read = 0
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
        voice = self._words[_LAST_VOICE] = self._words[_LAST_VOICE] + 1
        sound = (source, routing, envelope, adjustment, glide)
        self._send(start_command(self.rate, frame, voice, *sound))
        return voice

    def move(self, frame: int, voice: int, source: VoiceSource, seconds: float) -> None:
        """Cross-fade a voice, in phase, to other audio of the same pitch."""
        self._send(crossing_command(self.rate, frame, CommandType.MOVE, voice, source, seconds))

    def continue_into(self, frame: int, voice: int, source: VoiceSource, seconds: float) -> None:
        """Have a voice cross-fade to other audio when it reaches the end of its loop."""
        self._send(crossing_command(self.rate, frame, CommandType.CONTINUE, voice, source, seconds))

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

    def make_room(self, frame: int, commands: int) -> bool:
        """See that the ring can take this many more, which are for `frame`."""
        self.latest_frame, needed = frame, self._words[_QUEUED] + commands - COMMANDS
        if self._read < needed:
            if observe(self.address + COMMANDS_READ) < needed:
                self.flush()
                self.when_full()
            self._read = observe(self.address + COMMANDS_READ)
        return self._read >= needed

    def flush(self) -> None:
        publish(self.address + COMMANDS_WRITTEN, self._words[_QUEUED])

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
    def commands_lost(self) -> int:
        return self._words[_LOST]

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
        if not self.make_room(command.frame, 1):
            self._words[_LOST] += 1
            return
        place = self._words[_QUEUED] % COMMANDS * COMMAND.itemsize
        _COMMAND_WORDS.pack_into(self._ring, place, *command[:-1])
        if command.source.audio:
            _SOURCE_WORDS.pack_into(self._ring, place + _COMMAND_WORDS.size, *command.source)
        self._words[_QUEUED] += 1


def load_percentile(loads: Array, percent: float) -> float:
    """From a histogram of callbacks, the share of the period that `percent` of them keep within."""
    if not loads.any():
        return 0.0
    return float(np.searchsorted(loads.cumsum(), loads.sum() * percent / 100) + 1) / 200
