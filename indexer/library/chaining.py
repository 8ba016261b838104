"""Join the steady parts of several notes into one long one.

Each stays the recording, with its breath, vibrato and room. It is only tuned, and each of its
partials is brought slowly to a common level and turned to meet the stretch before it in phase.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import soxr
from scipy.ndimage import uniform_filter1d

from smalti.base.arrays import Array, Samples
from smalti.dsp.levels import NEPERS_PER_DB, from_decibels
from smalti.dsp.pitch import to_hertz
from smalti.dsp.stft import Stft, frame_size

LOUDNESS_DB = -20.0
_PERIODS, _FRAME_SECONDS = 5, (0.04, 0.13)
_OVERLAP = 4
# Slower changes than these, of one partial and of the whole, are evened out.
_SWELL_SECONDS, _LEVEL_SECONDS = 0.3, 0.17
_MAX_CORRECTION = from_decibels(14.0)
_JOIN_SECONDS, _VIBRATO_SECONDS = 0.1, 0.17
_MAX_BANDS = 48  # the partials above these are treated as one
# A struck note's partials lose this many more dB a second for each kHz, unless seen not to.
_DULLING, _DULLING_RANGE, _DULLING_DOUBT = 3.0, (1.5, 9.0), 0.3
_MAX_DULLING_DB = 45.0
_FIRST_FALL_DB, _FIRST_FALL_SECONDS = 1.0, 0.8  # times its later decay: a string's first is steeper


class Stretch(NamedTuple):
    samples: Samples  # with a little to spare at each end
    rate: int
    pitch: float
    weight: float  # its say in the common colour
    age: float  # seconds from its note's onset to its middle


class _Frames(NamedTuple):
    spectra: Array  # channels by frames by bins
    sizes: Array  # frames by bands: the partials' amplitudes
    wavers: Array  # how far each frame's pitch is from the mean


class Chainer:
    def __init__(self, pitch: float, rate: int, channels: int) -> None:
        hertz = to_hertz(pitch)
        size = frame_size(rate, float(np.clip(_PERIODS / hertz, *_FRAME_SECONDS)))
        self._pitch, self._channels, self._stft = (
            pitch,
            channels,
            Stft(rate, size, size // _OVERLAP),
        )
        numbers = np.rint(np.arange(size // 2 + 1) * self._stft.bin_hertz / hertz).clip(
            1, _MAX_BANDS
        )
        numbers, self._edges, self._bands = np.unique(
            numbers, return_index=True, return_inverse=True
        )
        self._numbers, self._kilohertz = numbers, numbers * hertz / 1000

    def chain(self, stretches: Sequence[Stretch], seconds: float, decay: float) -> Samples:
        """At LOUDNESS_DB. With a `decay`, it dulls as a string does, and falls only at first."""
        stft, frames = self._stft, [self._frames_of(stretch) for stretch in stretches]
        count = round(seconds / stft.hop_seconds) + _OVERLAP
        colours = self._colours(stretches, frames, np.arange(count) * stft.hop_seconds, decay)
        chain = np.zeros((self._channels, count, stft.size // 2 + 1), np.complex64)
        end, wavers = 0, np.zeros(0)
        for own in _in_turn(frames, reversible=not decay):
            join = min(self._count(_JOIN_SECONDS), len(own.sizes) // 3, len(wavers) // 2)
            skipped = self._in_step(wavers[len(wavers) - join :], own.wavers)
            first = end - join
            own = _cut(own, slice(skipped, skipped + count - first))
            end, wavers = first + len(own.sizes), own.wavers
            spectra = own.spectra * self._gains(own.sizes, colours[first:end])[:, self._bands]
            chain[:, first:end] = self._crossed(chain[:, first : first + join], spectra)
            if end == count:
                break
        samples = np.zeros((self._channels, (count + _OVERLAP - 1) * stft.hop), np.float32)
        stft.overlap_add(chain, samples)
        samples = samples[:, stft.size : -stft.size]
        samples *= from_decibels(LOUDNESS_DB) / (samples.std() + 1e-20)
        fallen = 1 - np.exp(-np.arange(samples.shape[1]) / (_FIRST_FALL_SECONDS * stft.rate))
        return np.asarray(samples * from_decibels(-_FIRST_FALL_DB * decay * fallen), np.float32).T

    def _count(self, seconds: float) -> int:
        return max(round(seconds / self._stft.hop_seconds), 1)

    def _frames_of(self, stretch: Stretch) -> _Frames:
        stft, samples = self._stft, stretch.samples
        samples = soxr.resample(
            samples, stretch.rate * 2 ** ((self._pitch - stretch.pitch) / 12), stft.rate, "MQ"
        )
        samples = np.pad(samples, ((0, max(stft.size + 2 * stft.hop - len(samples), 0)), (0, 0)))
        spectra = stft.transform(stft.frames(samples.T[[0, -1][: self._channels]]))
        powers = self._by_band((spectra.real**2 + spectra.imag**2).sum(axis=0)) + 1e-20
        steps = self._by_band(spectra[0, 1:] * spectra[0, :-1].conj())[:, :6]
        turns = np.angle(steps * steps.sum(axis=0).conj()) / self._numbers[:6]
        wavers = np.average(turns, axis=1, weights=abs(steps) + 1e-20)
        return _Frames(spectra, np.sqrt(powers), np.append(wavers[0], wavers))

    def _by_band(self, bins: Array) -> Array:
        return np.asarray(np.add.reduceat(bins, self._edges, axis=-1))

    def _colours(
        self, stretches: Sequence[Stretch], frames: list[_Frames], times: Array, decay: float
    ) -> Array:
        """Times by bands: the amplitudes that the partials are to have."""
        logs = np.array([np.log(np.mean(own.sizes**2, axis=0)) / 2 for own in frames])
        weights = np.array([stretch.weight for stretch in stretches])
        dulling = NEPERS_PER_DB * self._kilohertz * (self._dulling(frames) if decay else 0.0)
        age = np.average([stretch.age for stretch in stretches], weights=weights)
        lost = np.outer(2 * np.log1p(times / 2) - 2 * np.log1p(age / 2), dulling)
        colours = np.exp(
            np.average(logs, axis=0, weights=weights)
            - lost.clip(-0.7, NEPERS_PER_DB * _MAX_DULLING_DB)
        )
        return np.asarray(colours / np.linalg.norm(colours, axis=1, keepdims=True))

    def _dulling(self, frames: list[_Frames]) -> float:
        """How much faster the higher partials are heard to fade, in dB a second for each kHz."""
        trend, evidence = _DULLING * _DULLING_DOUBT, _DULLING_DOUBT
        for own in frames:
            times = (np.arange(len(own.sizes)) - (len(own.sizes) - 1) / 2) * self._stft.hop_seconds
            slopes = -(times @ np.log(own.sizes)) / (times @ times) / NEPERS_PER_DB
            weights = np.sqrt(own.sizes.mean(axis=0) / own.sizes.mean(axis=0).sum())
            above = self._kilohertz - np.average(self._kilohertz, weights=weights**2)
            weights *= weights * np.ptp(times) ** 2
            trend, evidence = trend + weights @ (above * slopes), evidence + weights @ above**2
        return float(np.clip(trend / evidence, *_DULLING_RANGE))

    def _gains(self, sizes: Array, colours: Array) -> Array:
        """Frames by bands. They move slowly, so that what is quicker than a swell is kept."""

        def smoothed(powers: Array, seconds: float) -> Array:
            mean = uniform_filter1d(powers, self._count(seconds) | 1, axis=0, mode="reflect")
            return np.asarray(np.sqrt(mean.clip(1e-30)))

        shapes = sizes / np.linalg.norm(sizes, axis=1, keepdims=True)
        gains = (colours / smoothed(shapes**2, _SWELL_SECONDS)).clip(
            0.1 / _MAX_CORRECTION, _MAX_CORRECTION
        )
        levels = ((gains * sizes) ** 2).sum(axis=1, keepdims=True)
        seconds = min(_LEVEL_SECONDS, len(sizes) * self._stft.hop_seconds / 3)
        return np.asarray(gains / smoothed(levels, seconds), np.float32)

    def _in_step(self, before: Array, wavers: Array) -> int:
        """How many frames to skip so that a vibrato goes on from where `before` leaves it."""
        reach = min(self._count(_VIBRATO_SECONDS), len(wavers) // 4)
        return int(
            np.argmin(
                [np.sum((wavers[n : n + len(before)] - before) ** 2) for n in range(reach + 1)]
            )
        )

    def _crossed(self, before: Array, spectra: Array) -> Array:
        """`spectra`, with each partial turned to the phase of `before` and faded in over it."""
        join = before.shape[1]
        if join:
            after = spectra[:, :join]
            shared = self._by_band((before * after.conj()).sum(axis=1))
            own, other = (self._by_band((abs(side) ** 2).sum(axis=1)) for side in (before, after))
            spectra *= np.exp(1j * np.angle(shared))[:, None, self._bands]
            correlation = (abs(shared) / (np.sqrt(own * other) + 1e-30))[:, None, self._bands]
            new = np.sin(np.pi / 2 * (np.arange(join)[:, None] + 1) / (join + 1)) ** 2
            size = np.sqrt(new**2 + (1 - new) ** 2 + 2 * correlation * new * (1 - new))
            spectra[:, :join] = (new * after + (1 - new) * before) / size
        return spectra


def _in_turn(frames: list[_Frames], reversible: bool) -> Iterator[_Frames]:
    """Round and round. A held tone is as good backwards, and is then less of a repeat."""
    while True:
        yield from frames
        for own in frames if reversible else ():
            back = _cut(own, slice(None, None, -1))
            yield back._replace(spectra=back.spectra.conj())


def _cut(frames: _Frames, kept: slice) -> _Frames:
    return _Frames(frames.spectra[:, kept], frames.sizes[kept], frames.wavers[kept])
