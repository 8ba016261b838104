"""The one block of memory that the control side shares with the audio callback."""

import numba

from smalti.daemon.engine.mixer.commands import COMMAND
from smalti.daemon.engine.mixer.layout import (
    CHUNK,
    COMMANDS,
    HEARD_FRAMES,
    LOAD_BINS,
    STRIPS,
    TAPE_FRAMES,
    VOICES,
    record,
)
from smalti.daemon.engine.mixer.resample import BAND, FILTER_BANDS, FILTER_VALUES, SCRATCH
from smalti.daemon.engine.mixer.voice import STRIP, VOICE

# Counters that cross threads come first, so that their addresses are easy to take.
COUNTERS = ("frame", "commands_written", "commands_read")
FRAME, COMMANDS_WRITTEN, COMMANDS_READ = (8 * place for place in range(len(COUNTERS)))

STATE = record(
    *((name, "i8") for name in COUNTERS),
    ("rate", "f8"),
    ("polyphony", "i8"),
    ("random", "u8"),
    ("master", "f8"),
    ("master_target", "f8"),
    ("master_slope", "f8"),
    ("outputs", "i8"),  # address of the first OUTPUT
    ("output_count", "i8"),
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
    ("resampled", "f4", (2, CHUNK)),
    ("scratch", "f4", (2, SCRATCH)),
    ("bands", BAND, FILTER_BANDS),
    ("filters", "f4", FILTER_VALUES),
    ("voices", VOICE, VOICES),
    ("strips", STRIP, STRIPS),
    ("commands", COMMAND, COMMANDS),
    ("tape", "f4", (TAPE_FRAMES, 2)),
    ("heard", "f4", HEARD_FRAMES),
)

STATE_TYPE = numba.from_dtype(STATE)
