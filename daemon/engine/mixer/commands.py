"""The commands that the control side sends, and what each does in the audio thread."""

from enum import IntEnum
from typing import NamedTuple

from smalti.base.arrays import Record
from smalti.base.native.arguments import record_of
from smalti.base.native.kernels import realtime_kernel
from smalti.daemon.engine.mixer.layout import CUT_SECONDS, EVERY_CHANNEL, FOREVER, VOICES, Curve
from smalti.daemon.engine.mixer.output import output_of
from smalti.daemon.engine.mixer.reverb import tune_reverb
from smalti.daemon.engine.mixer.source import VoiceSource
from smalti.daemon.engine.mixer.voice import (
    continue_voice,
    cut_voice,
    damp_voice,
    move_voice,
    release_voice,
    start_voice,
)

_NO_SOURCE = VoiceSource(0, 0, 0, 0, 0.0, 0.0, 0.0, 0.0, 0.0)


class CommandType(IntEnum):
    START = 0
    MOVE = 1  # cross-fade a voice to other audio, keeping its envelope
    ADJUST = 2
    RELEASE = 3
    STRIP = 4
    SILENCE = 5
    REVERB = 6
    MASTER = 7
    CONTINUE = 8  # give a voice other audio to go on into, in place of its loop
    DAMP = 9  # a release that overrules any earlier one
    REROUTE = 10  # move a channel's voices to another strip


class Command(NamedTuple):
    """Each type reads only the fields that its method of `Mixer` fills in."""

    frame: int
    type: CommandType
    voice: int = 0
    channel: int = 0
    strip: int = 0
    output: int = 0
    fade_frames: float = 0.0  # of an attack, a move or the master's fade
    hold_frames: int = FOREVER  # from a voice's start to its release
    release_frames: float = 0.0
    taper_frames: float = 0.0
    taper_db: float = 0.0
    glide: float = 0.0  # semitones from its own pitch at which it begins
    glide_frames: float = 0.0
    curve: Curve = Curve.POWER
    gain: float = 1.0
    ratio: float = 1.0  # of speed, and so of pitch
    left: float = 1.0
    right: float = 1.0
    send: float = 1.0
    vibrato: float = 0.0
    tilt: float = 0.0
    reverb_seconds: float = 0.0
    damping: float = 0.0
    source: VoiceSource = _NO_SOURCE


COMMAND = record_of(Command)


@realtime_kernel
def apply_command(state: Record, command: Record) -> None:
    if command.type == CommandType.START:
        command.output %= state.output_count
        start_voice(state.voices[_free_slot(state)], command)
    elif command.type == CommandType.STRIP:
        strip = state.strips[command.strip]
        strip.left, strip.right, strip.send = command.left, command.right, command.send
        strip.ratio, strip.vibrato, strip.tilt = command.ratio, command.vibrato, command.tilt
    elif command.type == CommandType.SILENCE:
        _silence(state, command.channel)
    elif command.type == CommandType.REVERB:
        for number in range(state.output_count):
            reverb = output_of(state, number).reverb
            tune_reverb(reverb, state.rate, command.reverb_seconds, command.damping)
    elif command.type == CommandType.REROUTE:
        for slot in range(state.slots_in_use):
            if state.voices[slot].channel == command.channel:
                state.voices[slot].channel = command.strip
    elif command.type == CommandType.MASTER:
        state.master_target, state.master_slope = command.gain, 1 / max(command.fade_frames, 1.0)
    else:
        for slot in range(state.slots_in_use):
            if state.voices[slot].id == command.voice:
                _change(state.voices[slot], command)


@realtime_kernel
def _change(voice: Record, command: Record) -> None:
    if command.type == CommandType.ADJUST:
        voice.gain, voice.ratio, voice.tilt = command.gain, command.ratio, command.tilt
    elif command.type == CommandType.MOVE:
        move_voice(voice, command)
    elif command.type == CommandType.CONTINUE:
        continue_voice(voice, command)
    elif command.type == CommandType.DAMP:
        damp_voice(voice, command)
    else:
        release_voice(voice, command)


@realtime_kernel
def _free_slot(state: Record) -> int:
    """Past the polyphony, fade out the least audible voice. The newest always gets a slot."""
    free, sounding, quietest, oldest_cut = state.slots_in_use, 0, -1, -1
    for slot in range(state.slots_in_use):
        voice = state.voices[slot]
        if voice.id == 0:
            free = min(free, slot)
        elif voice.cut_at == FOREVER:
            sounding += 1
            if quietest < 0 or voice.loudness < state.voices[quietest].loudness:
                quietest = slot
        elif oldest_cut < 0 or voice.id < state.voices[oldest_cut].id:
            oldest_cut = slot
    if sounding >= state.polyphony:
        cut_voice(state.voices[quietest])
    if free == VOICES:
        return oldest_cut if oldest_cut >= 0 else quietest
    state.slots_in_use = max(state.slots_in_use, free + 1)
    return int(free)


@realtime_kernel
def _silence(state: Record, channel: int) -> None:
    for slot in range(state.slots_in_use):
        if channel == EVERY_CHANNEL or state.voices[slot].channel == channel:
            cut_voice(state.voices[slot])
    for number in range(state.output_count):
        reverb = output_of(state, number).reverb
        reverb.cut_frames = reverb.cut_frames or int(CUT_SECONDS * state.rate)
