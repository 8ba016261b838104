"""Turn a chosen frame into a tile: join it to the last one, level it, and give it its window."""

import functools
import math
from typing import NamedTuple

import numpy as np
import scipy.fft
import soxr

from smalti.base.arrays import Samples
from smalti.daemon.mosaic.analysis import window, windowed_rms
from smalti.daemon.mosaic.cutter import Cut
from smalti.daemon.mosaic.frames import Frames
from smalti.daemon.mosaic.tile import SHAPES, Tile
from smalti.dsp.levels import rms
from smalti.dsp.pitch import to_hertz
from smalti.presets.schema import LayerSettings

_MAX_BOOST = 1000.0
_ATTACK_SECONDS = 0.002
_SLIDE_SECONDS = (0.003, 0.012)  # either way: half a period, within these limits
_COMPARED_SECONDS = 0.012


class TileSlot(NamedTuple):
    """The room for a tile in the result."""

    time: float  # of its centre
    hop: float
    size: float
    level: float  # the target's RMS
    lead: float  # from the start of a tile that opens a sound to its centre


class SourcePosition(NamedTuple):
    """What of the corpus is to go there."""

    frame: int
    time: float  # of its centre, on the recording's clock
    speed: float
    shift: float
    join: str  # to the last tile: "exact" as it stands, after a "slide" into phase, or "plain"


