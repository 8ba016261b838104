"""The control side's commands for a voice, which plain Python and compiled players both make."""

import math
from typing import NamedTuple

from smalti.base.arrays import Record
from smalti.base.native.kernels import fill, load_acquire, realtime_kernel
from smalti.daemon.engine.mixer.commands import Command, CommandType
from smalti.daemon.engine.mixer.layout import COMMANDS, FOREVER, Curve
from smalti.daemon.engine.mixer.source import VoiceSource
from smalti.daemon.engine.mixer.state import COMMANDS_READ, state_at


class AmpEnvelope(NamedTuple):
    """With no `hold_seconds`, a voice sounds until it is released."""

    attack_seconds: float
    curve: Curve = Curve.POWER
    hold_seconds: float = math.inf  # from its start to its release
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


@realtime_kernel
def start_command(
    rate: float,
    frame: int,
    voice: int,
    source: VoiceSource,
    routing: Routing,
    envelope: AmpEnvelope,
    adjustment: Adjustment,
    glide: tuple[float, float],
) -> Command:
    return Command(
        frame,
        CommandType.START,
        voice,
        routing.channel,
        routing.strip,
        routing.output,
        fade_frames=round(envelope.attack_seconds * rate),
        hold_frames=round(min(envelope.hold_seconds * rate, float(FOREVER))),
        release_frames=round(envelope.release_seconds * rate),
        curve=envelope.curve,
        taper_frames=max(envelope.taper_seconds * rate, 1.0),
        taper_db=envelope.taper_db,
        glide=glide[0],
        glide_frames=glide[1] * rate,
        gain=adjustment.gain,
        tilt=adjustment.tilt,
        source=source,
    )


@realtime_kernel
def crossing_command(
    rate: float, frame: int, kind: CommandType, voice: int, source: VoiceSource, seconds: float
) -> Command:
    """One that cross-fades a voice to other audio: a MOVE or a CONTINUE."""
    return Command(frame, kind, voice, fade_frames=seconds * rate, source=source)


@realtime_kernel
def new_voice(mixer: int) -> int:
    state: Record = state_at(mixer)
    state.last_voice += 1
    return int(state.last_voice)


@realtime_kernel
def send(mixer: int, command: Command) -> None:
    """For compiled code, once `Mixer.make_room` has been called."""
    state = state_at(mixer)
    if state.commands_queued - load_acquire(mixer + COMMANDS_READ) == COMMANDS:
        state.commands_lost += 1
        return
    fill(state.commands[state.commands_queued % COMMANDS], command)
    state.commands_queued += 1
