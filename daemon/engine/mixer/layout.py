"""The limits and the names that the mixer's modules share."""

from enum import IntEnum

CHUNK = 128  # gains and pitches are worked out once a chunk, and gains are ramped across it
VOICES = 256  # slots; those beyond the polyphony let stolen voices fade out
STRIPS = 4096
RESERVED_STRIPS = 1024  # the last of them, for further MIDI ports and for MPE's released notes
COMMANDS = 8192
TAPE_FRAMES = 1 << 19  # the recent output, for the recorder
HEARD_FRAMES = 1 << 17  # the recent input, for layers that follow it
MAX_STEP = 32  # five octaves up
LOAD_BINS = 401  # of half a percent of the period; the last takes all that is slower

MAX_OUTPUTS = 32  # stereo pairs
CUT_SECONDS = 0.006  # the quickest fade that does not click

PLAIN_STRIP = 16  # strips 0 to 15 are the MIDI channels, and those above this are layers
EVERY_CHANNEL = -1
FOREVER = 1 << 60


class Curve(IntEnum):
    POWER = 0  # two that cross keep their power
    HANN = 1  # two that cross keep their amplitude
    LINE = 2
    NATURAL = 3  # quick at first, with a long tail
    EXPONENTIAL = 4  # 60 dB, with the treble going first, as in a room