class TileBuilder:
    def __init__(self, frames: Frames, rate: int, live: bool) -> None:
        self._frames, self._rate, self._live = frames, rate, live
        self._last: tuple[int, TileSlot, SourcePosition] | None = None

    @property
    def shift(self) -> float:
        return self._last[2].shift if self._last else 0.0

    def leave_gap(self) -> None:
        """The next tile joins nothing."""
        self._last = None

    def onward(self, now: float) -> int:
        """The frame that the last tile's recording has come to by now, or -1."""
        if self._last is None:
            return -1
        return self._frames.at(self._last[0], self.time_at(now, self._last[2].speed))

    def time_at(self, now: float, speed: float) -> float:
        """Where a tile of this speed is centred if it meets the last in phase, half-way between."""
        assert self._last
        _, slot, place = self._last
        return place.time + (now - slot.time) * (place.speed + speed) / 2

    def build(self, layer: LayerSettings, slot: TileSlot, cut: Cut, place: SourcePosition) -> Tile:
        frames, settings = self._frames, layer.mosaic
        clip, shape = int(frames.clips[place.frame]), settings.synthesis.shape
        own, correlation = float(frames.pitches[place.frame]), float(place.join == "exact")
        pitch = own and own + place.shift
        if place.join == "slide" and self._last and not cut.opening:
            place, correlation = self._slide(clip, slot, place, pitch)
        elif cut.opening and self._live:
            place = self._skip_quiet_start(clip, slot, place)
        self._last = clip, slot, place

        curve, fade = SHAPES[shape]
        lead, release_seconds = slot.lead if cut.opening else slot.size / 2, fade * slot.size
        attack_seconds = min(release_seconds, _ATTACK_SECONDS) if cut.opening else release_seconds
        time, seconds = place.time - lead * place.speed, lead + slot.size / 2
        level = (
            self._level(clip, slot, cut, place) if settings.force_rms or settings.convolve else 0
        )
        gain = min(slot.level / max(level, 1e-9), _MAX_BOOST) if settings.force_rms else 1.0
        audio = None
        if settings.convolve:
            audio, correlation = self._convolved(clip, cut, time, place.speed, seconds, level), 0.0
        gain *= _overlap_gain(shape, slot.hop / slot.size, correlation)
        sound_set = frames.corpus.sound_sets[frames.sound_sets[place.frame]]
        trims = (layer.sets[sound_set].gain_db, layer.gain_db)
        envelope = (
            slot.time - lead,
            attack_seconds,
            seconds - release_seconds,
            release_seconds,
            curve,
        )
        sound = (clip, time, place.speed, gain, trims, layer.pan, place.shift, pitch, audio)
        return Tile._make(envelope + sound)

    def _around(self, clip: int, time: float, speed: float, count: int) -> Samples:
        step = speed / self._rate
        return self._frames.read(clip, time - count // 2 * step, step, count)

    def _level(self, clip: int, slot: TileSlot, cut: Cut, place: SourcePosition) -> float:
        """Measured as the target was; but a long tile may hold far louder sound than its centre."""
        count, whole = len(cut.samples), round(slot.size * self._rate)
        level = float(windowed_rms(self._around(clip, place.time, place.speed, count), cut.shape))
        if cut.opening and self._live:
            start = place.time - slot.lead * place.speed
            opening = self._frames.read(clip, start, place.speed / self._rate, count)
            return max(level, float(rms(opening)))
        if whole > 1.5 * count:
            sparse = self._around(clip, place.time, place.speed * whole / count, count)
            level = max(level, 0.7 * float(windowed_rms(sparse, "hann")))
        return level

    def _skip_quiet_start(self, clip: int, slot: TileSlot, place: SourcePosition) -> SourcePosition:
        """A frame may begin before its sound does, and a player would hear that as delay."""
        count = round(2 * slot.lead * self._rate)
        sizes = abs(self._around(clip, place.time, place.speed, count))
        hush = int(np.argmax(sizes >= sizes.max() / 3)) / self._rate - _ATTACK_SECONDS
        return place._replace(time=place.time + max(hush, 0.0) * place.speed)

    def _slide(
        self, clip: int, slot: TileSlot, place: SourcePosition, pitch: float
    ) -> tuple[SourcePosition, float]:
        """The place nearby where the two waveforms agree best as they cross, and how well."""
        assert self._last
        old_clip, old_slot, old = self._last
        half, (least, most) = (slot.time - old_slot.time) / 2, _SLIDE_SECONDS
        seconds = min(max(0.55 / to_hertz(pitch), least), most) if pitch else least
        reach = round(seconds * self._rate)
        count = 2 * round(max(_COMPARED_SECONDS / 2, seconds) * self._rate)
        tail = self._around(old_clip, old.time + half * old.speed, old.speed, count)
        head = self._around(clip, place.time - half * place.speed, place.speed, count + 2 * reach)
        energy = np.cumsum(head * head, dtype=float)
        sizes = np.sqrt((energy[count:] - energy[:-count]) * float(tail @ tail)) + 1e-20
        agreement = np.correlate(head[1:], tail) / sizes
        best = int(agreement.argmax())
        time = place.time + (best + 1 - reach) / self._rate * place.speed
        return place._replace(time=time), min(max(float(agreement[best]), 0.0), 1.0)

    def _convolved(
        self, clip: int, cut: Cut, time: float, speed: float, seconds: float, level: float
    ) -> Samples:
        """The tile's samples in playing order, filtered by the target's frame, at `level`."""
        rate = self._frames.rate_of(clip)
        frame = cut.samples * window(cut.shape, len(cut.samples))
        frame = soxr.resample(frame, self._rate, rate * abs(speed), "LQ")
        count, step = math.ceil(seconds * abs(speed) * rate) + 32, math.copysign(1 / rate, speed)
        samples = self._frames.read(clip, time - len(frame) // 2 * step, step, count + len(frame))
        size = scipy.fft.next_fast_len(len(samples), real=True)
        both = scipy.fft.irfft(scipy.fft.rfft(samples, size) * scipy.fft.rfft(frame, size), size)
        both = both[len(frame) : len(frame) + count]
        levelled: Samples = both * (level / max(float(windowed_rms(both, "hann")), 1e-20))
        return levelled


def _overlap_gain(shape: str, spacing: float, correlation: float) -> float:
    """Overlapping tiles add in amplitude as far as they are alike, and otherwise in power."""
    mean, power = _means(shape)
    alike, unlike = max(mean / spacing, 1.0) ** 2, max(power / spacing, 0.75 if mean < 1 else 1.0)
    return 1 / math.sqrt(correlation * alike + (1 - correlation) * unlike)


@functools.cache
def _means(shape: str) -> tuple[float, float]:
    weights = window(shape, 1024).astype(float)
    return float(weights.mean()), float((weights**2).mean())
