"""Follow a short sound's level and pitch, and tell whether it is one note."""

from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.ndimage
import scipy.signal
import soxr

from smalti.base.arrays import Array, Samples, runs
from smalti.dsp.levels import decibels, from_decibels, rms
from smalti.dsp.pitch import from_hertz
from smalti.dsp.stft import Stft, frame_size, hann
from smalti.dsp.yin import pitch_and_periodicity
from smalti.indexer.banks.detector import CLEAR, HARMONIC_STEPS, PERIODIC

_LOWEST_RATE = 44_100  # with fewer samples to a period, a high note is measured cents out
_HOP_SECONDS = 0.02
_WINDOW_SECONDS = 0.085  # two periods of the piano's lowest note
_BODY_DB = 20.0  # under the peak
_SCOOP_SECONDS = 0.5
_BRIEF_SECONDS = 0.3
_GESTURE_SECONDS = 1.0  # too short for a bar of a drum loop
_PARTIALS = 16
_BATCH = 256


class SampleAnalysis(NamedTuple):
    """The arrays have a value every `hop_seconds`, from the start of the file."""

    hop_seconds: float
    level: Array
    pitch: Array  # measured only in the body, as is the next
    periodicity: Array
    body: slice  # the frames from the first loud one to the last
    centre: float  # the usual pitch
    clarity: float  # from 0 to 1: how much of the body has that pitch, and how plainly
    partials: Array  # the pitches of the strongest peaks of its spectrum, strongest first
    stationarity: float  # from 0 to 1: how little its spectrum changes


