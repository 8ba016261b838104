"""What a voice plays, as the control side describes it."""

import math
from typing import NamedTuple

SETTLING_SECONDS = 0.4


class VoiceSource(NamedTuple):
    """Positions count the clip's own frames."""

    audio: int  # address of interleaved 16-bit frames
    envelope: int  # address of their RMS
    frames: int
    channels: int
    scale: float
    bias: float  # taken from every stored sample, since a DC offset would thump
    position: float
    step: float  # frames of the clip for each frame of output; negative plays backwards
    gain: float
    polarity: float = 1.0  # of the right side, wherever the two are summed
    loop_start: float = 0.0
    loop_end: float = 0.0  # 0 for no loop
    period: float = 0.0  # how far a splice may slide to match phase; 0 repeats the loop as it is
    level: float = 0.0  # the RMS at which a held note is kept; 0 leaves it alone
    settle: float = math.inf  # seconds until it is kept there, unless it loops before
    decay: float = 0.0  # dB a second that it goes on losing once it loops
    settling: float = SETTLING_SECONDS  # how long it then takes to come to that level
    tilt: float = 0.0  # dB of treble
    centre: float = 0.0  # of its power, in cycles for each of its frames; 0 is never tilted
    spread: float = 0.0  # of that power, in octaves
    is_seamless: bool = False  # its loop is, as it stands, and so is a little before it
    follows: bool = False  # it takes its level, and goes on with any decay, from the head before it
