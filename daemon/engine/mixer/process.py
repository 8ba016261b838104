"""One block of output. This is what the audio callbacks and `render` call."""

import math

import numpy as np

from smalti.base.compiled import realtime_kernel
from smalti.daemon.engine.mixer import native
from smalti.daemon.engine.mixer.commands import apply_command
from smalti.daemon.engine.mixer.layout import (
    CHUNK,
    COMMANDS,
    HEARD_FRAMES,
    LOAD_BINS,
    TAPE_FRAMES,
    Record,
)
from smalti.daemon.engine.mixer.native import load_acquire, pointer, store_release
from smalti.daemon.engine.mixer.resample import fetch_audio, fetch_filters
from smalti.daemon.engine.mixer.reverb import add_reverb
from smalti.daemon.engine.mixer.splice import BEFORE, NOW
from smalti.daemon.engine.mixer.state import COMMANDS_READ, COMMANDS_WRITTEN, FRAME, STATE_TYPE
from smalti.daemon.engine.mixer.voice import add_voice

state_at = native.record_reader(STATE_TYPE)

_LIMIT = 0.75  # the limiter turns down what goes past this
_KNEE, _CEILING = 0.85, 0.99  # and what it is too slow for is rounded off between these
_LIMITER_ATTACK_SECONDS, _LIMITER_RELEASE_SECONDS = 0.001, 0.3
_METER_SECONDS = 0.3
_MANY_VOICES = 12


@realtime_kernel
def process(address: int, left: int, right: int, stride: int, frames: int) -> None:
    """Write `frames` floats to each of two addresses, `stride` floats apart."""
    state = state_at(address)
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
        _mix(state, end - now)
        skip = 4 * stride * (now - first)
        _finish(state, now, end - now, left + skip, right + skip, stride)
        now = end
    store_release(address + COMMANDS_READ, read)
    store_release(address + FRAME, now)


@realtime_kernel
def timed_process(address: int, left: int, right: int, stride: int, frames: int) -> None:
    """`process` for a device's callback, which also notes when it ran and for how long."""
    state = state_at(address)
    began = ticks(state.clock, state.clock_scratch.ctypes.data)
    state.block_frame, state.block_frames, state.block_ticks = state.frame, frames, began
    if state.voices_sounding > _MANY_VOICES:
        fetch_filters(state)
    process(address, left, right, stride, frames)
    if state.write:
        native.call_write(state.write, (state.wakeup, address, 1))
    seconds = (ticks(state.clock, state.clock_scratch.ctypes.data) - began) / state.ticks_per_second
    state.loads[min(int(200 * seconds * state.rate / max(frames, 1)), LOAD_BINS - 1)] += 1


@realtime_kernel
def hear(address: int, audio: int, frames: int) -> None:
    """Keep a block of the input. The `process` of the same block publishes it."""
    state, samples = state_at(address), pointer(audio, np.float32)
    for n in range(frames):
        state.heard[(state.frame + n) & (HEARD_FRAMES - 1)] = samples[n]


@realtime_kernel
def ticks(clock: int, scratch: int) -> int:
    """Read the system's clock, using two words of memory at `scratch`."""
    words = pointer(scratch, np.int64)
    if native.WINDOWS:
        native.call_performance_counter(clock, (scratch,))
        return int(words[0])
    native.call_clock_gettime(clock, (native.CLOCK_ID, scratch))
    return int(words[0] * 1_000_000_000 + words[1])


@realtime_kernel
def publish(counter: int, value: int) -> None:
    store_release(counter, value)


@realtime_kernel
def observe(counter: int) -> int:
    return int(load_acquire(counter))


@realtime_kernel
def _mix(state: Record, count: int) -> None:
    for output in range(3):
        for n in range(count):
            state.mix[output, n] = 0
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
    add_reverb(state, count)


@realtime_kernel
def _finish(state: Record, frame: int, count: int, left: int, right: int, stride: int) -> None:
    """Master fade, limiter, meters and tape. Nothing looks ahead, so nothing adds latency."""
    mix, outputs = state.mix, (pointer(left, np.float32), pointer(right, np.float32))
    attack = 1 / (_LIMITER_ATTACK_SECONDS * state.rate)
    release = 1 - 1 / (_LIMITER_RELEASE_SECONDS * state.rate)
    master, peak, gain = state.master, state.limiter_peak, state.limiter_gain
    for n in range(count):
        master += min(max(state.master_target - master, -state.master_slope), state.master_slope)
        peak = max(peak * release, abs(mix[0, n]), abs(mix[1, n]), _LIMIT)
        gain += (_LIMIT / peak - gain) * attack
        for side in range(2):
            mix[side, n] *= gain * master
    state.master, state.limiter_peak, state.limiter_gain = master, peak, gain

    for side in range(2):
        loudest = 0.0
        for n in range(count):
            sample = _round_off(mix[side, n])
            outputs[side][n * stride] = state.tape[(frame + n) & (TAPE_FRAMES - 1), side] = sample
            loudest = max(loudest, abs(sample))
        fallen = state.peaks[side] * (1 - count / (_METER_SECONDS * state.rate))
        state.peaks[side] = max(loudest, fallen if fallen > 1e-9 else 0.0)


@realtime_kernel
def _round_off(sample: float) -> float:
    if abs(sample) <= _KNEE:
        return sample
    headroom = _CEILING - _KNEE
    return math.copysign(_KNEE + headroom * math.tanh((abs(sample) - _KNEE) / headroom), sample)