def analyse_sample(mono: Samples, rate: int) -> SampleAnalysis:
    if rate < _LOWEST_RATE:
        mono, rate = soxr.resample(mono, rate, _LOWEST_RATE), _LOWEST_RATE
    size, hop = frame_size(rate, _WINDOW_SECONDS), round(_HOP_SECONDS * rate)
    stft = Stft(rate, size, hop)
    frames = stft.frames(np.pad(mono, size // 2))
    level = decibels(rms(frames[:, size // 4 : -size // 4]))
    loud = np.flatnonzero(level >= level.max() - _BODY_DB)
    body = slice(loud[0], loud[-1] + 1)
    pitch, periodicity = np.zeros((2, len(frames)))
    for first in range(body.start, body.stop, _BATCH):
        batch = slice(first, min(first + _BATCH, body.stop))
        pitch[batch], periodicity[batch] = pitch_and_periodicity(frames[batch], rate)
    weights = periodicity[body] ** 4 * from_decibels(level[body] / 2) + 1e-30
    centre = float(np.quantile(pitch[body], 0.5, weights=weights, method="inverted_cdf"))
    plain = np.where(np.abs(pitch[body] - centre) < 1, periodicity[body], 0)
    past_attack = body.start + min(2, len(plain) // 4)
    partials = _partials(
        mono[past_attack * hop : min(body.stop * hop, past_attack * hop + rate)], rate
    )
    stationarity = _stationarity(frames[loud[:: len(loud) // _BATCH + 1]], stft)
    return SampleAnalysis(
        stft.hop_seconds,
        level,
        pitch,
        periodicity,
        body,
        centre,
        float(np.median(plain)),
        partials,
        stationarity,
    )


def is_one_note(analysis: SampleAnalysis) -> bool:
    """Whether the sound alone shows it: one attack and one pitch, which is not a chord's root."""
    is_held = np.abs(analysis.pitch - analysis.centre)[analysis.body] < 1
    return bool(
        analysis.clarity > PERIODIC
        and is_held.mean() > 0.6
        and _rebound(analysis, seconds=0.06) < 9
        and not (_has_gap(analysis) or _has_other_pitch(analysis) or _is_chord(analysis))
    )


def is_one_sound(analysis: SampleAnalysis) -> bool:
    """Whether a sound is simple enough to be the note that its name says, as a bell's is."""
    dies_away = is_struck(analysis) and _rebound(analysis, seconds=0.06) < 5
    stays = analysis.stationarity > 0.7 and not _has_other_pitch(analysis)
    return (dies_away or stays) and not _has_gap(analysis)


def has_one_attack(analysis: SampleAnalysis) -> bool:
    """Whether it is one stroke, or one roll. A clap flutters, and a hi-hat may open and shut."""
    seconds = (analysis.body.stop - analysis.body.start) * analysis.hop_seconds
    is_smooth = seconds < _GESTURE_SECONDS or _rebound(analysis, seconds=0.06) < 9
    return seconds < _BRIEF_SECONDS or (is_smooth and not _has_gap(analysis))


def is_hit(analysis: SampleAnalysis) -> bool:
    """Whether it is one stroke that dies away, and no chord, whose partials would be in tune."""
    partials = analysis.partials[:12]
    in_tune = (
        len(partials) > 2
        and abs(np.mean(np.exp(2j * np.pi * partials))) > 1.1 / len(partials) ** 0.25
    )
    is_brief = (analysis.body.stop - analysis.body.start) * analysis.hop_seconds < _BRIEF_SECONDS
    dies_away = (
        is_struck(analysis) and _rebound(analysis, seconds=0.06) < 6 and not _has_gap(analysis)
    )
    return bool((is_brief or dies_away) and not in_tune and not _has_other_pitch(analysis))


def is_struck(analysis: SampleAnalysis) -> bool:
    """Whether it is loudest at once, and dies away from there."""
    level = analysis.level[analysis.body]
    early = level[: round(0.14 / analysis.hop_seconds)].max()
    ceiling = np.maximum.accumulate(level[::-1])[::-1]
    return bool(early > level.max() - 1 and ceiling[len(level) * 3 // 5] < early - 7)


def _rebound(analysis: SampleAnalysis, seconds: float) -> float:
    """The most dB by which it grows loud again within `seconds`, once its attack is over."""
    level = analysis.level[analysis.body]
    level = level[np.argmax(level > level.max() - 6) + round(0.1 / analysis.hop_seconds) :]
    span = max(round(seconds / analysis.hop_seconds), 1)
    before = scipy.ndimage.minimum_filter1d(level, span + 1, origin=span // 2, mode="nearest")
    return float((level - before)[level > analysis.level.max() - 12].max(initial=0))


def _has_gap(analysis: SampleAnalysis) -> bool:
    return _rebound(analysis, seconds=5.0) > 22


def _has_other_pitch(analysis: SampleAnalysis) -> bool:
    """Whether it dwells on a second pitch. A singer's slide into the note does not count."""
    pitch = scipy.ndimage.median_filter(analysis.pitch, round(0.18 / analysis.hop_seconds))
    off = np.abs(pitch - analysis.centre)
    is_other = np.abs(off[:, None] - HARMONIC_STEPS).min(axis=1) > 0.75
    is_other &= (analysis.periodicity > CLEAR) & (analysis.level > analysis.level.max() - 12)
    is_other[1:] &= np.abs(np.diff(pitch)) < 0.3
    scoop = slice(analysis.body.start + round(_SCOOP_SECONDS / analysis.hop_seconds))
    is_other[scoop] &= off[scoop] > 1.7
    return bool((np.diff(runs(is_other)) * analysis.hop_seconds > 0.15).any())


def _is_chord(analysis: SampleAnalysis) -> bool:
    """A chord repeats at a pitch below its notes, and lacks that pitch's prime harmonics."""
    numbers = np.exp2((analysis.partials - analysis.centre) / 12)
    cents = 1200 * np.abs(np.log2(numbers / np.maximum(numbers.round(), 1)))
    harmonics = set(numbers.round()[cents < np.where(numbers < 1.5, 60, 25)].tolist())
    return 1 not in harmonics and len(harmonics & {5, 7, 11, 13}) < 2


def _partials(samples: Samples, rate: int) -> Array:
    size = scipy.fft.next_fast_len(max(2 * len(samples), rate), real=True)
    heights = decibels(np.abs(scipy.fft.rfft(samples * hann(len(samples)), size)))
    lowest = round(20 * size / rate)
    heights[:lowest] = heights.min()
    peaks, _ = scipy.signal.find_peaks(heights, heights.max() - 35, distance=lowest)
    peaks = peaks[np.argsort(-heights[peaks])]
    pitches = from_hertz(peaks * rate / size)
    # Vibrato spreads a partial over several peaks.
    is_repeat = np.tril(np.abs(pitches[:200, None] - pitches[:200]) < 0.6, -1).any(axis=1)
    distinct: Array = pitches[:200][~is_repeat]
    return distinct[:_PARTIALS]


def _stationarity(frames: Array, stft: Stft) -> float:
    shapes = np.sqrt(stft.band_power(frames))
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-30
    return float(np.linalg.norm(shapes.mean(axis=0)))
