"""The room: three diffusers into a feedback network of eight delay lines."""

import math
import statistics

import numpy as np

from smalti.corpus.arrays import Array
from smalti.corpus.compiled import realtime_kernel
from smalti.daemon.mixer.layout import CHUNK, DIFFUSERS, REVERB_FRAMES, REVERB_LINES, Record
from smalti.daemon.mixer.voices import CUT_SECONDS

# No two share a factor at common rates, so echoes do not pile up.
_DELAY_SECONDS = (0.0297, 0.0371, 0.0411, 0.0437, 0.0533, 0.0599, 0.0677, 0.0793)
_MEAN_DELAY_SECONDS = statistics.mean(_DELAY_SECONDS)
_DIFFUSER_SECONDS = (0.0048, 0.0083, 0.0127)
_MASK = REVERB_FRAMES - 1
_GLIDE = 0.02  # of the way to a new reverberation time in each chunk, so that it makes no click


def room_delays(rate: float) -> Array:
    """None is shorter than a chunk, so a chunk never reads what it writes."""
    frames = np.array(_DELAY_SECONDS + _DIFFUSER_SECONDS) * rate
    delays: Array = frames.astype(np.int64).clip(CHUNK, _MASK - CHUNK) | 1
    return delays


def even_send(seconds: float) -> float:
    """The send that makes a room of this time about as loud as the sound that goes into it."""
    kept = 10 ** (-6 * _MEAN_DELAY_SECONDS / seconds)
    return 1.25 * math.sqrt(1 - kept)


@realtime_kernel
def tune_room(state: Record, seconds: float, damping: float) -> None:
    room = state.room
    for line in range(REVERB_LINES):
        loss = 10 ** (-3 * room.delays[line] / (seconds * state.rate))
        room.wanted_feedback[line] = loss / np.sqrt(REVERB_LINES)
        if room.awake_frames <= 0:
            room.feedback[line] = room.wanted_feedback[line]
    room.damping = 0.85 * damping
    room.ring_frames = int((2 * seconds + 0.2) * state.rate)


@realtime_kernel
def add_room(state: Record, count: int) -> None:
    """Add the reverberation of the mix's send row to its left and right."""
    room, send = state.room, state.mix[2]
    for n in range(count):
        if send[n] != 0:
            room.awake_frames = room.ring_frames
            break
    if room.awake_frames <= 0:
        room.cut_frames = 0
        return

    _diffuse(room, send, count)
    _read_lines(room, count)
    taps, cut_frames = room.taps, CUT_SECONDS * state.rate
    for n in range(count):
        gain = 0.4 * min(max(room.cut_frames - n, 0) / cut_frames, 1.0) if room.cut_frames else 0.4
        state.mix[0, n] += gain * (taps[0, n] - taps[2, n] + taps[5, n] - taps[7, n])
        state.mix[1, n] += gain * (taps[1, n] - taps[3, n] + taps[4, n] - taps[6, n])
    _feed_back(room, send, count)

    room.position += count
    room.awake_frames -= count
    if 0 < room.cut_frames <= count or room.awake_frames <= 0:
        _empty(room)
    room.cut_frames = max(room.cut_frames - count, 0)


@realtime_kernel
def _diffuse(room: Record, send: Array, count: int) -> None:
    for number in range(REVERB_LINES, REVERB_LINES + DIFFUSERS):
        line, position, delay = room.lines[number], room.position, room.delays[number]
        for n in range(count):
            delayed = line[(position + n - delay) & _MASK]
            # The offset keeps the tail out of the denormal numbers, which are very slow.
            stored = send[n] + np.float32(0.6) * delayed + np.float32(1e-18)
            line[(position + n) & _MASK] = stored
            send[n] = delayed - np.float32(0.6) * stored


@realtime_kernel
def _read_lines(room: Record, count: int) -> None:
    lines, taps, lowpassed, position = room.lines, room.taps, room.lowpassed, room.position
    for n in range(count):
        for number in range(REVERB_LINES):
            delayed = lines[number, (position + n - room.delays[number]) & _MASK]
            lowpassed[number] = delayed + room.damping * (lowpassed[number] - delayed)
            taps[number, n] = lowpassed[number]


@realtime_kernel
def _feed_back(room: Record, send: Array, count: int) -> None:
    """Stir every line into every other by a Hadamard transform, which loses no energy."""
    for gap in (1, 2, 4):
        for number in range(REVERB_LINES):
            if number & gap == 0:
                one, other = room.taps[number], room.taps[number + gap]
                for n in range(count):
                    one[n], other[n] = one[n] + other[n], one[n] - other[n]
    for number in range(REVERB_LINES):
        line, stirred, position = room.lines[number], room.taps[number], room.position
        room.feedback[number] += _GLIDE * (room.wanted_feedback[number] - room.feedback[number])
        feedback = room.feedback[number]
        for n in range(count):
            line[(position + n) & _MASK] = stirred[n] * feedback + send[n]


@realtime_kernel
def _empty(room: Record) -> None:
    room.awake_frames = 0
    for number in range(REVERB_LINES + DIFFUSERS):
        line = room.lines[number]
        for n in range(REVERB_FRAMES):
            line[n] = 0
    for number in range(REVERB_LINES):
        room.lowpassed[number] = 0
