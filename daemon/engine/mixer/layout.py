"""The one block of memory that the control side shares with the audio callback."""

from enum import IntEnum
from typing import Any, TypeAlias

import numba
import numpy as np

Record: TypeAlias = Any  # one row of a structured array, as compiled code sees it

CHUNK = 128  # gains and pitches are worked out once a chunk, and gains are ramped across it
VOICES = 256  # slots; those beyond the polyphony let stolen voices fade out
STRIPS = 4096
COMMANDS = 8192
TAPE_FRAMES = 1 << 19  # the recent output, for the recorder
HEARD_FRAMES = 1 << 17  # the recent input, for layers that follow it
MAX_STEP = 32  # five octaves up
SCRATCH = (CHUNK + 64) * MAX_STEP
FILTER_BANDS = 12
FILTER_VALUES = 1 << 18
REVERB_LINES = 8
REVERB_FRAMES = 1 << 14
DIFFUSERS = 3
LOAD_BINS = 401  # of half a percent of the period; the last takes all that is slower

PLAIN_STRIP = 16  # strips 0 to 15 are the MIDI channels, and those above this are layers
FOREVER = 1 << 60


class CommandType(IntEnum):
    START = 0
    MOVE = 1  # cross-fade a voice to other audio, keeping its envelope
    ADJUST = 2
    RELEASE = 3
    STRIP = 4
    SILENCE = 5
    REVERB = 6
    MASTER = 7


class Curve(IntEnum):
    POWER = 0  # two that cross keep their power
    HANN = 1  # two that cross keep their amplitude
    LINE = 2
    NATURAL = 3  # quick at first, with a long tail


def _record(*fields: tuple[Any, ...]) -> np.dtype[Any]:
    return np.dtype(list(fields), align=True)


# What a voice plays. Positions count the clip's own frames.
SOURCE = _record(
    ("audio", "u8"),  # address of interleaved 16-bit frames
    ("envelope", "u8"),  # address of their RMS
    ("frames", "i8"),
    ("channels", "i8"),
    ("scale", "f8"),
    ("bias", "f8"),  # taken from every stored sample, since a DC offset would thump
    ("position", "f8"),
    ("step", "f8"),  # frames of the clip for each frame of output; negative plays backwards
    ("gain", "f8"),
    ("loop_start", "f8"),
    ("loop_end", "f8"),  # 0 for no loop
    ("period", "f8"),  # how far a splice may slide to match phase; 0 repeats the loop as it is
    ("level", "f8"),  # the RMS at which a held note is kept; 0 leaves it alone
    ("settle", "f8"),  # seconds until it is kept there, unless it loops before
    ("decay", "f8"),  # dB a second that it goes on losing once it loops
)

HEAD = _record(
    ("source", SOURCE),
    ("steadiness", "f8"),
    ("faded", "f8"),
    ("looped", "?"),
)
NOW, BEFORE, NEXT = range(3)  # a voice's heads: fading in or playing, fading out, waiting

VOICE = _record(
    ("id", "i8"),  # 0 for a free slot
    ("heads", HEAD, 3),
    ("channel", "i8"),
    ("strip", "i8"),
    ("age", "i8"),
    ("rise", "i8"),
    ("rise_curve", "i8"),
    ("fall_at", "i8"),
    ("fall", "i8"),
    ("fall_curve", "i8"),
    ("cut_at", "i8"),  # a quick fade on top of the envelope, for stealing and All Sound Off
    ("splice", "f8"),  # how far the cross-fade between heads has come; 1 when there is none
    ("splice_frames", "f8"),
    ("next_frames", "f8"),  # of the cross-fade to the waiting head; 0 when none waits
    ("correlation", "f8"),  # the correlation of the two heads
    ("gain", "f8"),
    ("ratio", "f8"),
    ("smooth_ratio", "f8"),
    ("smooth_gains", "f8", 3),  # left, right, reverb send
    ("last_gains", "f8", 3),
    ("last_weights", "f8", 2),
    ("vibrato_phase", "f8"),
    ("loudness", "f8"),
)

STRIP = _record(("left", "f8"), ("right", "f8"), ("send", "f8"), ("ratio", "f8"), ("vibrato", "f8"))

COMMAND = _record(
    ("frame", "i8"),
    ("do", "i8"),
    ("target", "i8"),  # a voice's id, a strip or a channel
    ("values", "f8", 8),
    ("source", SOURCE),
)

REVERB = _record(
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

BAND = _record(("step", "f8"), ("taps", "i8"), ("phases", "i8"), ("first", "i8"))

# Counters that cross threads come first, so that their addresses are easy to take.
COUNTERS = ("frame", "commands_written", "commands_read")
FRAME, COMMANDS_WRITTEN, COMMANDS_READ = (8 * place for place in range(len(COUNTERS)))

STATE = _record(
    *((name, "i8") for name in COUNTERS),
    ("rate", "f8"),
    ("polyphony", "i8"),
    ("random", "u8"),
    ("master", "f8"),
    ("master_target", "f8"),
    ("master_slope", "f8"),
    ("limiter_peak", "f8"),
    ("limiter_gain", "f8"),
    ("peaks", "f8", 2),
    ("voices_sounding", "i8"),
    ("slots_in_use", "i8"),  # every slot from here on is free
    ("block_frame", "i8"),  # the latest callback: its first frame, its size, and when it began
    ("block_frames", "i8"),
    ("block_ticks", "i8"),
    ("clock", "u8"),  # address of the system's clock function
    ("ticks_per_second", "f8"),
    (
        "write",
        "u8",
    ),  # address of the system's `write`, or 0; each callback ends with one to `wakeup`
    ("wakeup", "i8"),
    ("dropouts", "i8"),
    ("loads", "i8", LOAD_BINS),
    ("clock_scratch", "i8", 2),
    ("mix", "f4", (3, CHUNK)),
    ("resampled", "f4", (2, CHUNK)),
    ("scratch", "f4", (2, SCRATCH)),
    ("bands", BAND, FILTER_BANDS),
    ("filters", "f4", FILTER_VALUES),
    ("voices", VOICE, VOICES),
    ("strips", STRIP, STRIPS),
    ("commands", COMMAND, COMMANDS),
    ("reverb", REVERB),
    ("tape", "f4", (TAPE_FRAMES, 2)),
    ("heard", "f4", HEARD_FRAMES),
)

STATE_TYPE = numba.from_dtype(STATE)
