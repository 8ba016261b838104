"""The reverb: three diffusers into a feedback network of eight delay lines."""

import math
import statistics

import numpy as np

from smalti.base.arrays import Array, Record
from smalti.base.native.arguments import record
from smalti.base.native.kernels import realtime_kernel
from smalti.daemon.engine.mixer.layout import CHUNK, CUT_SECONDS
from smalti.dsp.levels import NEPERS_PER_DB, power_from_decibels

REVERB_LINES, DIFFUSERS, REVERB_FRAMES = 8, 3, 1 << 14

REVERB = record(
    ("lines", "f4", (REVERB_LINES + DIFFUSERS, REVERB_FRAMES)),
    ("delays", "i8", REVERB_LINES + DIFFUSERS),
    ("feedback", "f4", REVERB_LINES),
    ("wanted_feedback", "f4", REVERB_LINES),
    ("lowpassed", "f4", REVERB_LINES),
    ("taps", "f4", (REVERB_LINES, CHUNK)),
    ("damping", "f4"),
    ("position", "i8"),
    ("ring_frames", "i8"),
    ("awake_frames", "i8"),  # it sleeps once its tail is over
    ("cut_frames", "i8"),
)

# No two share a factor at common rates, so echoes do not pile up.
_DELAY_SECONDS = (0.0297, 0.0371, 0.0411, 0.0437, 0.0533, 0.0599, 0.0677, 0.0793)
_MEAN_DELAY_SECONDS = statistics.mean(_DELAY_SECONDS)
_DIFFUSER_SECONDS = (0.0048, 0.0083, 0.0127)
_MASK = REVERB_FRAMES - 1
_GLIDE = 0.02  # of the way to a new reverberation time in each chunk, so that it makes no click


def reverb_delays(rate: float) -> Array:
    """None is shorter than a chunk, so a chunk never reads what it writes."""
    frames = np.array(_DELAY_SECONDS + _DIFFUSER_SECONDS) * rate
    delays: Array = frames.astype(np.int64).clip(CHUNK, _MASK - CHUNK) | 1
    return delays


def even_send(seconds: float) -> float:
    """The send that makes a reverb of this time about as loud as the sound that goes into it."""
    kept = power_from_decibels(-60 * _MEAN_DELAY_SECONDS / seconds)
    return 1.25 * math.sqrt(1 - kept)


@realtime_kernel
def tune_reverb(reverb: Record, rate: float, seconds: float, damping: float) -> None:
    for line in range(REVERB_LINES):
        loss = math.exp(-60 * NEPERS_PER_DB * reverb.delays[line] / (seconds * rate))
        reverb.wanted_feedback[line] = loss / np.sqrt(REVERB_LINES)
        if reverb.awake_frames <= 0:
            reverb.feedback[line] = reverb.wanted_feedback[line]
    reverb.damping = 0.85 * damping
    reverb.ring_frames = int((2 * seconds + 0.2) * rate)


@realtime_kernel
def add_reverb(reverb: Record, mix: Array, rate: float, count: int) -> None:
    """Add the reverberation of the mix's send row to its left and right."""
    send = mix[2]
    for n in range(count):
        if send[n] != 0:
            reverb.awake_frames = reverb.ring_frames
            break
    if reverb.awake_frames <= 0:
        reverb.cut_frames = 0
        return

    _diffuse(reverb, send, count)
    _read_lines(reverb, count)
    taps, cut_frames = reverb.taps, CUT_SECONDS * rate
    for n in range(count):
        gain = (
            0.4 * min(max(reverb.cut_frames - n, 0) / cut_frames, 1.0) if reverb.cut_frames else 0.4
        )
        mix[0, n] += gain * (taps[0, n] - taps[2, n] + taps[5, n] - taps[7, n])
        mix[1, n] += gain * (taps[1, n] - taps[3, n] + taps[4, n] - taps[6, n])
    _feed_back(reverb, send, count)

    reverb.position += count
    reverb.awake_frames -= count
    if 0 < reverb.cut_frames <= count or reverb.awake_frames <= 0:
        _empty(reverb)
    reverb.cut_frames = max(reverb.cut_frames - count, 0)


@realtime_kernel
def _diffuse(reverb: Record, send: Array, count: int) -> None:
    for number in range(REVERB_LINES, REVERB_LINES + DIFFUSERS):
        line, position, delay = reverb.lines[number], reverb.position, reverb.delays[number]
        for n in range(count):
            delayed = line[(position + n - delay) & _MASK]
            # The offset keeps the tail out of the denormal numbers, which are very slow.
            stored = send[n] + np.float32(0.6) * delayed + np.float32(1e-18)
            line[(position + n) & _MASK] = stored
            send[n] = delayed - np.float32(0.6) * stored


@realtime_kernel
def _read_lines(reverb: Record, count: int) -> None:
    lines, taps, lowpassed, position = reverb.lines, reverb.taps, reverb.lowpassed, reverb.position
    for n in range(count):
        for number in range(REVERB_LINES):
            delayed = lines[number, (position + n - reverb.delays[number]) & _MASK]
            lowpassed[number] = delayed + reverb.damping * (lowpassed[number] - delayed)
            taps[number, n] = lowpassed[number]


@realtime_kernel
def _feed_back(reverb: Record, send: Array, count: int) -> None:
    """Stir every line into every other by a Hadamard transform, which loses no energy."""
    for gap in (1, 2, 4):
        for number in range(REVERB_LINES):
            if number & gap == 0:
                one, other = reverb.taps[number], reverb.taps[number + gap]
                for n in range(count):
                    one[n], other[n] = one[n] + other[n], one[n] - other[n]
    for number in range(REVERB_LINES):
        line, stirred, position = reverb.lines[number], reverb.taps[number], reverb.position
        reverb.feedback[number] += _GLIDE * (
            reverb.wanted_feedback[number] - reverb.feedback[number]
        )
        feedback = reverb.feedback[number]
        for n in range(count):
            line[(position + n) & _MASK] = stirred[n] * feedback + send[n]


@realtime_kernel
def _empty(reverb: Record) -> None:
    reverb.awake_frames = 0
    for number in range(REVERB_LINES + DIFFUSERS):
        line = reverb.lines[number]
        for n in range(REVERB_FRAMES):
            line[n] = 0
    for number in range(REVERB_LINES):
        reverb.lowpassed[number] = 0
