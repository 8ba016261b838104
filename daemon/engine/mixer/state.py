"""The one block of memory that the control side shares with the audio callback."""

from smalti.base.native.arguments import record
from smalti.base.native.kernels import record_reader
from smalti.daemon.engine.mixer.commands import COMMAND
from smalti.daemon.engine.mixer.layout import (
    CHUNK,
    COMMANDS,
    HEARD_FRAMES,
    LOAD_BINS,
    STRIPS,
    TAPE_FRAMES,
    VOICES,
)
from smalti.daemon.engine.mixer.resample import BAND, FILTER_BANDS, FILTER_VALUES, SCRATCH
from smalti.daemon.engine.mixer.voice import STRIP, VOICE

# Counters that cross threads come first, so that their addresses are easy to take.
COUNTERS = ("frame", "commands_written", "commands_read", "wake_at")
FRAME, COMMANDS_WRITTEN, COMMANDS_READ, WAKE_AT = (8 * place for place in range(len(COUNTERS)))

STATE = record(
    *((name, "i8") for name in COUNTERS),
    ("commands_queued", "i8"),  # these three are the control side's own
    ("commands_lost", "i8"),
    ("last_voice", "i8"),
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
    ("timed_process", "u8"),  # its address, for the devices' callbacks
    ("write", "u8"),  # address of the system's `write`, or 0
    ("wakeup", "i8"),  # the socket to write to, once `wake_at` is in the next block
    ("dropouts", "i8"),
    ("loads", "i8", LOAD_BINS),
    ("clock_scratch", "i8", 2),
    ("resampled", "f4", (2, CHUNK)),
    ("offsets", "i4", (2, CHUNK)),  # of the filter and of the frames that each of those is from
    ("scratch", "f4", (2, SCRATCH)),
    ("bands", BAND, FILTER_BANDS),
    ("filters", "f4", FILTER_VALUES),
    ("voices", VOICE, VOICES),
    ("strips", STRIP, STRIPS),
    ("commands", COMMAND, COMMANDS),
    ("tape", "f4", (TAPE_FRAMES, 2)),
    ("heard", "f4", HEARD_FRAMES),
)

state_at = record_reader(STATE)
