"""What a voice plays, as the control side describes it."""

import math
from typing import NamedTuple

import numpy as np

from smalti.corpus.corpus import Corpus

SETTLING_SECONDS = 0.4
_PAGE_SAMPLES = 2048
_RESIDENT_SECONDS = 30
_RESIDENT_BYTES = 512 << 20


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
    follows: bool = False  # it takes its level, and goes on with any decay, from the head before it


class Sustain(NamedTuple):
    """How to hold a sound for longer than it was recorded. Times are on the recording's clock."""

    start: float
    end: float
    period: float = 0.0  # seconds; 0 repeats the stretch as it is
    level: float = 0.0
    settle: float = math.inf
    decay: float = 0.0
    settling: float = SETTLING_SECONDS


class Colour(NamedTuple):
    tilt: float = 0.0
    hertz: float = 0.0  # the centre of the clip's power
    spread: float = 0.0


_AS_RECORDED, _NO_LOOP = Colour(), (0.0, *Sustain(0.0, 0.0)[1:])


def make_resident(corpus: Corpus) -> None:
    """Map the whole of a small corpus now, so that no note waits for its pages."""
    if corpus.arrays["audio"].nbytes <= _RESIDENT_BYTES:
        for name in ("audio", "envelope"):
            np.add.reduce(corpus.arrays[name].view(np.int16)[::_PAGE_SAMPLES])


class Clips:
    """Makes sources from a corpus, which must stay open for as long as any of them may play."""

    def __init__(self, corpus: Corpus, rate: float) -> None:
        self.corpus, self._rate = corpus, rate
        self._audio = corpus.arrays["audio"]
        self._audio_address = self._audio.ctypes.data
        self._envelope_address = corpus.arrays["envelope"].ctypes.data

    def source(
        self,
        clip: int,
        time: float,
        speed: float,
        gain: float,
        sustain: Sustain | None = None,
        colour: Colour = _AS_RECORDED,
        follows: bool = False,
    ) -> VoiceSource:
        """Play a clip from `time` in its recording. Its pages are in memory when this returns."""
        row = self.corpus.clips[clip].item()
        recording, rate, channels, scale, frames, first, levels, bias, start = row
        position = round((time - start) * rate)
        low = min(position, (sustain.start - start) * rate) if sustain else position
        high = (sustain.end + 1 - start) * rate if sustain else position + rate
        low, high = max(int(low), 0), min(int(high), frames, int(low) + _RESIDENT_SECONDS * rate)
        np.add.reduce(self._audio[first + low * channels : first + high * channels : _PAGE_SAMPLES])

        place = (self._audio_address + 2 * first, self._envelope_address + 4 * levels)
        step, polarity = speed * rate / self._rate, self.corpus.polarity(recording)
        plain = (*place, frames, channels, scale, bias, position, step, gain, polarity)
        loop: tuple[float, ...] = _NO_LOOP
        if sustain:
            loop_start = max((sustain.start - start) * rate, 0.0)
            loop_end = max(min((sustain.end - start) * rate, frames), loop_start + 0.03 * rate)
            loop = (loop_start, loop_end, sustain.period * rate, *sustain[3:])
        tilt, hertz, spread = colour
        return VoiceSource._make((*plain, *loop, tilt, hertz / rate, spread, follows))
