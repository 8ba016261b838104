"""One block of output. This is what the audio callbacks and `render` call."""

import numpy as np

from smalti.base.arrays import Record
from smalti.base.native.kernels import (
    c_caller,
    load_acquire,
    pointer,
    realtime_kernel,
    store_release,
)
from smalti.daemon.engine.mixer.commands import apply_command
from smalti.daemon.engine.mixer.layout import CHUNK, COMMANDS, HEARD_FRAMES, LOAD_BINS, TAPE_FRAMES
from smalti.daemon.engine.mixer.output import finish_output, is_at_rest, output_of, write_silence
from smalti.daemon.engine.mixer.resample import fetch_audio, fetch_filters
from smalti.daemon.engine.mixer.reverb import add_reverb
from smalti.daemon.engine.mixer.splice import BEFORE, NOW
from smalti.daemon.engine.mixer.state import (
    COMMANDS_READ,
    COMMANDS_WRITTEN,
    FRAME,
    WAKE_AT,
    state_at,
)
from smalti.daemon.engine.mixer.system import ticks
from smalti.daemon.engine.mixer.voice import add_voice

_call_write = c_caller("i8", "i4", "u8", "u8")

_METER_SECONDS = 0.3
_MANY_VOICES = 12


@realtime_kernel
def process(address: int, left: int, right: int, stride: int, frames: int) -> None:
    """Write `frames` floats to each of two addresses, `stride` floats apart.

    Further pairs lie beside those if they are interleaved, and otherwise where `aim` has put them.
    """
    state = state_at(address)
    for number in range(state.output_count if stride > 1 else 1):
        aim(address, number, left + 8 * number, right + 8 * number)
    written, read = load_acquire(address + COMMANDS_WRITTEN), state.commands_read
    first = now = state.frame
    while True:
        while read < written and state.commands[read % COMMANDS].frame <= now:
            apply_command(state, state.commands[read % COMMANDS])
            read += 1
        if now == first + frames:
            break
        # Chunks lie on a fixed grid, so the sound does not depend on the size of the blocks.
        end = min(now + CHUNK - now % CHUNK, first + frames)
        if read < written:
            end = min(end, state.commands[read % COMMANDS].frame)
        if _is_asleep(state):
            _keep_silence(state, now, now - first, end - now, stride)
        else:
            _mix(state, end - now)
            _finish(state, now, now - first, end - now, stride)
        now = end
    store_release(address + COMMANDS_READ, read)
    store_release(address + FRAME, now)


@realtime_kernel
def aim(address: int, number: int, left: int, right: int) -> None:
    """Say where one pair of the next block is to be written."""
    sides = output_of(state_at(address), number).sides
    sides[0], sides[1] = left, right


@realtime_kernel
def timed_process(address: int, left: int, right: int, stride: int, frames: int, news: bool) -> int:
    """`process` for a device's callback, which also notes when it ran and for how long.

    It wakes the control thread if there is `news` for it, or if something of its own falls due.
    """
    state = state_at(address)
    began = ticks(state.clock, state.clock_scratch.ctypes.data)
    state.block_frame, state.block_frames, state.block_ticks = state.frame, frames, began
    if state.voices_sounding > _MANY_VOICES:
        fetch_filters(state)
    process(address, left, right, stride, frames)
    if state.write and (news or load_acquire(address + WAKE_AT) < state.frame + frames):
        _call_write(state.write, state.wakeup, address, 1)
    seconds = (ticks(state.clock, state.clock_scratch.ctypes.data) - began) / state.ticks_per_second
    state.loads[min(int(200 * seconds * state.rate / max(frames, 1)), LOAD_BINS - 1)] += 1
    return 0


@realtime_kernel
def hear(address: int, audio: int, frames: int) -> None:
    """Keep a block of the input. The `process` of the same block publishes it."""
    state, samples = state_at(address), pointer(audio, np.float32)
    for n in range(frames):
        state.heard[(state.frame + n) & (HEARD_FRAMES - 1)] = samples[n]


@realtime_kernel
def _mix(state: Record, count: int) -> None:
    for number in range(state.output_count):
        mix = output_of(state, number).mix
        for row in range(3):
            for n in range(count):
                mix[row, n] = 0
    sounding = in_use = 0
    for slot in range(state.slots_in_use):
        if slot + 1 < state.slots_in_use and state.voices[slot + 1].id:
            fetch_audio(state.voices[slot + 1].heads[NOW].source, count)
            if state.voices[slot + 1].splice < 1:
                fetch_audio(state.voices[slot + 1].heads[BEFORE].source, count)
        if state.voices[slot].id:
            add_voice(state, state.voices[slot], count)
            sounding, in_use = sounding + 1, slot + 1
    state.voices_sounding, state.slots_in_use = sounding, in_use
    for number in range(state.output_count):
        output = output_of(state, number)
        add_reverb(output.reverb, output.mix, state.rate, count)


@realtime_kernel
def _finish(state: Record, frame: int, done: int, count: int, stride: int) -> None:
    """Write every output. The tape and the meters have their sum."""
    master = state.master
    for number in range(state.output_count):
        output = output_of(state, number)
        master = finish_output(state, output, done, count, stride)
        for n in range(count):
            taped = state.tape[(frame + n) & (TAPE_FRAMES - 1)]
            for side in range(2):
                taped[side] = output.mix[side, n] + (taped[side] if number else np.float32(0))
    state.master = master
    for side in range(2):
        loudest = 0.0
        for n in range(count):
            loudest = max(loudest, abs(state.tape[(frame + n) & (TAPE_FRAMES - 1), side]))
        _meter(state, side, loudest, count)


@realtime_kernel
def _is_asleep(state: Record) -> bool:
    is_asleep: bool = state.slots_in_use == 0 and state.master == state.master_target
    for number in range(state.output_count if is_asleep else 0):
        is_asleep &= is_at_rest(output_of(state, number))
    return is_asleep


@realtime_kernel
def _keep_silence(state: Record, frame: int, done: int, count: int, stride: int) -> None:
    for number in range(state.output_count):
        write_silence(output_of(state, number), done, count, stride)
    for side in range(2):
        for n in range(count):
            state.tape[(frame + n) & (TAPE_FRAMES - 1), side] = 0
        _meter(state, side, 0.0, count)


@realtime_kernel
def _meter(state: Record, side: int, loudest: float, count: int) -> None:
    fallen = state.peaks[side] * (1 - count / (_METER_SECONDS * state.rate))
    state.peaks[side] = max(loudest, fallen if fallen > 1e-9 else 0.0)
