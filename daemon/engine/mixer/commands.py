"""What each command does, in the audio thread. `Mixer` lists the values that each one carries."""

from smalti.base.compiled import realtime_kernel
from smalti.daemon.engine.mixer.layout import (
    BEFORE,
    FOREVER,
    NEXT,
    NOW,
    VOICES,
    CommandType,
    Record,
)
from smalti.daemon.engine.mixer.reverb import tune_reverb
from smalti.daemon.engine.mixer.splice import level_at
from smalti.daemon.engine.mixer.voices import CUT_SECONDS


@realtime_kernel
def apply_command(state: Record, command: Record) -> None:
    values = command.values
    if command.do == CommandType.START:
        _start(state, command)
    elif command.do == CommandType.STRIP:
        strip = state.strips[command.target]
        strip.left, strip.right, strip.send = values[0], values[1], values[2]
        strip.ratio, strip.vibrato = values[3], values[4]
    elif command.do == CommandType.SILENCE:
        _silence(state, command.target)
    elif command.do == CommandType.REVERB:
        tune_reverb(state, values[0], values[1])
    elif command.do == CommandType.MASTER:
        state.master_target, state.master_slope = values[0], 1 / max(values[1], 1.0)
    else:
        for slot in range(state.slots_in_use):
            if state.voices[slot].id == command.target:
                _change(state.voices[slot], command)


@realtime_kernel
def _change(voice: Record, command: Record) -> None:
    values = command.values
    if command.do == CommandType.ADJUST:
        voice.gain, voice.ratio = values[0], values[1]
    elif command.do == CommandType.MOVE:
        _load(voice.heads[NEXT], command)
        voice.next_frames = max(values[0], 1.0)
    elif voice.age <= voice.fall_at:
        voice.fall_at, voice.fall, voice.fall_curve = voice.age, max(values[0], 1.0), values[1]


@realtime_kernel
def _start(state: Record, command: Record) -> None:
    voice, values = state.voices[_free_slot(state)], command.values
    voice.id, voice.age, voice.cut_at = command.target, 0, FOREVER
    voice.channel, voice.strip = values[0], values[1]
    voice.rise, voice.rise_curve = values[2], values[3]
    voice.fall_at, voice.fall, voice.fall_curve = values[4], max(values[5], 1.0), values[3]
    voice.gain, voice.ratio, voice.smooth_ratio = values[6], 1.0, 1.0
    voice.splice, voice.next_frames, voice.correlation, voice.vibrato_phase = 1.0, 0.0, 0.0, 0.0
    _load(voice.heads[NOW], command)
    source = command.source
    voice.last_weights[NOW] = 0.0 if voice.rise else source.gain * source.scale
    voice.last_weights[BEFORE] = 0.0
    voice.loudness = 2 * max(source.level, level_at(source)) * source.gain


@realtime_kernel
def _load(head: Record, command: Record) -> None:
    head.source = command.source
    head.steadiness, head.faded, head.looped = 0.0, 1.0, False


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
        _cut(state.voices[quietest])
    if free == VOICES:
        return oldest_cut if oldest_cut >= 0 else quietest
    state.slots_in_use = max(state.slots_in_use, free + 1)
    return int(free)


@realtime_kernel
def _silence(state: Record, channel: int) -> None:
    for slot in range(state.slots_in_use):
        if channel < 0 or state.voices[slot].channel == channel:
            _cut(state.voices[slot])
    if state.reverb.cut_frames == 0:
        state.reverb.cut_frames = int(CUT_SECONDS * state.rate)


@realtime_kernel
def _cut(voice: Record) -> None:
    voice.cut_at = min(voice.cut_at, voice.age)
    if voice.age == 0:
        voice.id = 0
