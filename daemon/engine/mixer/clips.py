"""Make a voice's source from a clip of a corpus."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from smalti.base.arrays import Array, Table
from smalti.base.native.kernels import realtime_kernel, row, touch
from smalti.corpus.corpus import Corpus
from smalti.corpus.tables import CLIP
from smalti.daemon.engine.mixer.source import SETTLING_SECONDS, VoiceSource

_PAGE_SAMPLES = 2048
_CLUSTER_SAMPLES = 16 * _PAGE_SAMPLES  # a system that reads a page back reads this many with it
_RESIDENT_SECONDS = 30
_RESIDENT_BYTES = 512 << 20
_SHORTEST_LOOP_SECONDS = 0.03


class Sustain(NamedTuple):
    """How to hold a sound for longer than it was recorded. Times are on the recording's clock."""

    start: float
    end: float  # 0 for a sound that is not held
    period: float = 0.0  # seconds; 0 repeats the stretch as it is
    level: float = 0.0
    settle: float = math.inf
    decay: float = 0.0
    settling: float = SETTLING_SECONDS
    is_seamless: bool = False


class Colour(NamedTuple):
    tilt: float = 0.0
    hertz: float = 0.0  # the centre of the clip's power
    spread: float = 0.0


AS_RECORDED, NO_SUSTAIN = Colour(), Sustain(0.0, 0.0)


class Clips(NamedTuple):
    """A corpus's audio. The corpus must stay open for as long as any of its sources may play."""

    table: Annotated[Table, CLIP]
    audio: Annotated[Array, "<i2"]
    audio_address: int
    envelope_address: int
    polarities: Annotated[Array, "f8"]  # by recording
    rate: float  # of the output
    probe_samples: int  # from one that is touched to the next

    @classmethod
    def of(cls, corpus: Corpus, rate: float) -> "Clips":
        audio, envelope = corpus.arrays["audio"], corpus.arrays["envelope"]
        addresses = (audio.ctypes.data, envelope.ctypes.data)
        probe_samples = _CLUSTER_SAMPLES if _is_small(corpus) else _PAGE_SAMPLES
        return cls(corpus.clips, audio, *addresses, corpus.polarities, float(rate), probe_samples)

    def source(
        self, clip: int, time: float, speed: float, gain: float, sustain: Sustain | None = None
    ) -> VoiceSource:
        return clip_source(self, clip, time, speed, gain, sustain or NO_SUSTAIN, AS_RECORDED, False)


def make_resident(corpus: Corpus) -> None:
    """Map the whole of a small corpus now, so that no note waits for its pages."""
    if _is_small(corpus):
        for name in ("audio", "envelope"):
            np.add.reduce(corpus.arrays[name].view(np.int16)[::_PAGE_SAMPLES])


def _is_small(corpus: Corpus) -> bool:
    return corpus.arrays["audio"].nbytes <= _RESIDENT_BYTES


@realtime_kernel
def clip_source(
    clips: Clips,
    number: int,
    time: float,
    speed: float,
    gain: float,
    sustain: Sustain,
    colour: Colour,
    follows: bool,
) -> VoiceSource:
    """Play a clip from `time` in its recording. Its pages are in memory when this returns."""
    clip = row(clips.table, number)
    position, loop_start, loop_end = round((time - clip.start) * clip.rate), 0.0, 0.0
    if sustain.end != 0:
        loop_start = max((sustain.start - clip.start) * clip.rate, 0.0)
        loop_end = min((sustain.end - clip.start) * clip.rate, clip.frames)
        loop_end = max(loop_end, loop_start + _SHORTEST_LOOP_SECONDS * clip.rate)
    first = max(min(position, int(loop_start)) if loop_end else position, 0)
    stop = min(max(position, int(loop_end)) + clip.rate, first + _RESIDENT_SECONDS * clip.rate)
    for sample in range(
        first * clip.channels, min(stop, clip.frames) * clip.channels, clips.probe_samples
    ):
        touch(clips.audio, clip.first_sample + sample)
    return VoiceSource(
        audio=clips.audio_address + 2 * clip.first_sample,
        envelope=clips.envelope_address + 4 * clip.first_level,
        frames=clip.frames,
        channels=clip.channels,
        scale=clip.scale,
        bias=clip.bias,
        position=position,
        step=speed * clip.rate / clips.rate,
        gain=gain,
        polarity=clips.polarities[clip.recording],
        loop_start=loop_start,
        loop_end=loop_end,
        period=sustain.period * clip.rate,
        level=sustain.level,
        settle=sustain.settle,
        decay=sustain.decay,
        settling=sustain.settling,
        tilt=colour.tilt,
        centre=colour.hertz / clip.rate,
        spread=colour.spread,
        is_seamless=sustain.is_seamless,
        follows=follows,
    )
